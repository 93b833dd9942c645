"""Where each unit's ramp starts from (dispatch rule 3)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from scheduler.fleet import UnitKeys
from scheduler.records import Commitment, Inputs, Notice, Reading
from solvers.arrays import Bools

_PLAUSIBLE = (-0.1, 1.5)  # of a unit's maximum; a reading beyond is a fault of the meter


class Source(StrEnum):
    COMMITMENT = "commitment"
    TELEMETRY = "telemetry"
    HELD = "held"  # the last commitment, from before some missed intervals
    OUTAGE = "outage"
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
        if reading := inputs.telemetry.get(unit.name):
            mw = reading.output_mw
            if mw is None or not _PLAUSIBLE[0] * unit.max_mw <= mw <= _PLAUSIBLE[1] * unit.max_mw:
                message = f"ignored the reading of {'NULL' if mw is None else mw} for {unit.name!r}"
                notices.append(Notice("bad_telemetry", message, unit=unit.name))
            elif all(
                abs(max(mw, 0.0) - expected) > tolerance_mw
                for expected in _on_track_mw(unit, origin, earlier, reading)
            ):
                origin = Origin(Source.TELEMETRY, max(mw, 0.0), origin.was_out and mw < unit.min_mw)
        found.append(origin)
    return found, notices


def _expected(unit: UnitKeys, earlier: Sequence[Commitment], start: datetime, out: bool) -> Origin:
    mw = earlier[-1].setpoints_mw.get(unit.name) if earlier else None
    if out and mw != 0:
        return Origin(Source.OUTAGE, 0.0, was_out=True)
    if mw is not None:
        source = Source.COMMITMENT if earlier[-1].end >= start else Source.HELD
        return Origin(source, mw, was_out=mw == 0)
    return Origin(Source.FREE if unit.initial_mw is None else Source.INITIAL, unit.initial_mw)


def _on_track_mw(
    unit: UnitKeys, origin: Origin, earlier: Sequence[Commitment], reading: Reading
) -> list[float]:
    """The outputs at which a reading shows a unit doing as it was told.

    With short intervals, the last commitment may not have begun when the reading was taken.
    A unit that matched the commitment then in force has not strayed.
    """
    return [
        commitment.setpoints_mw[unit.name]
        for commitment in earlier[:-1]
        if commitment.start <= reading.measured_at <= commitment.end
        and unit.name in commitment.setpoints_mw
    ] + ([] if origin.output_mw is None else [origin.output_mw])


def summary(found: Sequence[Origin]) -> Source:
    """One word for a run: telemetry if any unit used it, or else the source that most did."""
    sources = Counter(origin.source for origin in found)
    return Source.TELEMETRY if Source.TELEMETRY in sources else sources.most_common(1)[0][0]
