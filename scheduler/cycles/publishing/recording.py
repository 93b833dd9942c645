"""Turning a decision into the records that the store writes."""

from dataclasses import replace

import structlog

from scheduler.cycles.decision import Decision
from scheduler.cycles.publishing.network import bus_prices, finite, line_flows
from scheduler.cycles.publishing.switching import events_of, statuses_of
from scheduler.cycles.reading.snapshot import Snapshot
from scheduler.domain.cases.problem_keys import problem_keys
from scheduler.domain.fleet.unit_keys import UnitKeys
from scheduler.domain.records.inputs import Commitment, History, Job, RunStatus
from scheduler.domain.records.runs import (
    IntervalResult,
    Publication,
    RecordedCondition,
    RecordedViolation,
    RunSummary,
)
from scheduler.files.results import where_any
from scheduler.planning.inputs.readings import fresh_reading
from scheduler.planning.outcome.curtailment import curtailed_mw
from scheduler.planning.outcome.limiting import limited_by
from scheduler.planning.state.initial_conditions import InitialCondition, summary
from scheduler.settings import Settings
from scheduler.store.runs.problems import StoredProblem
from solvers.problem.verdict import Part

log = structlog.get_logger(__name__)

_MOST_PROBLEM_BYTES = 7_000_000  # sent as hex, it must fit MariaDB's default packet of 16 MB


def run_summary(settings: Settings, job: Job, status: RunStatus, error: str | None) -> RunSummary:
    """What is known of any run, even one that failed."""
    return RunSummary(
        fleet=settings.fleet.name,
        kind=job.kind,
        started_at=job.now,
        horizon_start=job.start,
        interval_minutes=settings.schedule.interval_minutes,
        seed=settings.solver.seed,
        status=status,
        method=settings.solver.method,
        error=error,
    )


def publication_of(
    settings: Settings, job: Job, snapshot: Snapshot, decision: Decision
) -> Publication:
    plan = decision.plan
    solution = decision.solution
    starts = plan.starts
    commitments = _commitments(settings, job, decision)
    return Publication(
        run=replace(
            run_summary(settings, job, decision.status, decision.error),
            method=solution.method,
            cost=solution.cost,
            lower_bound=solution.lower_bound,
            gap=solution.gap,
            solve_seconds=solution.solve_seconds,
            stop_reason=solution.stop_reason,
            fallback=decision.fallback,
            ramp_source=summary(plan.initial_conditions),
            committed_intervals=len(commitments),
            missed_intervals=plan.missed_intervals,
            fleet_version=snapshot.fleet_version,
            last_action_id=snapshot.head.last_action_id,
        ),
        commitments=commitments,
        advice={start: decision.setpoints_mw[start] for start in starts[job.commits :]},
        online=decision.online,
        stored_mwh=decision.stored_mwh,
        events=events_of(decision, job, settings.schedule),
        results=_results(decision),
        prices=plan.prices,
        flows=line_flows(decision, job, settings.history),
        bus_prices=bus_prices(decision, job, settings.history),
        violations=[
            RecordedViolation(starts[v.interval], v.unit, v.kind, v.amount_mw)
            for v in solution.verdict.violations
        ],
        initial_conditions=[
            _recorded(unit, condition, snapshot.inputs.history)
            for unit, condition in zip(
                snapshot.inputs.fleet.units, plan.initial_conditions, strict=True
            )
        ],
        initial_levels=plan.stores.initial_levels if plan.stores and not job.day else [],
        notices=plan.notices,
        population=decision.population,
        follows_run_id=snapshot.head.last_run_id,
        inputs_digest=snapshot.inputs_digest,
        day=job.day,
        problem=_problem(settings, decision),
    )


def _problem(settings: Settings, decision: Decision) -> bytes | None:
    """Only `export` and `explain` need it, so no fault in it may cost a commitment."""
    problem = decision.plan.problem
    unserved_mw = decision.solution.unserved_mw
    try:
        buses = problem.grid.network.buses if problem.grid else ()
        content = StoredProblem(
            problem_keys(problem),
            settings.solver.model_dump(mode="json", exclude_defaults=True),
            {} if unserved_mw is None else where_any(buses, unserved_mw),
        ).packed()
    except Exception:
        log.exception("problem_not_stored")
        return None
    if len(content) > _MOST_PROBLEM_BYTES:
        log.warning("problem_not_stored", error=f"it takes {len(content):,} bytes")
        return None
    return content


def _recorded(unit: UnitKeys, condition: InitialCondition, history: History) -> RecordedCondition:
    """With the fresh reading, so that later runs find the same trajectory once it is stale."""
    reading = fresh_reading(unit, history)
    measured = (reading.measured_at, reading.output_mw) if reading else (None, None)
    return RecordedCondition(unit.name, condition.source, condition.output_mw, *measured)


def _commitments(settings: Settings, job: Job, decision: Decision) -> list[Commitment]:
    plan = decision.plan
    statuses = statuses_of(decision, job.commits)
    return [
        Commitment(
            start,
            settings.schedule.interval,
            decision.setpoints_mw[start],
            limited_by=dict(
                zip(
                    plan.problem.member_names,
                    limited_by(plan.uncapped_problem, plan.is_out, decision.solution, t),
                    strict=True,
                )
            ),
            statuses=statuses[t],
            stored_mwh=decision.stored_mwh[start],
        )
        for t, start in enumerate(plan.starts[: job.commits])
    ]


def _results(decision: Decision) -> list[IntervalResult]:
    verdict = decision.solution.verdict
    cost = verdict.interval_cost
    parts = verdict.cost_parts
    unused_mw = curtailed_mw(decision.plan.problem, decision.solution.setpoints_mw)
    return [
        IntervalResult(
            interval_start=demand.start,
            demand_mw=demand.demand_mw,
            reserve_mw=demand.reserve_mw,
            held_reserve_mw=float(verdict.held_reserve_mw[t]),
            loss_mw=float(verdict.loss_mw[t]),
            cost=float(cost[t]),
            price=finite(float(decision.solution.price[t])),
            shortfall_mw=float(verdict.shortfall_mw[t]),
            surplus_mw=float(verdict.surplus_mw[t]),
            demand_source=demand.source,
            fuel_cost=float(parts[Part.FUEL][t]),
            start_cost=float(parts[Part.STARTS][t]),
            upkeep_cost=float(parts[Part.UPKEEP][t]),
            co2_cost=float(parts[Part.CO2][t]),
            trade_cost=float(parts[Part.TRADE][t]),
            co2_t=float(verdict.co2_t[t]),
            curtailed_mw=float(unused_mw[t]),
        )
        for t, demand in enumerate(decision.plan.demand)
    ]
