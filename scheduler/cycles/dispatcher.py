"""One cycle: read, plan, solve, verify, publish."""

import copy
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import structlog

import solvers
from scheduler.cycles.clock import CLOCK_SLACK
from scheduler.cycles.decision import Decision, decide
from scheduler.cycles.lease import Lease
from scheduler.cycles.partial_interval import with_stores_settled
from scheduler.cycles.publishing.recording import publication_of
from scheduler.cycles.qtables import TableCache
from scheduler.cycles.reading.forecasts import ForecastSource
from scheduler.cycles.reading.snapshot import Snapshot, read_snapshot
from scheduler.domain.calendar.times import iso, system_clock
from scheduler.domain.errors import InputError
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.inputs import Job, Notice, RunKind, Span
from scheduler.planning.members.storage import leaves_energy_for
from scheduler.planning.outcome.pin_notices import pin_notices
from scheduler.planning.plan import Plan, make_plan
from scheduler.planning.revision.commitments import joins_up, keeps_statuses
from scheduler.settings import Settings
from scheduler.store.engine.database import Database
from scheduler.store.runs.pruning import prune
from scheduler.store.runs.publish import publish
from scheduler.store.runs.schedules import committed_through, last_committed, next_committed
from solvers.problem.dispatch import MAX_INTERVALS
from solvers.problem.options import Method
from solvers.problem.qtable import QTable
from solvers.problem.solution import Solution

log = structlog.get_logger(__name__)

_COMPILING = Notice(
    "compiling",
    "the solver is still being compiled, so this schedule is valid but not yet the cheapest",
)


@dataclass(frozen=True, eq=False)
class Prepared:
    job: Job
    snapshot: Snapshot
    plan: Plan
    table: QTable | None
    is_compiling: bool  # if so, there are no kernels yet to search or look up with


@dataclass(frozen=True, eq=False)
class Published:
    run_id: int
    job: Job
    decision: Decision


