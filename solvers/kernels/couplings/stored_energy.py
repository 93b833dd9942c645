"""The energy in stores, which ties each interval of a schedule to all before it.

With the setpoint p, the level at the end of interval t is

    e[t] = kept · e[t - 1] - (drawn if p > 0 else charged) · p + inflow - spill

where only inflow may spill, and only from a store that is full.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from solvers.kernels.pins.pinned_store import StoreTrajectory
from solvers.problem.arrays import Floats
from solvers.problem.priority import Priority
from solvers.problem.storage import Storage
from solvers.runtime.jit import kernel


class Flow(NamedTuple):
    """The coefficients of the equation above, each of shape (T, S)."""

    kept: Floats
    charged: Floats  # MWh for each MW, as is the next
    drawn: Floats
    inflow_mwh: Floats


@dataclass(frozen=True, eq=False)
class Stores:
    """Levels are at the end of an interval."""

    storage: Storage
    columns: slice  # of a schedule
    flow: Flow
    idle_mw: Floats  # (S,), as are the next three: the output that stands for a setpoint of 0
    lasting: Floats  # MW of reserve for each MWh
    min_mwh: Floats  # as built, as is the next
    max_mwh: Floats
    least_mwh: Floats  # (T, S), as are the next three: what is asked
    most_mwh: Floats
    floor_mwh: Floats  # what holds whatever gives way: the limits, or where an idle store would be
    ceiling_mwh: Floats
    trajectory: StoreTrajectory  # what pins ask, which holds too

    @classmethod
    def of(
        cls, storage: Storage, columns: slice, interval_hours: float, pins: StoreTrajectory | None
    ) -> Self:
        each = storage.each
        hours = storage.hours(interval_hours)
        zeros = np.zeros_like(hours)
        stores = cls(
            storage=storage,
            columns=columns,
            flow=Flow(
                kept=(1 - each("leak_per_h")) ** hours,
                charged=hours * each("charge_efficiency"),
                drawn=hours / each("discharge_efficiency"),
                inflow_mwh=hours * storage.inflow_mw,
            ),
            idle_mw=each("max_charge_mw"),
            lasting=each("discharge_efficiency") / each("reserve_hours"),
            min_mwh=each("min_mwh"),
            max_mwh=each("max_mwh"),
            least_mwh=zeros + each("min_mwh"),
            most_mwh=zeros + each("max_mwh"),
            floor_mwh=zeros - np.inf,
            ceiling_mwh=zeros + np.inf,
            trajectory=pins or StoreTrajectory.free(zeros.shape),
        )
        _, idle_mwh = stores.walk(stores._with_first_settled(zeros))
        return replace(
            stores,
            floor_mwh=np.minimum(stores.least_mwh, idle_mwh),
            ceiling_mwh=np.maximum(stores.most_mwh, idle_mwh),
        )

    def _with_first_settled(self, wish_mw: Floats) -> Floats:
        first_mw = self.storage.first_mw
        return np.vstack([np.where(np.isnan(first_mw), wish_mw[0], first_mw), wish_mw[1:]])

    def setpoints_mw(self, schedule: Floats) -> Floats:
        return schedule[:, self.columns] - self.idle_mw

    def levels_mwh(self, schedule: Floats) -> Floats:
        return self.walk(self.setpoints_mw(schedule))[1]

    def walk(self, wish_mw: Floats) -> tuple[Floats, Floats]:
        """The setpoints, changed to keep pins, floors and ceilings; and the levels."""
        given_mw = np.array(wish_mw, dtype=np.float64, order="C")
        level_mwh = np.empty_like(given_mw)
        # Stacked, so that the kernel always gets arrays of one layout.
        limits = np.array([self.floor_mwh, self.ceiling_mwh, *self.trajectory], order="C")
        ends_mwh = np.array([self.storage.initial_mwh, self.max_mwh], order="C")
        _walk(np.array(self.flow, order="C"), limits, ends_mwh, given_mw, level_mwh)
        return given_mw, level_mwh

    def within_limits(self, schedule: Floats) -> Floats:
        """The schedule, with no store charged past its ceiling or drawn below its floor."""
        wish_mw = self.setpoints_mw(schedule).clip(*self.storage.range_mw)
        cut = schedule.copy()
        cut[:, self.columns] = self.walk(self._with_first_settled(wish_mw))[0] + self.idle_mw
        return cut

    def backed_mw(self, level_mwh: Floats) -> Floats:
        """(T, S): the most reserve that its energy lets each store hold."""
        backed: Floats = ((level_mwh - self.min_mwh) * self.lasting).clip(min=0.0)
        return backed

    def add_unmet(self, unmet: Floats, schedule: Floats) -> None:
        wish_mw = self.setpoints_mw(schedule)
        given_mw, level_mwh = self.walk(wish_mw)
        outside_mwh = np.maximum(self.least_mwh - level_mwh, level_mwh - self.most_mwh)
        unmet[Priority.PHYSICAL] += np.abs(given_mw - wish_mw).sum(axis=1)
        unmet[Priority.STORE_LIMITS] += outside_mwh.clip(min=0.0).sum(axis=1)

    def relaxed(self, schedule: Floats) -> Self:
        level_mwh = self.levels_mwh(schedule)
        return replace(
            self,
            least_mwh=np.minimum(self.least_mwh, level_mwh),
            most_mwh=np.maximum(self.most_mwh, level_mwh),
            floor_mwh=np.minimum(self.floor_mwh, level_mwh),
        )


_KEPT, _CHARGED, _DRAWN, _INFLOW = range(4)
_FLOOR, _CEILING, _PINNED, _LEAST_FOR_PINS, _MOST_FOR_PINS = range(5)
_INITIAL, _FULL = range(2)


@kernel
def _walk(flow: Floats, limits: Floats, ends: Floats, given_mw: Floats, level_mwh: Floats) -> None:
    """`given_mw` comes with the wishes, and leaves with what each store can follow."""
    for s in range(given_mw.shape[1]):
        level = ends[_INITIAL, s]
        for t in range(len(given_mw)):
            charged, drawn = flow[_CHARGED, t, s], flow[_DRAWN, t, s]
            inflow = flow[_INFLOW, t, s]
            level *= flow[_KEPT, t, s]
            spare = level - limits[_LEAST_FOR_PINS, t, s]
            excess = level - limits[_MOST_FOR_PINS, t, s]
            mw = min(given_mw[t, s], spare / (drawn if spare > 0 else charged))
            mw = max(mw, excess / (drawn if excess > 0 else charged))
            if not math.isnan(limits[_PINNED, t, s]):
                mw = limits[_PINNED, t, s]
            elif mw > 0:
                mw = min(mw, max(level + inflow - limits[_FLOOR, t, s], 0.0) / drawn)
            else:
                mw = max(mw, min(level - limits[_CEILING, t, s], 0.0) / charged)
            level -= mw * (drawn if mw > 0 else charged)
            level = min(level + inflow, max(ends[_FULL, s], level))
            given_mw[t, s] = mw
            level_mwh[t, s] = level
