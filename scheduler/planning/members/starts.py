"""What is settled about starts and stops before a plan is made (dispatch rules 12 to 14)."""

import bisect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from scheduler.domain.records.events import Event, UnitEvent, UnitStatus
from scheduler.domain.records.inputs import Inputs, Job, Notice
from scheduler.planning.inputs.availability import Available
from scheduler.planning.state.initial_conditions import InitialCondition
from solvers.problem.arrays import Bools
from solvers.problem.dispatch import Problem
from solvers.problem.switching import SOON_HOURS, Statuses
from solvers.problem.units import Unit

_HOUR = timedelta(hours=1)


@dataclass(frozen=True, eq=False)
class Starts:
    statuses: Statuses
    first_start: Sequence[
        datetime
    ]  # when each unit's run begins if it starts in the first interval
    firm: Sequence[UnitEvent]  # the starts that are, outside the horizon too
    trips: Mapping[
        str, datetime
    ]  # or stops by a pin, within an interval; time off counts from there
    notices: Sequence[Notice]


def settle_starts(
    inputs: Inputs,
    job: Job,
    edges: Sequence[datetime],
    origins: Sequence[InitialCondition],
    available: Available,
    pinned_off: Bools,
) -> Starts:
    """`edges` are the starts of the horizon's intervals, and its end. `pinned_off` is (T, M)."""
    units = inputs.fleet.generators
    before = [origin.status for origin in origins]
    if job.day:
        before = [_as_advised(inputs, u.name, job.start, edges[1] - edges[0]) for u in units]
    statuses = Statuses.of(
        [unit.switching for unit in units],
        np.array([max((start - job.now) / _HOUR, 0.0) for start in edges[:-1]]),
        was_on=[math.nan if own is None else own.online for own in before],
        lasted_hours=[
            max((job.start - own.since) / _HOUR, 0.0) if own and own.since else math.inf
            for own in before
        ],
    )
    firm, column = _firm_starts(inputs, job), {unit.name: i for i, unit in enumerate(units)}
    for event in firm:
        t, i = bisect.bisect_left(edges, event.interval_start), column[event.unit]
        if event.interval_start >= job.start and t < len(edges) - 1:
            statuses.may_start[t, i] = True
            statuses.must_be_on[t, i] = not pinned_off[_least_run(units[i], edges, t), i].any()
    _keep_committed(statuses, inputs, job, edges, origins, pinned_off)
    trips = {}
    for i, unit in enumerate(units):
        if unit.switching and (
            tripped := _trip_time(inputs, job, available, unit.name, before[i], edges)
            or _stop_time(inputs, job, unit.name, pinned_off[0, i])
        ):
            rested = tripped + timedelta(hours=unit.switching.min_down_hours)
            resting = slice(bisect.bisect(edges, tripped), bisect.bisect_left(edges, rested))
            statuses.may_start[resting, i], trips[unit.name] = False, tripped
    horizon = job.count * (edges[1] - edges[0]) if job.commits and job.watch_from else None
    return Starts(
        statuses,
        _first_starts(inputs, job),
        firm,
        trips,
        [] if job.day else _notices(units, origins, horizon),
    )


def _least_run(unit: Unit, edges: Sequence[datetime], t: int) -> slice:
    """The intervals for which a start in interval t keeps a unit on."""
    end = edges[t] + timedelta(hours=unit.switching.min_up_hours if unit.switching else 0)
    return slice(t, max(bisect.bisect_left(edges, end), t + 1))


def _first_starts(inputs: Inputs, job: Job) -> list[datetime]:
    """A start in an interval that has begun counts from when it was ordered."""
    told = next((c.statuses for c in inputs.history.commitments if c.start == job.start), {})
    ordered = (
        own.since if (own := told.get(name)) and own.online else None
        for name in inputs.fleet.unit_names
    )
    return [max(since or job.now, job.start) for since in ordered]


def with_late_runs(
    problem: Problem, online: Bools, starts: Starts, start: datetime
) -> Problem | None:
    """The problem with each late start held for its whole minimum run; None if they all are."""
    held = starts.statuses.must_be_on.copy()
    for i in np.flatnonzero(online[0] & ~problem.online_before(online)[0]).tolist():
        if own := problem.units[i].switching:
            hours = (starts.first_start[i] - start) / _HOUR + own.min_up_hours
            held[: math.ceil(hours / problem.interval_hours - SOON_HOURS), i] = True
    if not (held & ~starts.statuses.must_be_on & ~online & ~problem.out).any():
        return None
    return replace(problem, statuses=replace(starts.statuses, must_be_on=held))


