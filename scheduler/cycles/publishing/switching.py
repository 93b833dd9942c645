"""The statuses and events that a decision comes to."""

from datetime import timedelta

import numpy as np

from scheduler.cycles.decision import Decision
from scheduler.domain.records.events import Event, UnitEvent, UnitStatus
from scheduler.domain.records.inputs import Job
from scheduler.settings import ScheduleSettings


def statuses_of(decision: Decision, count: int) -> list[dict[str, UnitStatus]]:
    """For each of the first intervals: whether each member is on, and since when."""
    plan, switching, units = decision.plan, decision.plan.switching, decision.plan.problem.units
    current, length = list(plan.statuses_before), timedelta(hours=plan.problem.interval_hours)
    found: list[dict[str, UnitStatus]] = []
    for start, online in zip(plan.starts[:count], decision.solution.online.tolist(), strict=False):
        for i, (unit, before) in enumerate(zip(units, current, strict=True)):
            tripped = switching.trips.get(unit.name) if switching else None
            if tripped and start <= tripped < start + length and not online[i]:
                current[i] = UnitStatus(False, tripped)
            elif before is None:
                current[i] = UnitStatus(online[i])
            elif before.online != online[i]:
                is_first_start = online[i] and unit.switching and not found
                current[i] = UnitStatus(
                    online[i], switching.first_start[i] if switching and is_first_start else start
                )
        of_all = {name: UnitStatus(is_on) for name, is_on in decision.online[start].items()}
        found.append(of_all | {u.name: own for u, own in zip(units, current, strict=True) if own})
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
    # A run out of turn, or cut short by a hole, must not lose a start that the plant was told of.
    outside = [own for own in plan.switching.firm if not job.start <= own.interval_start < end]
    return events + outside if job.watch_from else events
