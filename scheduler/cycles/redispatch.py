"""Planning again between cycles: revisions, fast advice, and the refined advice that follows."""

from collections.abc import Sequence
from datetime import datetime

from scheduler.cycles.dispatcher import Dispatcher, Prepared, Published
from scheduler.domain.records import Commitment, Job, RunKind, Span
from scheduler.domain.times import ceil_to, floor_to
from scheduler.planning.revision import joins_up, open_to_revision, unworkable
from scheduler.store.fleets import load_fleet
from scheduler.store.inputs import read_availability
from scheduler.store.schedules import read_commitments
from solvers import fast_plan
from solvers.problem.solution import Solution


def _look_up(prepared: Prepared) -> Solution:
    return fast_plan(prepared.plan.problem, prepared.table, prepared.plan.warm_start)


def open_commitments(
    dispatcher: Dispatcher, now: datetime
) -> tuple[list[Commitment], list[Commitment]]:
    """The commitments from the running interval on, and those that an outage makes unworkable."""
    name = dispatcher.settings.fleet.name
    with dispatcher.database.reading() as connection:
        run = open_to_revision(read_commitments(connection, name, now), now)
        if not run:
            return [], []
        rows = read_availability(connection, name, run[0].start, run[-1].end)
        return run, unworkable(load_fleet(connection, name).fleet, run, rows)


def redispatch(
    dispatcher: Dispatcher,
    now: datetime,
    last: Span | None,
    *,
    revises_running: bool = False,
    advises: bool = True,
) -> list[Published]:
    """Revise what outages call for, and with `advises` renew the advice, by fast runs.

    `last` is the last committed interval.
    """
    schedule = dispatcher.settings.schedule
    running = floor_to(now, schedule.interval)
    if revises_running and (last is None or last.end <= running):
        job = Job(RunKind.FAST, now, running, schedule.intervals, commits=1, watch_from=running)
        return [dispatcher.run(dispatcher.prepare(job), _look_up)]
    if last is None:
        return []
    run, due = open_commitments(dispatcher, now)
    if revises_running and run and run[0].start <= now and run[0] not in due:
        due.insert(0, run[0])
    published = []
    while due:
        reviser = dispatcher.at_length(due[0].length)
        prepared = _revision(reviser, now, run[run.index(due[0]) :], due, last)
        published.append(reviser.run(prepared, _look_up))
        if prepared.job.watch_from:
            return published
        due = [c for c in due if c.start > prepared.plan.starts[-1]]
    if advises and (advice := prepare_advice(dispatcher, RunKind.FAST, now, last)):
        published.append(dispatcher.run(advice, _look_up))
    return published


def _revision(
    dispatcher: Dispatcher,
    now: datetime,
    run: Sequence[Commitment],
    due: Sequence[Commitment],
    last: Span,
) -> Prepared:
    """Revise the fewest of `run` after which every unit can reach the next that is kept."""
    start = run[0].start

    def only(commits: int) -> Prepared:
        """Under the fleet that it was committed for, since a later commitment stays."""
        job = Job(RunKind.FAST, now, start, commits, commits, fleet_version=run[0].fleet_version)
        return dispatcher.prepare(job)

    for commits, following in enumerate(run[1:], 1):
        if following not in due and joins_up((prepared := only(commits)).plan.problem):
            return prepared
    if last.start != run[-1].start:  # a later commitment follows a gap
        return only(len(run))
    count = len(run) + dispatcher.settings.schedule.intervals - 1
    return dispatcher.prepare(Job(RunKind.FAST, now, start, count, len(run), watch_from=last.start))


def prepare_advice(
    dispatcher: Dispatcher, kind: RunKind, now: datetime, last: Span
) -> Prepared | None:
    """What follows the last commitment, to the end of its horizon. None if there is no forecast."""
    schedule = dispatcher.settings.schedule
    if schedule.intervals == 1:
        return None
    start, count = ceil_to(last.end, schedule.interval), schedule.intervals - 1
    prepared = dispatcher.prepare(Job(kind, now, start, count, commits=0, watch_from=last.start))
    return None if prepared.plan.has_no_forecast else prepared
