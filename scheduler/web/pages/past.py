"""What the history holds, in the form that charts take."""

import math
from collections.abc import Sequence
from datetime import datetime

from scheduler.reports.history.metering import Meters
from scheduler.reports.history.slots import Slot
from scheduler.store.reports.overview import Interval
from scheduler.store.reports.past import Settled

Metered = dict[datetime, dict[str, float]]  # mean MW by an interval's start, and by member


def committed_intervals(slots: Sequence[Slot]) -> list[Interval]:
    return [_as_interval(slot.settled) for slot in slots if slot.settled]


def _as_interval(settled: Settled) -> Interval:
    names, setpoint_mw, _, stored_mwh = settled.orders
    levels = zip(names, stored_mwh, strict=True)
    return Interval(
        committed=True,
        end=settled.end,
        setpoints_mw=dict(zip(names, setpoint_mw, strict=True)),
        result=settled.result,
        violations=settled.violations,
        stored_mwh={name: mwh for name, mwh in levels if mwh is not None},
        prices=settled.prices,
    )


def metered_of(slots: Sequence[Slot], names: Sequence[str], meters: Meters) -> Metered:
    """`meters` has a row for each slot and a column for each name."""
    return {
        slot.start: {name: mw for name, mw in zip(names, row, strict=True) if not math.isnan(mw)}
        for slot, row in zip(slots, meters.mean_mw.tolist(), strict=True)
    }
