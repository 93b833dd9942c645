"""Planning again between cycles: revisions, fast advice, and the refined advice that follows."""

from collections.abc import Sequence
from datetime import datetime

from scheduler.cycle import Dispatcher, Prepared, Published
from scheduler.planning.revision import joins_up, open_to_revision, unworkable
from scheduler.records import Commitment, Job, RunKind
from scheduler.store.fleets import load_fleet
from scheduler.store.inputs import read_availability
from scheduler.store.schedules import read_commitments
from scheduler.times import ceil_to, floor_to
from solvers.quick import fast_plan
from solvers.solution import Solution


def _look_up(prepared: Prepared) -> Solution:
    return fast_plan(prepared.plan.problem, prepared.table, prepared.plan.warm_start)


def standing_commitments(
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
    dispatcher: Dispatcher, now: datetime, *, revises_running: bool = False, advises: bool = True
) -> list[Published]:
    """Revise what outages call for, and with `advises` renew the advice, by fast runs."""
    schedule = dispatcher.settings.schedule
    running, last = floor_to(now, schedule.interval), dispatcher.last_committed()
    if revises_running and (last is None or last.end <= running):
        job = Job(RunKind.FAST, now, running, schedule.intervals, commits=1)
        return [dispatcher.run(dispatcher.prepare(job, watch_from=running), _look_up)]
    run, due = standing_commitments(dispatcher, now)
    if revises_running and run and run[0].start <= now and run[0] not in due:
        due.insert(0, run[0])
    published = []
    while due:
        reviser = dispatcher.at_length(due[0].length)
        prepared = _revision(reviser, now, run[run.index(due[0]) :], due)
        published.append(reviser.run(prepared, _look_up))
        if prepared.inputs_digest:
            return published
        due = [c for c in due if c.start > prepared.plan.starts[-1]]
    if advises and (advice := prepare_advice(dispatcher, RunKind.FAST, now)):
        published.append(dispatcher.run(advice, _look_up))
    return published


def _revision(
    dispatcher: Dispatcher, now: datetime, run: Sequence[Commitment], due: Sequence[Commitment]
) -> Prepared:
    """Revise the fewest of `run` after which every unit can reach the next that is kept."""
    start, last = run[0].start, dispatcher.last_committed()

    def only(commits: int) -> Prepared:
        """Under the fleet that it was committed for, since a later commitment stays."""
        job = Job(RunKind.FAST, now, start, commits, commits, fleet_version=run[0].fleet_version)
        return dispatcher.prepare(job, watch_from=None)

    for commits, following in enumerate(run[1:], 1):
        if following not in due and joins_up((prepared := only(commits)).plan.problem):
            return prepared
    if last is None or last.start != run[-1].start:  # a later commitment follows a gap
        return only(len(run))
    count = len(run) + dispatcher.settings.schedule.intervals - 1
    return dispatcher.prepare(Job(RunKind.FAST, now, start, count, len(run)), last.start)


def prepare_advice(dispatcher: Dispatcher, kind: RunKind, now: datetime) -> Prepared | None:
    """What follows the last commitment, to the end of its horizon. None if there is no forecast."""
    schedule, last = dispatcher.settings.schedule, dispatcher.last_committed()
    if last is None or schedule.intervals == 1:
        return None
    job = Job(kind, now, ceil_to(last.end, schedule.interval), schedule.intervals - 1, commits=0)
    prepared = dispatcher.prepare(job, watch_from=last.start)
    return None if prepared.plan.is_blind else prepared
