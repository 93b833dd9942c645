"""What the history holds, in the form that charts take."""

import math
from collections.abc import Sequence
from datetime import datetime

from scheduler.reports.history.slots import Slot
from scheduler.store.reports.overview import Interval
from solvers.problem.arrays import Floats

Metered = dict[datetime, dict[str, float]]  # mean MW by an interval's start, and by member


def committed_intervals(slots: Sequence[Slot]) -> list[Interval]:
    return [
        Interval(
            committed=True,
            end=own.end,
            setpoints_mw=dict(zip(own.orders.names, own.orders.setpoint_mw, strict=True)),
            limited_by={},
            result=own.result,
            violations=own.violations,
            statuses={},
            stored_mwh={
                name: mwh
                for name, mwh in zip(own.orders.names, own.orders.stored_mwh, strict=True)
                if mwh is not None
            },
            prices=own.prices,
            binding_lines=(),
            bus_prices=None,
        )
        for slot in slots
        if (own := slot.settled)
    ]


def metered_of(slots: Sequence[Slot], names: Sequence[str], metered_mw: Floats) -> Metered:
    """`metered_mw` has a row for each slot and a column for each name, and NaN for no reading."""
    return {
        slot.start: {name: mw for name, mw in zip(names, row, strict=True) if not math.isnan(mw)}
        for slot, row in zip(slots, metered_mw.tolist(), strict=True)
    }
