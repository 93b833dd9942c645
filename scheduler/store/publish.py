"""Writing a run. The caller's transaction makes it all or nothing."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from scheduler.decision import Decision
from scheduler.errors import DispatchError
from scheduler.planning.limiting import limited_by
from scheduler.planning.origin import summary
from scheduler.records import Job, RunStatus
from scheduler.settings import Settings
from scheduler.store import tables
from scheduler.store.schedules import pack_population, read_advised, read_commitments
from scheduler.store.snapshot import Snapshot

_LONGEST_ERROR = 4000
_ROWS_AT_ONCE = 20_000  # the server ends a transaction that falls silent for long


class ConflictError(DispatchError):
    """Another process published for this fleet since the inputs were read."""


def publish(
    connection: sa.Connection,
    settings: Settings,
    job: Job,
    snapshot: Snapshot,
    decision: Decision,
    inputs_digest: str | None,
) -> int:
    """Store a decision, and return the id of its run. With a digest, its advice becomes current."""
    fleet, solution = settings.fleet.name, decision.solution
    head = sa.select(tables.fleet.c.last_run_id).filter_by(fleet=fleet).with_for_update()
    if job.day is None and connection.scalar(head) != snapshot.head.last_run_id:
        raise ConflictError(f"another process published for fleet {fleet!r} during this cycle")
    run_id = _insert_run(
        connection,
        settings,
        job,
        status=decision.status,
        method=solution.method,
        cost=solution.cost,
        lower_bound=solution.lower_bound,
        gap=solution.gap,
        solve_seconds=solution.solve_seconds,
        stop_reason=solution.stop_reason,
        fallback=decision.fallback,
        ramp_source=summary(decision.plan.origins),
        committed_intervals=min(job.commits, len(decision.plan.starts)),
        missed_intervals=decision.plan.missed_intervals,
        fleet_version=snapshot.fleet_version,
        error=decision.error and decision.error[:_LONGEST_ERROR],
    )
    _insert_setpoints(connection, fleet, run_id, job, snapshot, decision)
    _insert_findings(connection, run_id, decision)
    _check_as_stored(connection, fleet, run_id, job, decision)
    if job.day is not None:
        _insert(connection, tables.day_ahead, run_id, [{"fleet": fleet, "day": job.day}])
        return run_id
    moved: dict[str, Any] = {"last_run_id": run_id}
    if inputs_digest is not None:
        moved |= {"plan_run_id": run_id, "inputs_digest": inputs_digest}
        content = pack_population(decision.population)
        _insert(connection, tables.warm_start, run_id, [{"content": content}])
    connection.execute(tables.fleet.update().filter_by(fleet=fleet).values(moved))
    return run_id


def record_failure(connection: sa.Connection, settings: Settings, job: Job, error: str) -> int:
    values = {"method": settings.solver.method, "error": error[:_LONGEST_ERROR]}
    counts = {"committed_intervals": 0, "missed_intervals": 0}
    return _insert_run(connection, settings, job, status=RunStatus.FAILED, **values, **counts)


def _insert_run(connection: sa.Connection, settings: Settings, job: Job, **values: Any) -> int:
    statement = tables.run.insert().values(
        fleet=settings.fleet.name,
        kind=job.kind,
        started_at=job.now,
        horizon_start=job.start,
        interval_minutes=settings.schedule.interval_minutes,
        seed=settings.solver.seed,
        **values,
    )
    key: Any = connection.execute(statement).inserted_primary_key
    return int(key.id)


def _insert(
    connection: sa.Connection, table: sa.Table, run_id: int, rows: Sequence[dict[str, Any]]
) -> None:
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        batch = [{"run_id": run_id, **row} for row in rows[first : first + _ROWS_AT_ONCE]]
        connection.execute(table.insert(), batch)


def _insert_setpoints(
    connection: sa.Connection,
    fleet: str,
    run_id: int,
    job: Job,
    snapshot: Snapshot,
    decision: Decision,
) -> None:
    revision = {old.start: old.revision + 1 for old in snapshot.inputs.commitments}
    committed: list[dict[str, Any]] = []
    advised: list[dict[str, Any]] = []
    for t, (start, setpoints) in enumerate(decision.setpoints_mw.items()):
        rows = [
            {"interval_start": start, "unit": u, "setpoint_mw": mw} for u, mw in setpoints.items()
        ]
        if t < job.commits:
            limits = limited_by(decision.plan.problem, decision.solution.setpoints_mw, t)
            committed += [
                {**row, "fleet": fleet, "revision": revision.get(start, 0), "limited_by": limit}
                for row, limit in zip(rows, limits, strict=True)
            ]
        else:
            advised += rows
    _insert(connection, tables.commitment, run_id, committed)
    _insert(connection, tables.advice, run_id, advised)


def _insert_findings(connection: sa.Connection, run_id: int, decision: Decision) -> None:
    plan, verdict, price = decision.plan, decision.solution.verdict, decision.solution.price
    starts = plan.starts
    results = [
        {
            "interval_start": demand.start,
            "demand_mw": demand.demand_mw,
            "reserve_mw": demand.reserve_mw,
            "held_reserve_mw": float(verdict.held_reserve_mw[t]),
            "demand_source": demand.source,
            "loss_mw": float(verdict.loss_mw[t]),
            "cost": float(verdict.interval_cost[t]),
            "price": float(price[t]) if math.isfinite(price[t]) else None,
            "shortfall_mw": float(verdict.shortfall_mw[t]),
            "surplus_mw": float(verdict.surplus_mw[t]),
        }
        for t, demand in enumerate(plan.demand)
    ]
    violations = [
        {
            "interval_start": starts[v.interval],
            "unit": v.unit,
            "kind": v.kind,
            "amount_mw": v.amount_mw,
        }
        for v in verdict.violations
    ]
    origins = [
        {"unit": unit.name, "source": origin.source, "output_mw": origin.output_mw}
        for unit, origin in zip(plan.problem.units, plan.origins, strict=True)
    ]
    _insert(connection, tables.interval_result, run_id, results)
    _insert(connection, tables.violation, run_id, violations)
    _insert(connection, tables.ramp_origin, run_id, origins)
    _insert(connection, tables.notice, run_id, [vars(notice) for notice in plan.notices])


def _check_as_stored(
    connection: sa.Connection, fleet: str, run_id: int, job: Job, decision: Decision
) -> None:
    """Dispatch rule 4: what the database now holds must be exactly what the verifier passed."""
    stored: dict[datetime, Any] = read_advised(connection, run_id)
    for commitment in read_commitments(connection, fleet, job.start):
        if commitment.run_id == run_id:
            stored[commitment.start] = commitment.setpoints_mw
    if stored != decision.setpoints_mw:
        raise DispatchError("the database changed the setpoints as it stored them")
