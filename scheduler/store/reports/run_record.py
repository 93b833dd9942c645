"""All that is still stored of one run, as its page shows it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from scheduler.domain.records.events import UnitEvent
from scheduler.domain.records.inputs import Notice
from scheduler.domain.records.runs import (
    InitialLevel,
    IntervalPrice,
    IntervalResult,
    RecordedCondition,
    RecordedViolation,
    RunSummary,
)
from scheduler.store.reports.overview import PRICE_RANGES, Interval, PriceRange
from scheduler.store.runs.run_rows import RunRows
from scheduler.store.schema import tables
from scheduler.store.schema.clauses import select_fields

_run = tables.run.c


@dataclass(frozen=True)
class RunRecord:
    summary: RunSummary
    withdrawn_intervals: int
    intervals: Sequence[Interval]  # without statuses, limits and lines
    events: Sequence[UnitEvent]
    notices: Sequence[Notice]
    initial_conditions: Sequence[RecordedCondition]
    initial_levels: Sequence[InitialLevel]
    has_problem: bool  # whether it can be exported as a case

    @property
    def is_pruned(self) -> bool:
        """Whether it has lost intervals, so that those left no longer add up to its cost."""
        left = sum(interval.result.cost for interval in self.intervals)
        return self.summary.cost is not None and not math.isclose(left, self.summary.cost)


def read_run_record(connection: sa.Connection, fleet: str, run_id: int) -> RunRecord | None:
    withdrawn = sa.select(_run.withdrawn_intervals).filter_by(fleet=fleet, id=run_id)
    if (run := connection.execute(withdrawn).first()) is None:
        return None
    rows = RunRows(connection, fleet, run_id)
    events = select_fields(UnitEvent, tables.unit_event).filter_by(run_id=run_id)
    events = events.order_by(tables.unit_event.c.interval_start)
    problem = sa.select(tables.problem.c.run_id).filter_by(run_id=run_id)
    return RunRecord(
        summary=rows.run,
        withdrawn_intervals=run.withdrawn_intervals or 0,
        intervals=_read_intervals(rows),
        events=[UnitEvent(*row) for row in connection.execute(events)],
        notices=rows.records(Notice),
        initial_conditions=rows.records(RecordedCondition),
        initial_levels=rows.records(InitialLevel),
        has_problem=connection.scalar(problem) is not None,
    )


def runs_around(
    connection: sa.Connection, fleet: str, run_id: int
) -> tuple[int | None, int | None]:
    """The fleet's last run before an id, and its first after."""
    one_run = sa.select(_run.id).filter_by(fleet=fleet).limit(1)
    return (
        connection.scalar(one_run.where(_run.id < run_id).order_by(_run.id.desc())),
        connection.scalar(one_run.where(_run.id > run_id).order_by(_run.id)),
    )


def _by_start(records: Iterable[Any]) -> defaultdict[datetime, list[Any]]:
    by_start = defaultdict(list)
    for record in records:
        by_start[record.interval_start].append(record)
    return by_start


def _read_intervals(rows: RunRows) -> list[Interval]:
    extremes = rows.connection.execute(PRICE_RANGES.filter_by(run_id=rows.id))
    ranges = {row.interval_start: PriceRange(*row) for row in extremes}
    schedule = _by_start(rows.whole())
    prices = _by_start(rows.records(IntervalPrice))
    violations = _by_start(rows.records(RecordedViolation))
    results = {result.interval_start: result for result in rows.records(IntervalResult)}
    return [
        Interval(
            committed=members[0].committed,
            end=start + rows.run.interval,
            setpoints_mw={row.unit: row.setpoint_mw for row in members},
            result=result,
            violations=violations[start],
            stored_mwh={row.unit: row.stored_mwh for row in members if row.stored_mwh is not None},
            prices=prices[start],
            bus_prices=ranges.get(start),
        )
        for start, result in results.items()
        if (members := schedule[start])
    ]
