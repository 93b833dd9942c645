"""Writing a run. The caller's transaction makes it all or nothing."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from scheduler.domain.errors import DispatchError
from scheduler.domain.records.inputs import LINE_PREFIX
from scheduler.domain.records.runs import Publication, RunSummary
from scheduler.store.engine.bulk import insert_all
from scheduler.store.inputs.actions import withdrawn_since
from scheduler.store.runs.day_ahead import set_day_ahead
from scheduler.store.runs.schedules import pack_population, read_advised, read_commitments
from scheduler.store.schema import tables

_LONGEST_ERROR = 4000


class ConflictError(DispatchError):
    """Another process published for this fleet since the inputs were read."""


def publish(connection: sa.Connection, publication: Publication) -> int:
    """Store a run with all its rows, and return its id."""
    fleet = publication.run.fleet
    day = publication.day
    head = sa.select(tables.fleet.c.last_run_id).filter_by(fleet=fleet).with_for_update()
    if day is None and connection.scalar(head) != publication.follows_run_id:
        raise ConflictError(f"another process published for fleet {fleet!r} during this cycle")
    if day is None and withdrawn_since(connection, fleet, publication.run.last_action_id):
        raise ConflictError(
            f"an operator withdrew commitments of fleet {fleet!r} during this cycle"
        )
    run_id = insert_run(connection, publication.run)
    for table, rows in (
        (tables.commitment, _committed_rows(connection, publication)),
        (tables.advice, _advised_rows(publication)),
        (tables.unit_event, _event_rows(publication)),
        (tables.interval_result, map(vars, publication.results)),
        (tables.interval_price, map(vars, publication.prices)),
        (tables.line_flow, map(vars, publication.flows)),
        (tables.bus_price, map(vars, publication.bus_prices)),
        (tables.store_origin, (vars(row) | {"fleet": fleet} for row in publication.initial_levels)),
        (tables.violation, map(vars, publication.violations)),
        (tables.ramp_origin, map(vars, publication.initial_conditions)),
        (tables.notice, map(vars, publication.notices)),
        (tables.problem, [{"content": publication.problem}] if publication.problem else []),
    ):
        insert_all(connection, table, ({"run_id": run_id, **row} for row in rows))
    _check_as_stored(connection, run_id, publication)
    if day is not None:
        set_day_ahead(connection, fleet, day, run_id)
        return run_id
    moved: dict[str, Any] = {"last_run_id": run_id}
    if publication.inputs_digest is not None:
        moved |= {"plan_run_id": run_id, "inputs_digest": publication.inputs_digest}
        content = pack_population(publication.population)
        connection.execute(tables.warm_start.insert().values(run_id=run_id, content=content))
    connection.execute(tables.fleet.update().filter_by(fleet=fleet).values(moved))
    return run_id


def insert_run(connection: sa.Connection, run: RunSummary) -> int:
    values = vars(run) | {"error": run.error and run.error[:_LONGEST_ERROR]}
    key: Any = connection.execute(tables.run.insert().values(values)).inserted_primary_key
    return int(key.id)


def _committed_rows(
    connection: sa.Connection, publication: Publication
) -> Iterator[dict[str, Any]]:
    newest = sa.select(sa.func.max(tables.commitment.c.revision))  # withdrawn ones too
    for commitment in publication.commitments:
        last = connection.scalar(
            newest.filter_by(fleet=publication.run.fleet, interval_start=commitment.start)
        )
        for unit, mw in commitment.setpoints_mw.items():
            limit = commitment.limited_by[unit] or ""
            is_line = limit.startswith(LINE_PREFIX)
            yield {
                "fleet": publication.run.fleet,
                "interval_start": commitment.start,
                "revision": 0 if last is None else last + 1,
                "unit": unit,
                "setpoint_mw": mw,
                "limited_by": limit[: tables.WORD_LENGTH] or None,
                "limiting_line": limit.removeprefix(LINE_PREFIX) if is_line else None,
                "stored_mwh": commitment.stored_mwh.get(unit),
                "online": commitment.statuses[unit].online,
                "status_since": commitment.statuses[unit].since,
            }


def _advised_rows(publication: Publication) -> Iterator[dict[str, Any]]:
    for start, setpoints in publication.advice.items():
        for unit, mw in setpoints.items():
            yield {
                "interval_start": start,
                "unit": unit,
                "setpoint_mw": mw,
                "online": publication.online[start][unit],
                "stored_mwh": publication.stored_mwh[start].get(unit),
            }


def _event_rows(publication: Publication) -> Iterator[dict[str, Any]]:
    committed = {commitment.start for commitment in publication.commitments}
    for event in publication.events:
        is_committed = event.interval_start in committed
        yield vars(event) | {"fleet": publication.run.fleet, "committed": is_committed}


def _check_as_stored(connection: sa.Connection, run_id: int, publication: Publication) -> None:
    """Dispatch rule 4: what the database now holds must be exactly what the verifier passed."""
    stored: dict[datetime, Any] = read_advised(connection, run_id)
    for row in read_commitments(connection, publication.run.fleet, publication.run.horizon_start):
        if row.run_id == run_id:
            stored[row.start] = row.setpoints_mw
    committed = {row.start: row.setpoints_mw for row in publication.commitments}
    if stored != {**committed, **publication.advice}:
        raise DispatchError("the database changed the setpoints as it stored them")
