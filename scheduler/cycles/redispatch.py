"""Planning again between cycles: revisions, fast advice, and the refined advice that follows."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from scheduler.cycles.dispatcher import (
    Dispatcher,
    Prepared,
    Published,
    leaves_energy,
    serves_as_it_is,
)
from scheduler.cycles.reading.history import read_history
from scheduler.domain.calendar.times import ceil_to, floor_to
from scheduler.domain.records.inputs import Commitment, History, Job, RunKind, Span
from scheduler.planning.inputs.lines import can_carry, lines_out
from scheduler.planning.members.starts import with_late_runs
from scheduler.planning.revision.commitments import (
    has_strayed,
    joins_up,
    open_to_revision,
    ramps_no_slower,
    unworkable,
)
from scheduler.store.engine.database import Connection
from scheduler.store.inputs.fleets import load_fleet
from scheduler.store.runs.flows import read_lines_out
from scheduler.store.runs.schedules import read_commitments
from solvers import fast_plan
from solvers.problem.solution import Solution


def _look_up(prepared: Prepared) -> Solution:
    plan = prepared.plan
    solution = fast_plan(plan.problem, prepared.table, plan.warm_start)
    if plan.switching and (
        held := with_late_runs(plan.problem, solution.online, plan.switching, prepared.job.start)
    ):
        return fast_plan(held, prepared.table, plan.warm_start)
    return solution


@dataclass(frozen=True)
class Commitments:
    run: Sequence[Commitment] = ()  # unbroken, from the running interval or the next
    unworkable: Sequence[Commitment] = ()  # those of them that an outage or a new pin makes so
    has_strayed: bool = False  # whether a store's reading calls for new advice

    @property
    def are_overtaken(self) -> bool:
        return bool(self.unworkable) or self.has_strayed


def open_commitments(dispatcher: Dispatcher, now: datetime) -> Commitments:
    settings = dispatcher.settings
    name = settings.fleet.name
    with dispatcher.database.reading() as connection:
        run = open_to_revision(read_commitments(connection, name, now), now)
        if not run or run[0].start > now + run[0].length + settings.schedule.lead:
            return Commitments()
        fleet = load_fleet(connection, name, run[0].fleet_version).fleet
        history = read_history(connection, settings, fleet, Span(run[0].start, run[-1].end), now)
        lost_a_line = [c for c in run if _has_lost_a_line(connection, history, c)]
    due = unworkable(history, run, now, settings.telemetry)
    due += [c for c in lost_a_line if c not in due and not _is_carried(dispatcher, c, now)]
    strayed = has_strayed(history, run, now, settings.telemetry)
    return Commitments(run, [c for c in run if c in due], strayed)


def _has_lost_a_line(connection: Connection, history: History, commitment: Commitment) -> bool:
    out = lines_out(history.fleets[commitment.fleet_version], history, commitment)
    return bool(out and out - read_lines_out(connection, commitment))


def _is_carried(dispatcher: Dispatcher, commitment: Commitment, now: datetime) -> bool:
    job = Job(RunKind.FAST, now, commitment.start, 1, 0, fleet_version=commitment.fleet_version)
    return can_carry(dispatcher.at_length(commitment.length).prepare(job).plan.problem, commitment)


def redispatch(
    dispatcher: Dispatcher, now: datetime, *, revises_running: bool = False, advises: bool = True
) -> list[Published]:
    """Revise what outages and pins call for, and with `advises` renew the advice, by fast runs."""
    commitments = open_commitments(dispatcher, now)
    run = commitments.run
    due = list(commitments.unworkable)
    if not run:
        running = floor_to(now, dispatcher.settings.schedule.interval)
        made = revises_running and dispatcher.commit(running, now, _look_up, kind=RunKind.FAST)
        return [made] if made else []
    if revises_running and run[0].start <= now and run[0] not in due:
        due.insert(0, run[0])
    published = []
    while due:
        reviser = dispatcher.at_length(due[0].length)
        prepared = _revision(reviser, now, run[run.index(due[0]) :], due)
        published.append(reviser.run(prepared, _look_up))
        if prepared.job.watch_from:
            return published
        if prepared.plan.stores:  # what the revision leaves in them bears on all that follows
            commitments = open_commitments(dispatcher, now)
            run = commitments.run
            due = [c for c in commitments.unworkable if c.start > prepared.job.start]
        else:
            due = [c for c in due if c.start > prepared.plan.starts[-1]]
    last = Span(run[-1].start, run[-1].end)
    if advises and (advice := prepare_advice(dispatcher, RunKind.FAST, now, last)):
        published.append(dispatcher.run(advice, _look_up))
    return published


def _revision(
    dispatcher: Dispatcher, now: datetime, run: Sequence[Commitment], due: Sequence[Commitment]
) -> Prepared:
    """Revise the fewest of `run` after which every member can reach the next that is kept."""
    start = run[0].start
    for commits, following in enumerate(run[1:], 1):
        if following not in due:  # under the fleet that it was committed for, since a later stays
            job = Job(
                RunKind.FAST, now, start, commits, commits, fleet_version=run[0].fleet_version
            )
            prepared = dispatcher.prepare(job)
            inputs = prepared.snapshot.inputs
            later_fleet = inputs.history.fleets[following.fleet_version]
            problem = prepared.plan.problem
            is_in_reach = joins_up(problem) and ramps_no_slower(later_fleet, inputs.fleet)
            # A start may cover what the units that are on cannot, and that changes what follows.
            serves = serves_as_it_is if problem.statuses else leaves_energy
            if is_in_reach and serves(prepared):
                return prepared
    count = len(run) + dispatcher.settings.schedule.intervals - 1
    job = Job(RunKind.FAST, now, start, count, len(run), watch_from=run[-1].start)
    return dispatcher.prepare(job)


def prepare_advice(
    dispatcher: Dispatcher, kind: RunKind, now: datetime, last: Span
) -> Prepared | None:
    """What follows the last commitment, to the end of its horizon. None if there is no forecast."""
    schedule = dispatcher.settings.schedule
    if schedule.intervals == 1:
        return None
    start = ceil_to(last.end, schedule.interval)
    job = Job(kind, now, start, schedule.intervals - 1, commits=0, watch_from=last.start)
    prepared = dispatcher.prepare(job)
    is_taken = any(c.end > start >= c.start for c in prepared.snapshot.inputs.history.commitments)
    return None if is_taken or prepared.plan.has_no_forecast else prepared
