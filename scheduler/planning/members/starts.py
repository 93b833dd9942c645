"""What is settled about starts and stops before a plan is made (dispatch rules 12 to 14)."""

import bisect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from scheduler.domain.calendar.times import HOUR
from scheduler.domain.records.events import UnitEvent, UnitStatus
from scheduler.domain.records.inputs import Inputs, Job, Notice, Span
from scheduler.planning.members.firm_starts import firm_starts
from scheduler.planning.members.kind import Horizon
from scheduler.planning.state.initial_conditions import InitialCondition
from solvers.problem.arrays import Bools
from solvers.problem.dispatch import Problem
from solvers.problem.switching import SOON_HOURS, Statuses
from solvers.problem.units import Unit


@dataclass(frozen=True, eq=False)
class Starts:
    statuses: Statuses
    first_start: Sequence[datetime]  # when each unit's run begins, if in the first interval
    firm: Sequence[UnitEvent]  # the starts that are, outside the horizon too
    trips: Mapping[
        str, datetime
    ]  # or stops by a pin, within an interval: time off counts from there
    notices: Sequence[Notice]


def settle_starts(horizon: Horizon, initial: Sequence[InitialCondition]) -> Starts:
    inputs = horizon.inputs
    job = horizon.job
    units = inputs.fleet.generators
    edges = [*(span.start for span in horizon.intervals), horizon.intervals[-1].end]
    pinned_off = horizon.pinned_mw <= 0
    if job.day:
        before = [_as_advised(inputs, unit.name, horizon.intervals[0]) for unit in units]
    else:
        before = [condition.status for condition in initial]
    statuses = Statuses.of(
        [unit.switching for unit in units],
        np.array([max((start - job.now) / HOUR, 0.0) for start in edges[:-1]]),
        was_on=[math.nan if status is None else status.online for status in before],
        lasted_hours=[
            max((job.start - status.since) / HOUR, 0.0) if status and status.since else math.inf
            for status in before
        ],
    )
    firm = firm_starts(horizon)
    column = {unit.name: i for i, unit in enumerate(units)}
    for event in firm:
        t = bisect.bisect_left(edges, event.interval_start)
        i = column[event.unit]
        if event.interval_start >= job.start and t < len(edges) - 1:
            statuses.may_start[t, i] = True
            statuses.must_be_on[t, i] = not pinned_off[_least_run(units[i], edges, t), i].any()
    _keep_committed(statuses, horizon, initial)
    trips = {}
    for i, unit in enumerate(units):
        if unit.switching and (
            tripped := _trip_time(horizon, unit.name, before[i])
            or _stop_time(inputs, job, unit.name, pinned_off[0, i])
        ):
            rested = tripped + timedelta(hours=unit.switching.min_down_hours)
            resting = slice(bisect.bisect(edges, tripped), bisect.bisect_left(edges, rested))
            statuses.may_start[resting, i] = False
            trips[unit.name] = tripped
    notices = [] if job.day else _notices(horizon, initial)
    return Starts(statuses, _first_starts(inputs, job), firm, trips, notices)


def _least_run(unit: Unit, edges: Sequence[datetime], t: int) -> slice:
    """The intervals for which a start in interval t keeps a unit on."""
    end = edges[t] + timedelta(hours=unit.switching.min_up_hours if unit.switching else 0)
    return slice(t, max(bisect.bisect_left(edges, end), t + 1))


def _first_starts(inputs: Inputs, job: Job) -> list[datetime]:
    """A start in an interval that has begun counts from when it was ordered."""
    revised = inputs.history.commitment_at(job.start)
    statuses = map((revised.statuses if revised else {}).get, inputs.fleet.unit_names)
    ordered = (status.since if status and status.online else None for status in statuses)
    return [max(since or job.now, job.start) for since in ordered]


def with_late_runs(
    problem: Problem, online: Bools, starts: Starts, start: datetime
) -> Problem | None:
    """The problem with each late start held for its whole minimum run; None if they all are."""
    held = starts.statuses.must_be_on.copy()
    for i in np.flatnonzero(online[0] & ~problem.online_before(online)[0]).tolist():
        if switching := problem.units[i].switching:
            hours = (starts.first_start[i] - start) / HOUR + switching.min_up_hours
            held[: math.ceil(hours / problem.interval_hours - SOON_HOURS), i] = True
    if not (held & ~starts.statuses.must_be_on & ~online & ~problem.out).any():
        return None
    return replace(problem, statuses=replace(starts.statuses, must_be_on=held))