def _as_advised(
    inputs: Inputs, name: str, start: datetime, interval: timedelta
) -> UnitStatus | None:
    """Where the commitments and then the advice leave a unit by a time; None if they stop short."""
    earlier = [c for c in inputs.history.commitments if c.start < start and name in c.statuses]
    if not earlier:
        return None
    status, at = earlier[-1].statuses[name], earlier[-1].end
    while at < start:
        if (online := inputs.advice.online.get(at, {}).get(name)) is None:
            return None
        status, at = status if online == status.online else UnitStatus(online, at), at + interval
    return status


def _firm_starts(inputs: Inputs, job: Job) -> list[UnitEvent]:
    """Those that are committed, were published as firm, or have come inside their notice."""
    notice = {u.name: u.switching.notice_hours for u in inputs.fleet.generators if u.switching}
    commitments = inputs.history.commitments
    committed = [
        UnitEvent(commitment.start, name, Event.START, firm=True)
        for commitment in commitments
        for name, status in commitment.statuses.items()
        if status.online and status.began_by(commitment.start)
    ]
    taken = {commitment.start for commitment in commitments}
    advised = [
        replace(own, firm=True)
        for own in inputs.advice.events
        if own.event == Event.START
        and own.interval_start not in taken
        and (own.firm or max((own.interval_start - job.now) / _HOUR, 0) < notice.get(own.unit, 0))
    ]
    skipped = [own for own in inputs.advice.events if own.firm] if job.skips_ahead else []
    ahead = [own for own in [*committed, *advised] if own.interval_start >= job.start]
    return [
        e
        for e in [*(own for own in skipped if own.interval_start < job.start), *ahead]
        if e.unit in notice
    ]


def _keep_committed(
    statuses: Statuses,
    inputs: Inputs,
    job: Job,
    edges: Sequence[datetime],
    origins: Sequence[InitialCondition],
    pinned_off: Bools,
) -> None:
    """What has begun cannot be undone, and a revision before a kept commitment switches none.

    Only a pin at 0 stops a unit partway through an interval.
    """
    committed = {commitment.start: commitment.statuses for commitment in inputs.history.commitments}
    following = committed.get(edges[-1]) if len(edges) - 1 == job.commits else None
    for i, (unit, origin) in enumerate(zip(inputs.fleet.units, origins, strict=True)):
        for t, start in enumerate(edges[: job.commits] if unit.switchable else ()):
            if (told := committed.get(start, {}).get(unit.name)) is None:
                continue
            has_begun, has_stopped = (
                start < job.now,
                told.began_by(start) and not origin.is_found_on,
            )
            runs_on = has_begun and (told.began_by(start) or not pinned_off[t, i])
            statuses.must_be_on[t, i] |= told.online and (runs_on or following is not None)
            statuses.must_be_off[t, i] = not told.online and (
                (has_begun and has_stopped) or following is not None
            )
        if following and unit.switchable and (then := following.get(unit.name)):
            statuses.stops_after[i] = not then.online and then.began_by(edges[-1])


def _trip_time(
    inputs: Inputs,
    job: Job,
    available: Available,
    name: str,
    before: UnitStatus | None,
    edges: Sequence[datetime],
) -> datetime | None:
    """When an outage stops a unit that is running or committed to, partway through an interval."""
    committed = [c for c in inputs.history.commitments if c.start >= job.start]
    for outage in available.outages(name):
        if job.start < outage.start < edges[min(max(job.commits, 1), len(edges) - 1)]:
            orders = [mw for c in committed for since, mw in c.orders(name) if since < outage.start]
            if any(orders) or (before and before.online):
                return outage.start
    return None


def _stop_time(inputs: Inputs, job: Job, name: str, is_pinned_off: bool) -> datetime | None:
    """When a pin stops a unit, or has stopped it, partway through the first interval."""
    told = next(
        (c.statuses.get(name) for c in inputs.history.commitments if c.start == job.start), None
    )
    if told is None or not job.commits:
        return None
    stopped = (job.now if is_pinned_off else None) if told.online else told.since
    return stopped if stopped and stopped > job.start else None


def _notices(
    units: Sequence[Unit], origins: Sequence[InitialCondition], horizon: timedelta | None
) -> list[Notice]:
    notices = []
    for unit, origin in zip(units, origins, strict=True):
        if horizon and unit.switching and unit.switching.notice_hours >= horizon / _HOUR:
            message = (
                f"{unit.name!r} needs more notice than the horizon is long, so it cannot start"
            )
            notices.append(Notice("notice_beyond_horizon", message, unit=unit.name))
        if unit.switching and origin.status is None:
            message = (
                f"nothing tells whether {unit.name!r} is on, so it begins either way at no cost"
            )
            notices.append(Notice("status_unknown", message, unit=unit.name))
        elif origin.is_found_on:
            message = f"{unit.name!r} is running though it was committed off, so it counts as on"
            notices.append(Notice("unit_running", message, unit=unit.name))
    return notices
