"""Trips and failed starts that only the telemetry shows (dispatch rule 12).

Gas, with a minimum of 30 MW, is committed on from 10:00 and reads 0 at 10:20. That is under half
its minimum, and past the grace. So it is out from 10:20 until a revision has turned it off.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from scheduler.domain.calendar.times import EPOCH, FOREVER, iso
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.fleet.unit_keys import UnitKeys
from scheduler.domain.records.events import Trip
from scheduler.domain.records.inputs import Availability, Commitment, History, Notice, Reading
from scheduler.planning.inputs.readings import readings_of

_MOMENT = timedelta(seconds=1)


@dataclass(frozen=True)
class _Order:
    since: datetime
    is_on: bool


def with_trips(
    fleet: Fleet, history: History, now: datetime, grace: timedelta
) -> tuple[History, list[Notice]]:
    """The history with an outage for each trip, and without the readings that are not to count.

    Those are the ones that show a trip, and those of a unit that is still starting or stopping.
    """
    outages = []
    notices = {}  # the last of each unit
    passed_over = set()
    for unit in fleet.units:
        if not unit.switchable or not (readings := readings_of(unit, history)):
            continue
        orders = _orders(unit, history.commitments)
        for reading in readings:
            at = min(reading.measured_at, now)
            mw = reading.output_mw or 0.0
            if (order := next((o for o in reversed(orders) if o.since < at), None)) is None:
                continue
            is_early = at < order.since + grace
            if is_early and (mw < unit.min_mw or not order.is_on):
                passed_over.add((unit.name, reading))
            elif order.is_on and mw < unit.min_mw / 2:
                passed_over.add((unit.name, reading))
                answer = next((o for o in orders if o.since > order.since), None)
                until = max(now if answer is None else min(answer.since, now), at + _MOMENT)
                outages.append(Availability(unit.name, at, until, max_mw=0.0, issued_at=FOREVER))
                if answer is None or (answer.since > now and not answer.is_on):
                    notices[unit.name] = _notice(unit, order, reading, readings, history)

    def kept(readings: Mapping[str, Sequence[Reading]]) -> dict[str, list[Reading]]:
        left = {n: [r for r in rows if (n, r) not in passed_over] for n, rows in readings.items()}
        return {name: rows for name, rows in left.items() if rows}

    shown = replace(
        history,
        availability=[*history.availability, *outages],
        fresh_readings=kept(history.fresh_readings),
        used_readings=kept(history.used_readings),
    )
    return shown, list(notices.values())


def _orders(unit: UnitKeys, commitments: Sequence[Commitment]) -> list[_Order]:
    """Each start and stop, as it was in force at the time, revisions included."""
    orders: list[_Order] = []
    for commitment in commitments:
        if (status := commitment.statuses.get(unit.name)) is None:
            continue
        setpoints = commitment.orders(unit.name)
        for since, mw in setpoints:
            is_last = since == setpoints[-1][0]
            is_on = mw > 0 or (is_last and status.online and unit.min_mw == 0)
            is_restart = is_on and since == commitment.start and status.began_by(since)
            if not orders:
                is_unchanged = is_on == status.online and not status.began_by(commitment.start)
                orders.append(_Order((status.since or EPOCH) if is_unchanged else since, is_on))
            elif orders[-1].is_on != is_on or is_restart:
                orders.append(_Order(since, is_on))
    return orders


def _notice(
    unit: UnitKeys, order: _Order, reading: Reading, readings: Sequence[Reading], history: History
) -> Notice:
    """It failed to start if the start is in the recent history, and it was never seen to run."""
    has_run = order.since < history.commitments[0].start or any(
        order.since < earlier.measured_at < reading.measured_at
        and (earlier.output_mw or 0.0) >= unit.min_mw / 2
        for earlier in readings
    )
    kind, what = (Trip.RUNNING, "has tripped") if has_run else (Trip.STARTING, "failed to start")
    message = (
        f"{unit.name!r} {what}: it reads {reading.output_mw:g} MW at {iso(reading.measured_at)}"
    )
    return Notice(kind, message, unit=unit.name)