def _as_advised(inputs: Inputs, name: str, first: Span) -> UnitStatus | None:
    """Where the commitments and then the advice leave a unit by then; None if they stop short."""
    earlier = [
        c for c in inputs.history.commitments if c.start < first.start and name in c.statuses
    ]
    if not earlier:
        return None
    status = earlier[-1].statuses[name]
    at = earlier[-1].end
    while at < first.start:
        if (online := inputs.advice.online.get(at, {}).get(name)) is None:
            return None
        if online != status.online:
            status = UnitStatus(online, at)
        at += first.length
    return status


def _keep_committed(
    statuses: Statuses, horizon: Horizon, initial: Sequence[InitialCondition]
) -> None:
    """What has begun cannot be undone, and a revision before a kept commitment switches none.

    Only a pin at 0 stops a unit partway through an interval.
    """
    committed = {c.start: c.statuses for c in horizon.inputs.history.commitments}
    following = horizon.following
    for i, unit in enumerate(horizon.inputs.fleet.units):
        if not unit.switchable:
            continue
        for t, span in enumerate(horizon.intervals[: horizon.job.commits]):
            if (status := committed.get(span.start, {}).get(unit.name)) is None:
                continue
            has_begun = span.start < horizon.job.now
            is_new = status.began_by(span.start)
            runs_on = has_begun and (is_new or not horizon.pinned_mw[t, i] <= 0)
            has_stopped = has_begun and is_new and not initial[i].is_found_on
            statuses.must_be_on[t, i] |= status.online and (runs_on or following is not None)
            statuses.must_be_off[t, i] = not status.online and (
                has_stopped or following is not None
            )
        if following and (after := following.statuses.get(unit.name)):
            statuses.stops_after[i] = not after.online and after.began_by(following.start)


def _trip_time(horizon: Horizon, name: str, before: UnitStatus | None) -> datetime | None:
    """When an outage stops a unit that is running or committed to, partway through an interval."""
    job = horizon.job
    end = horizon.intervals[: job.least_count][-1].end
    committed = [c for c in horizon.inputs.history.commitments if c.start >= job.start]
    for outage in horizon.available.outages(name):
        if job.start < outage.start < end:
            orders = [mw for c in committed for since, mw in c.orders(name) if since < outage.start]
            if any(orders) or (before and before.online):
                return outage.start
    return None


def _stop_time(inputs: Inputs, job: Job, name: str, is_pinned_off: bool) -> datetime | None:
    """When a pin stops a unit, or has stopped it, partway through the first interval."""
    revised = inputs.history.commitment_at(job.start)
    if not (job.commits and revised and (status := revised.statuses.get(name))):
        return None
    stopped = (job.now if is_pinned_off else None) if status.online else status.since
    return stopped if stopped and stopped > job.start else None


def _notices(horizon: Horizon, initial: Sequence[InitialCondition]) -> list[Notice]:
    job = horizon.job
    is_rolling = job.commits and job.watch_from
    last_start = job.start + (job.count - 1) * horizon.intervals[0].length
    longest_hours = max((last_start - job.now) / HOUR, 0.0)
    notices = []
    for unit, condition in zip(horizon.inputs.fleet.generators, initial, strict=True):
        name = unit.name
        if (
            is_rolling
            and unit.switching
            and unit.switching.notice_hours > longest_hours + SOON_HOURS
        ):
            message = (
                f"{name!r} needs more notice than the {60 * longest_hours:.0f} minutes until the "
                "horizon's last interval, so it cannot start"
            )
            notices.append(Notice("notice_beyond_horizon", message, unit=name))
        if unit.switching and condition.status is None:
            message = f"nothing tells whether {name!r} is on, so it begins either way at no cost"
            notices.append(Notice("status_unknown", message, unit=name))
        elif condition.is_found_on:
            message = f"{name!r} is running though it was committed off, so it counts as on"
            notices.append(Notice("unit_running", message, unit=name))
    return notices