class Dispatcher:
    """The steps of a cycle, for the process that holds a fleet's lease."""

    def __init__(
        self,
        database: Database,
        settings: Settings,
        lease: Lease,
        forecasts: ForecastSource,
        on_publish: Callable[[Published], None] = lambda _: None,
    ) -> None:
        self.database = database
        self.settings = settings
        self.lease = lease
        self.forecasts = forecasts
        self.tables = TableCache(settings.fleet.name)
        self._on_publish = on_publish
        self.is_compiled: Callable[[Fleet], bool] = lambda _: True

    def at_length(self, interval: timedelta) -> "Dispatcher":
        """The same for intervals of another length, as they were before the setting changed."""
        schedule = self.settings.schedule
        if interval == schedule.interval:
            return self
        minutes = interval // timedelta(minutes=1)
        hours = min(max(schedule.horizon_hours, 1), MAX_INTERVALS * minutes // 60)
        schedule = schedule.model_copy(update={"interval_minutes": minutes, "horizon_hours": hours})
        other = copy.copy(self)
        other.settings = self.settings.model_copy(update={"schedule": schedule})
        return other

    def commit(
        self,
        start: datetime,
        now: datetime,
        solve: Callable[[Prepared], Solution],
        *,
        kind: RunKind = RunKind.ROLLING,
        present: datetime | None = None,
    ) -> Published | None:
        """Commit the interval at `start` and advise the rest. Do nothing if it is committed.

        `present` is the true time, where `now` may be a replay's; the system's unless given.
        """
        schedule = self.settings.schedule
        present = present or system_clock()
        with self.database.reading() as connection:
            before = last_committed(connection, self.settings.fleet.name, start)
            later = next_committed(connection, self.settings.fleet.name, start)
        if before and before.end > start:
            return None
        end = start + schedule.interval
        if later and (end <= present or later < end):
            raise InputError(
                f"{iso(start)} lies before the commitment for {iso(later)}, "
                "and the past is never filled in"
            )
        skips_ahead = before is not None and before.start <= present + schedule.interval < start
        job = Job(
            kind,
            now,
            start,
            schedule.intervals,
            commits=1,
            watch_from=start,
            skips_ahead=skips_ahead,
            present=present,
        )
        prepared = self._joined_up(job) if later == end else self.prepare(job)
        log.info("cycle_started", interval_start=iso(start))
        return self.run(prepared, solve)

    def _joined_up(self, job: Job) -> Prepared:
        """The next interval was committed out of turn. It is kept if the fleet can come to it.

        If that would break a ramp or the balance, it is revised, with those that follow it. So it
        is in a fleet that switches, whose minimum times it could not take into account.
        """
        prepared = self.prepare(replace(job, count=1, watch_from=None))
        problem = prepared.plan.problem
        if problem.statuses is None and joins_up(problem) and serves_as_it_is(prepared):
            return prepared
        interval = self.settings.schedule.interval
        last = self.committed_through(job.start + interval)
        assert last is not None
        commits = (last.end - job.start) // interval
        count = min(job.count + commits - 1, MAX_INTERVALS)
        return self.prepare(replace(job, count=count, commits=commits, watch_from=last.start))

    def run(self, prepared: Prepared, solve: Callable[[Prepared], Solution]) -> Published:
        job = prepared.job
        plan = prepared.plan
        with _kernels(plan, prepared.is_compiling):
            decision = decide(plan, lambda: solve(prepared))
        publication = publication_of(self.settings, job, prepared.snapshot, decision)
        with self.lease.writing() as connection:
            published = Published(publish(connection, publication), job, decision)
        _log(published)
        self._on_publish(published)
        return published

    def prepare(self, job: Job) -> Prepared:
        settings = self.settings
        job = replace(job, present=job.present or system_clock())
        table = None
        uses_table = job.kind == RunKind.FAST or settings.solver.method == Method.QTABLE
        with self.database.reading() as connection:
            committed_end = job.start + job.commits * settings.schedule.interval
            if job.watch_from and (
                later := next_committed(connection, settings.fleet.name, committed_end)
            ):
                room = (later - job.start) // settings.schedule.interval  # advice ends there
                job = replace(job, count=max(min(job.count, room), 1))
            snapshot = read_snapshot(connection, settings, self.forecasts, job)
            fleet = snapshot.inputs.fleet
            is_compiling = not self.is_compiled(fleet)
            if uses_table and not is_compiling and fleet.has_fixed_costs:
                table = self.tables.table_for(connection, fleet.generators)
        plan = make_plan(snapshot.inputs, settings, job)
        plan = with_stores_settled(plan, lambda trial: _try_out(trial, is_compiling))
        notices = [*plan.notices, *pin_notices(plan, snapshot.inputs.history)]
        if is_compiling:
            notices.append(_COMPILING)
        return Prepared(job, snapshot, replace(plan, notices=notices), table, is_compiling)

    def solve_here(self, prepared: Prepared) -> Solution:
        plan = prepared.plan
        options = self.settings.solver.options
        if prepared.is_compiling:
            return solvers.fast_plan(plan.problem, None, plan.warm_start, options.seconds)
        return solvers.solve(plan.problem, options, plan.warm_start, table=prepared.table)

    def committed_through(self, moment: datetime) -> Span | None:
        with self.database.reading() as connection:
            return committed_through(connection, self.settings.fleet.name, moment)

    def prune(self, now: datetime, present: datetime | None = None) -> int:
        """A `now` ahead of the true time, `present`, ages only runs that are ahead of it too."""
        name = self.settings.fleet.name
        history = self.settings.history
        after = present + CLOCK_SLACK if present and now > present + CLOCK_SLACK else None
        before = now - history.keep_advice
        with self.lease.writing() as connection:
            return prune(connection, name, before, history.small_network_buses, after)


def _kernels(plan: Plan, is_compiling: bool) -> AbstractContextManager[None]:
    return solvers.without_compiling(plan.problem) if is_compiling else nullcontext()


def _try_out(plan: Plan, is_compiling: bool) -> Solution:
    with _kernels(plan, is_compiling):
        return solvers.fast_plan(plan.problem, None, plan.warm_start)


def serves_as_it_is(prepared: Prepared) -> bool:
    """Whether a plan that must join the commitment after it can do that, and balance."""
    plan = prepared.plan
    trial = _try_out(plan, prepared.is_compiling)
    is_balanced = not (trial.verdict.shortfall_mw + trial.verdict.surplus_mw).any()
    return is_balanced and keeps_statuses(plan.problem, trial.online) and _has_energy(plan, trial)


def leaves_energy(prepared: Prepared) -> bool:
    """Whether such a plan leaves each store able to follow that commitment."""
    plan = prepared.plan
    return plan.stores is None or _has_energy(plan, _try_out(plan, prepared.is_compiling))


def _has_energy(plan: Plan, trial: Solution) -> bool:
    if plan.stores is None or plan.following is None:
        return True
    stores_mw = trial.setpoints_mw[:, plan.problem.store_columns]
    return leaves_energy_for(plan.stores, stores_mw, plan.following)


def _log(published: Published) -> None:
    decision = published.decision
    solution = decision.solution
    for notice in decision.plan.notices:
        log.warning(notice.kind, run_id=published.run_id, message=notice.message)
    (log.warning if decision.status == "degraded" else log.info)(
        "run_published",
        run_id=published.run_id,
        kind=str(published.job.kind),
        interval_start=iso(published.job.start),
        committed_intervals=published.job.commits,
        status=str(decision.status),
        method=str(solution.method),
        cost=round(solution.cost, 2),
        gap=solution.gap,
        violations=len(solution.verdict.violations),
        solve_seconds=round(solution.solve_seconds, 3),
    )
