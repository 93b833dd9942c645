"""Where each unit's ramp starts from (dispatch rule 3)."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

from scheduler.domain.fleet import UnitKeys
from scheduler.domain.records import Commitment, Inputs, Notice, Reading
from solvers.problem.arrays import Bools

_PLAUSIBLE = (-0.1, 1.5)  # of a unit's maximum; a reading beyond is a fault of the meter


class Source(StrEnum):
    COMMITMENT = "commitment"
    TELEMETRY = "telemetry"
    HELD = "held"  # the last commitment, from before some missed intervals
    OUTAGE = "outage"
    ADVICE = "advice"  # for a day-ahead plan
    INITIAL = "initial"
    FREE = "free"


@dataclass(frozen=True)
class Origin:
    source: Source
    output_mw: float | None
    was_out: bool = False


def origins(
    inputs: Inputs, start: datetime, out_before: Bools, tolerance_mw: float
) -> tuple[list[Origin], list[Notice]]:
    """An origin for each unit. `out_before` marks those on outage in the interval before."""
    earlier = [commitment for commitment in inputs.commitments if commitment.start < start]
    notices = [
        Notice(
            "unknown_unit", f"ignored telemetry for {name!r}, which is not in the fleet", unit=name
        )
        for name in sorted(set(inputs.telemetry) - set(inputs.fleet.unit_names))
    ]
    found = []
    for unit, was_out in zip(inputs.fleet.units, out_before, strict=True):
        origin = _expected(unit, earlier, start, was_out)
        if (measured_mw := inputs.measured_origins.get(unit.name)) is not None and not was_out:
            origin = Origin(
                Source.TELEMETRY, measured_mw, origin.was_out and measured_mw < unit.min_mw
            )
        if reading := inputs.telemetry.get(unit.name):
            mw = reading.output_mw
            if mw is None or not _PLAUSIBLE[0] * unit.max_mw <= mw <= _PLAUSIBLE[1] * unit.max_mw:
                message = f"ignored the reading of {'NULL' if mw is None else mw} for {unit.name!r}"
                notices.append(Notice("bad_telemetry", message, unit=unit.name))
            elif not (was_out and _predates_outage(unit.name, inputs, reading)):
                origin = _measured(
                    unit, origin, inputs, start, (reading.measured_at, max(mw, 0.0)), tolerance_mw
                )
        found.append(origin)
    return found, notices


def _predates_outage(name: str, inputs: Inputs, reading: Reading) -> bool:
    outages = (row for row in inputs.availability if row.unit == name and row.max_mw == 0)
    return (
        min((row.starts_at for row in outages), default=reading.measured_at) >= reading.measured_at
    )


def _measured(
    unit: UnitKeys,
    expected: Origin,
    inputs: Inputs,
    start: datetime,
    reading: tuple[datetime, float],
    tolerance_mw: float,
) -> Origin:
    """The origin that a reading shows, once the unit has followed what was committed after it."""
    measured_at, mw = reading
    ranges = _on_track_mw(unit.name, expected, inputs, start, measured_at)
    if any(low - tolerance_mw <= mw <= high + tolerance_mw for low, high in ranges):
        return expected
    for commitment in inputs.commitments:
        if measured_at < commitment.start < start and unit.name in commitment.setpoints_mw:
            hours, told_mw = (
                commitment.length / timedelta(hours=1),
                commitment.setpoints_mw[unit.name],
            )
            up, down = (
                math.inf if ramp is None else ramp * hours
                for ramp in (unit.ramp_up_mw_per_h, unit.ramp_down_mw_per_h)
            )
            mw = told_mw and min(max(told_mw, mw - down), mw + up)
    if expected.output_mw is not None and abs(mw - expected.output_mw) <= tolerance_mw:
        return expected
    return Origin(Source.TELEMETRY, mw, expected.was_out and mw < unit.min_mw)


def _expected(unit: UnitKeys, earlier: Sequence[Commitment], start: datetime, out: bool) -> Origin:
    mw = earlier[-1].setpoints_mw.get(unit.name) if earlier else None
    if out and mw != 0:
        return Origin(Source.OUTAGE, 0.0, was_out=True)
    if mw is not None:
        source = Source.COMMITMENT if earlier[-1].end >= start else Source.HELD
        return Origin(source, mw, was_out=mw == 0)
    return Origin(Source.FREE if unit.initial_mw is None else Source.INITIAL, unit.initial_mw)


def _on_track_mw(
    name: str, origin: Origin, inputs: Inputs, start: datetime, measured_at: datetime
) -> list[tuple[float, float]]:
    """The ranges in which a reading shows a unit doing as it was told at the time.

    That is at the setpoint then in force, or on its way to one that is now being revised.
    """
    ranges = []
    for commitment in inputs.commitments:
        if commitment.start <= measured_at <= commitment.end:
            then = [setpoints for until, setpoints in commitment.replaced if measured_at <= until]
            if (mw := [*then, commitment.setpoints_mw][0].get(name)) is not None:
                begun_mw = origin.output_mw if commitment.start == start else None
                ends = (mw, mw if begun_mw is None else begun_mw)
                ranges.append((min(ends), max(ends)))
    return ranges


def day_ahead_origins(inputs: Inputs, before: datetime, out_before: Bools) -> list[Origin]:
    """From what is committed or advised for the interval `before` the day; else free."""
    committed = next((c.setpoints_mw for c in inputs.commitments if c.start == before), None)
    source = Source.ADVICE if committed is None else Source.COMMITMENT
    known = committed or inputs.advice.setpoints_mw.get(before, {})
    return [
        Origin(Source.OUTAGE, 0.0, was_out=True)
        if was_out
        else Origin(source if name in known else Source.FREE, known.get(name), known.get(name) == 0)
        for name, was_out in zip(inputs.fleet.unit_names, out_before, strict=True)
    ]


def summary(found: Sequence[Origin]) -> Source:
    """One word for a run: telemetry if any unit used it, or else the source that most did."""
    sources = Counter(origin.source for origin in found)
    return Source.TELEMETRY if Source.TELEMETRY in sources else sources.most_common(1)[0][0]
