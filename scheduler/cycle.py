"""One cycle: read, plan, solve, verify, publish."""

from dataclasses import dataclass
from datetime import datetime

import structlog

from scheduler.decision import Decision, decide
from scheduler.errors import InputError
from scheduler.planning.plan import make_plan
from scheduler.records import Job, RunKind
from scheduler.settings import Settings
from scheduler.store.database import Database
from scheduler.store.publish import publish
from scheduler.store.schedules import last_committed_start, read_commitments
from scheduler.store.snapshot import read_snapshot
from scheduler.times import iso

log = structlog.get_logger(__name__)


@dataclass(frozen=True, eq=False)
class Published:
    run_id: int
    job: Job
    decision: Decision


def rolling_job(settings: Settings, start: datetime, now: datetime) -> Job:
    return Job(RunKind.ROLLING, now, start, settings.schedule.intervals, commits=1)


def committed_until(database: Database, fleet: str) -> datetime | None:
    """The end of the last committed interval."""
    with database.reading() as connection:
        last = last_committed_start(connection, fleet)
        return last and read_commitments(connection, fleet, last)[-1].end


def run_cycle(database: Database, settings: Settings, job: Job) -> Published | None:
    """Commit the job's first interval and advise the rest. Do nothing if it is committed."""
    with database.reading() as connection:
        snapshot = read_snapshot(connection, settings, job.start, job.count, job.now)
        last = last_committed_start(connection, settings.fleet.name)
    if any(old.start <= job.start < old.end for old in snapshot.inputs.commitments):
        return None
    if last is not None and last > job.start:
        raise InputError(
            f"{iso(job.start)} lies before the commitment for {iso(last)}, "
            "and the past is never filled in"
        )
    plan = make_plan(snapshot.inputs, settings, job.start, job.count)
    decision = decide(plan, settings.solver.options)
    with database.writing() as connection:
        published = Published(publish(connection, settings, job, snapshot, decision), job, decision)
    _log(published)
    return published


def _log(published: Published) -> None:
    decision, solution = published.decision, published.decision.solution
    for notice in decision.plan.notices:
        log.warning(notice.kind, run_id=published.run_id, message=notice.message)
    (log.warning if decision.status == "degraded" else log.info)(
        "run_published",
        run_id=published.run_id,
        kind=str(published.job.kind),
        interval_start=iso(published.job.start),
        status=str(decision.status),
        method=str(solution.method),
        cost=round(solution.cost, 2),
        gap=solution.gap,
        violations=len(solution.verdict.violations),
        solve_seconds=round(solution.solve_seconds, 3),
    )
