"""Where a unit is, found by walking through what happened to it in time order (dispatch rule 3).

A unit is taken to do as it was told, until an outage or a reading shows otherwise. From then on it
follows its setpoints as fast as it can, until it has caught up. Coal, with a minimum of 100 and a
ramp of 30, was told 400 MW and then was out until 13:00. It has 100 MW at 14:00, and 130 at 15:00.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import StrEnum

from scheduler.domain.calendar.times import HOUR
from scheduler.domain.records.inputs import Reading, Span
from solvers.problem.units import Unit
from solvers.problem.verdict import TOLERANCE_MW


class Source(StrEnum):
    COMMITMENT = "commitment"
    TELEMETRY = "telemetry"
    HELD = "held"  # the last commitment, from before some missed intervals
    OUTAGE = "outage"
    ADVICE = "advice"  # for a day-ahead plan
    INITIAL = "initial"
    FREE = "free"


@dataclass(frozen=True)
class Position:
    source: Source
    output_mw: float | None  # None if it could be anywhere
    is_out: bool = False  # so that it comes back by rule 6, and not by its ramp

    @property
    def is_off_track(self) -> bool:
        return self.source in (Source.TELEMETRY, Source.OUTAGE)


@dataclass(frozen=True)
class Leg:
    """One interval of a unit's trajectory, committed or missed."""

    span: Span
    unit: Unit  # as it was then
    orders: Sequence[tuple[datetime, float]]  # each setpoint, and from when; none if missed

    def towards(self, mw: float, setpoint_mw: float, time: timedelta) -> float:
        up, down = self.reach(time)
        return min(max(setpoint_mw, mw - down), mw + up)

    def reach(self, time: timedelta) -> tuple[float, float]:
        """How far the unit can rise, and fall."""
        if (hours := time / HOUR) <= 0:
            return 0.0, 0.0
        return self.unit.ramp_up_mw_per_h * hours, self.unit.ramp_down_mw_per_h * hours


@dataclass(frozen=True)
class Sighting:
    """A reading, carried on to a later moment of its leg."""

    output_mw: float
    is_on_track: bool


class Trajectory:
    """One unit's way from leg to leg."""

    def __init__(self, initial_mw: float | None, tolerance_mw: float) -> None:
        self._tolerance_mw = tolerance_mw
        self.position = Position(Source.FREE if initial_mw is None else Source.INITIAL, initial_mw)
        self._held = self.position  # what it keeps to while no interval is committed

    def walk(self, leg: Leg, outage_from: datetime | None, reading: Reading | None) -> None:
        """`outage_from` is the start of the leg's last outage, and `reading` its last reading."""
        if leg.orders:
            setpoint_mw = leg.orders[-1][1]
            ordered = Position(Source.COMMITMENT, setpoint_mw, setpoint_mw == 0 < leg.unit.min_mw)
            self._held = replace(ordered, source=Source.HELD)
        else:
            ordered = self._held
        if reading and not (outage_from and outage_from >= reading.measured_at):
            self.position = self._as_read(leg, ordered, reading, was_out=outage_from is not None)
        elif outage_from:
            is_ordered = ordered.output_mw == 0
            self.position = Position(
                ordered.source if is_ordered else Source.OUTAGE, 0.0, is_out=True
            )
        elif self.position.is_off_track and not ordered.is_out:
            self.position = self._catching_up(leg, ordered)
        else:
            self.position = ordered

    def _catching_up(self, leg: Leg, ordered: Position) -> Position:
        before = self.position
        if before.source == Source.TELEMETRY and not leg.orders:
            return before  # nothing new has been asked of it
        aim_mw = leg.unit.max_mw if ordered.output_mw is None else ordered.output_mw
        if before.is_out:
            mw = min(aim_mw, leg.unit.start_limit_mw(leg.span.length / HOUR))
        else:
            mw = leg.towards(before.output_mw or 0.0, aim_mw, leg.span.length)
        return ordered if abs(mw - aim_mw) <= TOLERANCE_MW else Position(before.source, mw)

    def _as_read(self, leg: Leg, ordered: Position, reading: Reading, *, was_out: bool) -> Position:
        mw = max(reading.output_mw or 0.0, 0.0)
        if leg.orders:
            mw = self.sight(leg, reading, leg.span.end).output_mw
        is_near = (
            ordered.output_mw is not None and abs(mw - ordered.output_mw) <= self._tolerance_mw
        )
        if is_near:
            return ordered
        is_out = was_out or ordered.is_out or self.position.is_out
        return Position(Source.TELEMETRY, mw, is_out and mw < leg.unit.min_mw)

    def sight(self, leg: Leg, reading: Reading, until: datetime) -> Sighting:
        """Carry a reading on through a committed leg, which the unit began at `position`.

        A unit that has strayed stays where it was read, until it is given another setpoint.
        """
        at = min(reading.measured_at, until)
        mw = max(reading.output_mw or 0.0, 0.0)
        so_far = [ordered_mw for since, ordered_mw in leg.orders if since < at] or [
            leg.orders[0][1]
        ]
        setpoint_mw = so_far[-1]
        near_mw = self._tolerance_mw
        passed = [*so_far, *([] if self.position.output_mw is None else [self.position.output_mw])]
        is_on_track = (
            min(passed) - near_mw <= mw <= max(passed) + near_mw
            and abs(leg.towards(mw, setpoint_mw, leg.span.end - at) - setpoint_mw) <= near_mw
        )
        if abs(mw - setpoint_mw) <= near_mw:
            mw = setpoint_mw
        aim_mw = setpoint_mw if is_on_track else mw
        for since, setpoint_mw in leg.orders[len(so_far) :]:
            if since <= until:
                mw = leg.towards(mw, aim_mw, since - at)
                at = since
                aim_mw = setpoint_mw
        if aim_mw == 0 < leg.unit.min_mw:  # an outage beats the ramp
            return Sighting(0.0, is_on_track)
        return Sighting(leg.towards(mw, aim_mw, until - at), is_on_track)


def recovery_time(unit: Unit) -> timedelta:
    """How long after an outage a unit may still be resting or below a setpoint, up to two days."""
    range_mw = unit.max_mw - unit.min_mw
    ramp = unit.ramp_up_mw_per_h
    rising_hours = (range_mw / ramp if ramp else math.inf) if range_mw else 0.0
    resting_hours = unit.switching.min_down_hours if unit.switching else 0.0
    return timedelta(hours=min(max(rising_hours, resting_hours), 48))
