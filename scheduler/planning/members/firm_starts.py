"""The starts that no plan may take away (dispatch rule 14)."""

from dataclasses import replace

from scheduler.domain.calendar.times import HOUR
from scheduler.domain.records.events import Event, UnitEvent
from scheduler.domain.records.inputs import Inputs, Job
from scheduler.planning.members.kind import Horizon


def firm_starts(horizon: Horizon) -> list[UnitEvent]:
    """Those that are committed, were published as firm, or have come inside their notice.

    Any that lies before the plan is only to be handed on, by a run out of turn.
    """
    inputs = horizon.inputs
    job = horizon.job
    notice = {u.name: u.switching.notice_hours for u in inputs.fleet.generators if u.switching}
    committed = [
        UnitEvent(commitment.start, name, Event.START, firm=True)
        for commitment in inputs.history.commitments
        for name, status in commitment.statuses.items()
        if status.online and status.began_by(commitment.start) and name in notice
    ]
    advised = [event for event in _advised_starts(inputs) if event.unit in notice]
    inside_notice = [
        replace(event, firm=True)
        for event in advised
        if event.firm or max((event.interval_start - job.now) / HOUR, 0) < notice[event.unit]
    ]
    passed = [event for event in advised if event.firm and event.interval_start < job.start]
    return [
        *(event for event in passed if _is_to_come(event, job)),
        *(replace(event, interval_start=job.start) for event in passed if _is_owed(event, horizon)),
        *(event for event in [*committed, *inside_notice] if event.interval_start >= job.start),
    ]


def _advised_starts(inputs: Inputs) -> list[UnitEvent]:
    taken = {commitment.start for commitment in inputs.history.commitments}
    starts = (event for event in inputs.advice.events if event.event == Event.START)
    return [event for event in starts if event.interval_start not in taken]


def _is_to_come(event: UnitEvent, job: Job) -> bool:
    return job.skips_ahead or (job.present is not None and job.present <= event.interval_start)


def _is_owed(event: UnitEvent, horizon: Horizon) -> bool:
    """Whether its interval was missed, and no outage or pin at 0 has taken it away since."""
    history = horizon.inputs.history
    job = horizon.job
    due = event.interval_start
    last = history.commitment_before(job.start)
    if job.day or last is None or due < last.end:
        return False
    outages = horizon.available.outages(event.unit)
    pins = (pin for pin in history.pins if pin.unit == event.unit and pin.mw == 0)
    was_out = any(outage.start < job.start and outage.end > due for outage in outages)
    return not (was_out or any(pin.overlaps(due, job.start) for pin in pins))
