"""The statuses and events that a decision comes to."""

from datetime import timedelta

import numpy as np

from scheduler.cycles.decision import Decision
from scheduler.domain.records.events import Event, UnitEvent, UnitStatus
from scheduler.domain.records.inputs import Job
from scheduler.settings import ScheduleSettings


def statuses_of(decision: Decision, count: int) -> list[dict[str, UnitStatus]]:
    """For each of the first intervals: whether each member is on, and since when."""
    plan = decision.plan
    switching = plan.switching
    length = timedelta(hours=plan.problem.interval_hours)
    current = list(plan.statuses_before)
    by_interval = []
    for t, start in enumerate(plan.starts[:count]):
        statuses = {name: UnitStatus(is_on) for name, is_on in decision.online[start].items()}
        for i, (unit, status) in enumerate(zip(plan.problem.units, current, strict=True)):
            is_on = statuses[unit.name].online
            tripped = switching.trips.get(unit.name) if switching else None
            if tripped and start <= tripped < start + length and not is_on:
                status = UnitStatus(False, tripped)
            elif status is None:
                status = UnitStatus(is_on)
            elif status.online != is_on:
                is_first_start = is_on and unit.switching and t == 0
                since = switching.first_start[i] if switching and is_first_start else start
                status = UnitStatus(is_on, since)
            current[i] = statuses[unit.name] = status
        by_interval.append(statuses)
    return by_interval


def events_of(decision: Decision, job: Job, schedule: ScheduleSettings) -> list[UnitEvent]:
    """A start is firm from the last cycle that can still give the plant its notice."""
    plan = decision.plan
    problem = plan.problem
    online = decision.solution.online
    if plan.switching is None or job.day:
        return []
    starts = plan.starts
    next_cycle = job.start + job.commits * schedule.interval - schedule.lead
    events = []
    for t, i in np.argwhere((online != problem.online_before(online)) & problem.switchable):
        unit = problem.units[i]
        event = Event.START if online[t, i] else Event.STOP
        notice = timedelta(hours=unit.switching.notice_hours if unit.switching else 0)
        next_chance = max(next_cycle, min(job.now, starts[t]))
        is_told = event == Event.START and starts[t] - next_chance < notice
        events.append(UnitEvent(starts[t], unit.name, event, bool(t < job.commits or is_told)))
    # A run out of turn, or cut short by a hole, must not lose a start that the plant was told of.
    end = starts[-1] + schedule.interval
    outside = [firm for firm in plan.switching.firm if not job.start <= firm.interval_start < end]
    return events + outside if job.watch_from else events
