"""One cycle: read, plan, solve, verify, publish."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

import structlog

from scheduler.decision import Decision, decide
from scheduler.errors import InputError
from scheduler.lease import Lease
from scheduler.planning.plan import Plan, make_plan
from scheduler.records import Job, RunKind
from scheduler.settings import Settings
from scheduler.store.database import Database
from scheduler.store.forecasts import ForecastSource
from scheduler.store.pruning import prune
from scheduler.store.publish import publish
from scheduler.store.qtables import TableShelf
from scheduler.store.schedules import Span, last_committed
from scheduler.store.snapshot import Snapshot, read_snapshot, read_watched
from scheduler.times import iso
from solvers import pipeline
from solvers.options import Method
from solvers.problem import MAX_INTERVALS
from solvers.qlearning.table import QTable
from solvers.solution import Solution

log = structlog.get_logger(__name__)


@dataclass(frozen=True, eq=False)
class Prepared:
    job: Job
    snapshot: Snapshot
    plan: Plan
    table: QTable | None
    inputs_digest: str | None  # None for a run that leaves the current advice as it is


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
        self.database, self.settings, self.lease = database, settings, lease
        self.forecasts, self.tables = forecasts, TableShelf(settings.fleet.name)
        self._on_publish = on_publish

    def at_length(self, interval: timedelta) -> "Dispatcher":
        """The same for intervals of another length, as they were before the setting changed."""
        schedule = self.settings.schedule
        if interval == schedule.interval:
            return self
        minutes = interval // timedelta(minutes=1)
        hours = min(max(schedule.horizon_hours, 1), MAX_INTERVALS * minutes // 60)
        schedule = schedule.model_copy(update={"interval_minutes": minutes, "horizon_hours": hours})
        settings = self.settings.model_copy(update={"schedule": schedule})
        return Dispatcher(self.database, settings, self.lease, self.forecasts, self._on_publish)

    def commit(
        self, start: datetime, now: datetime, solve: Callable[[Prepared], Solution]
    ) -> Published | None:
        """Commit the interval at `start` and advise the rest. Do nothing if it is committed."""
        job = Job(RunKind.ROLLING, now, start, self.settings.schedule.intervals, commits=1)
        if (last := self.last_committed()) and last.end > start:
            if (earlier := self.last_committed(start)) and earlier.end > start:
                return None
            raise InputError(
                f"{iso(start)} lies before the commitment for {iso(last.start)}, "
                "and the past is never filled in"
            )
        prepared = self.prepare(job, watch_from=start)
        log.info("cycle_started", interval_start=iso(start))
        return self.run(prepared, solve)

    def run(self, prepared: Prepared, solve: Callable[[Prepared], Solution]) -> Published:
        decision = decide(prepared.plan, lambda: solve(prepared))
        with self.lease.writing() as connection:
            job, snapshot, digest = prepared.job, prepared.snapshot, prepared.inputs_digest
            run_id = publish(connection, self.settings, job, snapshot, decision, digest)
        published = Published(run_id, job, decision)
        _log(published)
        self._on_publish(published)
        return published

    def prepare(self, job: Job, watch_from: datetime | None) -> Prepared:
        """`watch_from` is the last committed interval once a job that gives advice is published."""
        settings, digest, table = self.settings, None, None
        with self.database.reading() as connection:
            if watch_from:  # first, so that whatever the snapshot misses shows as a change
                digest = read_watched(connection, settings, self.forecasts, watch_from).digest
            snapshot = read_snapshot(connection, settings, self.forecasts, job)
            if job.kind == RunKind.FAST or settings.solver.method == Method.QTABLE:
                table = self.tables.table_for(connection, snapshot.inputs.fleet.generators)
        return Prepared(job, snapshot, make_plan(snapshot.inputs, settings, job), table, digest)

    def solve_here(self, prepared: Prepared) -> Solution:
        plan, options = prepared.plan, self.settings.solver.options
        return pipeline.solve(plan.problem, options, plan.warm_start, table=prepared.table)

    def last_committed(self, at_or_before: datetime | None = None) -> Span | None:
        with self.database.reading() as connection:
            return last_committed(connection, self.settings.fleet.name, at_or_before)

    def prune(self, now: datetime) -> int:
        with self.lease.writing() as connection:
            return prune(
                connection, self.settings.fleet.name, now - self.settings.history.keep_advice
            )


def _log(published: Published) -> None:
    decision, solution = published.decision, published.decision.solution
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
