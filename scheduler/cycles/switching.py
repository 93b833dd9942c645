"""The statuses and events that a decision comes to."""

from datetime import timedelta

import numpy as np

from scheduler.cycles.decision import Decision
from scheduler.domain.events import Event, UnitEvent, UnitStatus
from scheduler.domain.records import Job
from scheduler.settings import ScheduleSettings


def statuses_of(decision: Decision, count: int) -> list[dict[str, UnitStatus]]:
    """For each of the first intervals: whether each unit is on, and since when if it switches."""
    plan, units = decision.plan, decision.plan.problem.units
    current: list[UnitStatus | None] = [None] * len(units)
    if plan.switching:
        current = list(plan.switching.before)
    trips = plan.switching.trips if plan.switching else {}
    length = timedelta(hours=plan.problem.interval_hours)
    found = []
    for start, online in zip(plan.starts[:count], decision.solution.online.tolist(), strict=False):
        for i, (unit, before) in enumerate(zip(units, current, strict=True)):
            tripped = trips.get(unit.name)
            if tripped and start <= tripped < start + length:
                current[i] = UnitStatus(False, tripped)
            elif not (unit.switching and before):
                current[i] = UnitStatus(online[i])
            elif before.online != online[i]:
                current[i] = UnitStatus(online[i], start)
        found.append({u.name: own for u, own in zip(units, current, strict=True) if own})
    return found


def events_of(decision: Decision, job: Job, schedule: ScheduleSettings) -> list[UnitEvent]:
    """A start is firm from the last cycle that can still give the plant its notice."""
    plan, online, problem = decision.plan, decision.solution.online, decision.plan.problem
    if plan.switching is None or job.day:
        return []
    starts, end = plan.starts, plan.starts[-1] + schedule.interval
    next_cycle = job.start + job.commits * schedule.interval - schedule.lead
    events = []
    for t, i in np.argwhere((online != problem.online_before(online)) & problem.switchable):
        unit, event = problem.units[i], Event.START if online[t, i] else Event.STOP
        notice = timedelta(hours=unit.switching.notice_hours if unit.switching else 0)
        is_told = (
            event == Event.START and starts[t] - max(next_cycle, min(job.now, starts[t])) < notice
        )
        events.append(UnitEvent(starts[t], unit.name, event, bool(t < job.commits or is_told)))
    # A hole in the forecast can end the horizon before a start that the plant has been told of.
    return events + [
        own for own in plan.switching.firm if job.watch_from and own.interval_start >= end
    ]
