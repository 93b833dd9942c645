"""`/api/v1/schedule`: what is committed, then what is advised."""

import re
from datetime import datetime
from typing import Annotated

from pydantic import Field

from scheduler.domain.calendar.moments import parse_moment
from scheduler.domain.calendar.times import FOREVER, iso
from scheduler.domain.errors import InputError
from scheduler.domain.records.inputs import Span
from scheduler.domain.validation import MAX_NAME_LENGTH, Name, find_name, natural_order
from scheduler.store.inputs.fleets import latest_fleet
from scheduler.store.reports.window import Scheduled, read_window
from scheduler.web.api.endpoint import Endpoint, Model, Next, ParameterError, Time, next_path
from scheduler.web.visit import Visit

MOST_INTERVALS = 600  # in one answer
MOST_SETPOINTS = 30_000


class Query(Model):
    start: Annotated[str, Field(alias="from", examples=["-24h"])] = "now"
    """Begin with the interval that runs at this time: ISO 8601 (UTC without an offset), `now`,
    `+2h`, `-30m`, or `16:00` today in the fleet's zone."""
    to: Annotated[str | None, Field(examples=["+6h"])] = None
    """Leave out the intervals that start at this time or later. Unset, the plan's end."""
    unit: Annotated[Name, Field(min_length=1, max_length=MAX_NAME_LENGTH)] | None = None
    """Give only the setpoints of this unit, store or tie."""


class Setpoint(Model):
    unit: str
    """A unit, store or tie."""
    setpoint_mw: float
    """Negative for charging and export."""
    online: bool
    stored_mwh: float | None
    """A store's energy at the interval's end."""
    limited_by: str | None
    """The first limit that a committed setpoint touches, such as `maximum` or `ramp_up`."""


class Violation(Model):
    """A limit that gave way."""

    kind: str
    unit: str | None
    """The unit, store, group or line, if the limit has one."""
    amount_mw: float


class Interval(Model):
    interval_start: Time
    interval_end: Time
    committed: bool
    """False for advice, which a later run may change."""
    run_id: int
    """The run that last set it."""
    demand_mw: float
    loss_mw: float
    shortfall_mw: float
    """Demand that is not served."""
    surplus_mw: float
    reserve_mw: float
    """The reserve that is required."""
    held_reserve_mw: float
    cost: float
    price: float | None
    """The cost of the next MWh."""
    co2_t: float | None
    curtailed_mw: float | None
    """Wind and sun that are left unused."""
    violations: list[Violation]
    setpoints: list[Setpoint]


class Schedule(Model):
    fleet: str
    now: Time
    intervals: list[Interval]
    """In time order. One that was missed is absent."""
    next: Next


def read(visit: Visit, query: Query) -> Schedule:
    name = visit.settings.fleet.name
    start = _moment(visit, "from", query.start)
    end = FOREVER if query.to is None else _moment(visit, "to", query.to)
    if end <= start:
        raise ParameterError("to", f"to: must be after `from`, which is {iso(start)}")
    with visit.reading() as connection:
        fleet = latest_fleet(connection, name)
        members = fleet.member_names if fleet else []
        most = min(MOST_INTERVALS, MOST_SETPOINTS // max(len(members), 1))
        window = read_window(connection, name, Span(start, end), most, query.unit)
    if query.unit is not None and not window.intervals:  # else it may be of an earlier version
        try:
            find_name(query.unit, members)
        except InputError as error:
            raise ParameterError("unit", f"unit: {error}") from None
    fixed_end = {} if query.to is None else {"to": iso(end)}
    rest = window.next_start and next_path(**{"from": iso(window.next_start)}, **fixed_end)
    intervals = list(map(_interval, window.intervals))
    return Schedule(fleet=name, now=visit.now, intervals=intervals, next=rest)


def _moment(visit: Visit, parameter: str, text: str) -> datetime:
    """A plus sign that was not escaped in the URL arrives as a space."""
    text = re.sub(r"(^|(?<=now)) (?=\d+(\.\d+)?[dhms])", "+", text)
    text = re.sub(r"(:\d\d(?:\.\d+)?) (?=\d\d(:?\d\d)?$)", r"\1+", text)
    try:
        return parse_moment(text, parameter, visit.now, visit.settings.fleet.zone)
    except InputError as error:
        raise ParameterError(parameter, str(error)) from None


def _interval(scheduled: Scheduled) -> Interval:
    commitment = scheduled.setpoints
    setpoints = [
        Setpoint(
            unit=unit,
            setpoint_mw=commitment.setpoints_mw[unit],
            online=commitment.statuses[unit].online,
            stored_mwh=commitment.stored_mwh.get(unit),
            limited_by=commitment.limited_by.get(unit),
        )
        for unit in sorted(commitment.setpoints_mw, key=natural_order)
    ]
    violations = sorted(scheduled.violations, key=lambda row: row["id"])
    return Interval.model_validate(
        {
            **scheduled.result,
            "interval_end": commitment.end,
            "committed": scheduled.committed,
            "violations": [dict(row) for row in violations],
            "setpoints": setpoints,
        }
    )


ENDPOINT = Endpoint("schedule", "What is committed, then the latest advice", Query, Schedule, read)
