"""The energy in stores, which ties each interval of a schedule to all before it."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solvers.kernels.pins.pinned_store import StoreTrajectory
from solvers.problem.arrays import Floats
from solvers.problem.storage import Storage
from solvers.runtime.jit import kernel


@dataclass(frozen=True, eq=False)
class Stores:
    """Arrays have the shape (S,) or (T, S). Levels are at the end of an interval."""

    storage: Storage
    columns: slice  # of a schedule
    idle_mw: Floats  # the output that stands for a setpoint of 0
    hours: float
    kept: Floats  # the share of its energy that an interval leaves in a store
    charged: Floats  # MWh for each MW, as is the next
    drawn: Floats
    lasting: Floats  # MW of reserve for each MWh
    min_mwh: Floats  # as built, as is the next
    max_mwh: Floats
    least_mwh: Floats  # (T, S), as are the next three: what is asked
    most_mwh: Floats
    floor_mwh: Floats  # what holds whatever gives way: the limits, or where an idle store would be
    ceiling_mwh: Floats
    final_mwh: Floats
    trajectory: StoreTrajectory  # what pins ask, which holds too

    @classmethod
    def of(
        cls, storage: Storage, columns: slice, hours: float, trajectory: StoreTrajectory | None
    ) -> Self:
        def each(key: str) -> Floats:
            return np.array([getattr(store, key) for store in storage.stores], dtype=np.float64)

        every = np.zeros_like(storage.inflow_mw)
        stores = cls(
            storage=storage,
            columns=columns,
            idle_mw=each("max_charge_mw"),
            hours=hours,
            kept=(1 - each("leak_per_h")) ** hours,
            charged=hours * each("charge_efficiency"),
            drawn=hours / each("discharge_efficiency"),
            lasting=each("discharge_efficiency") / each("reserve_hours"),
            min_mwh=each("min_mwh"),
            max_mwh=each("max_mwh"),
            least_mwh=every + each("min_mwh"),
            most_mwh=every + each("max_mwh"),
            floor_mwh=every - np.inf,
            ceiling_mwh=every + np.inf,
            final_mwh=storage.final_mwh,
            trajectory=trajectory or StoreTrajectory.free(every.shape),
        )
        _, idle_mwh = stores.walk(stores._settled(every))
        return replace(
            stores,
            floor_mwh=np.minimum(stores.least_mwh, idle_mwh),
            ceiling_mwh=np.maximum(stores.most_mwh, idle_mwh),
        )

    def _settled(self, wish_mw: Floats) -> Floats:
        first_mw = self.storage.first_mw
        return np.vstack([np.where(np.isnan(first_mw), wish_mw[0], first_mw), wish_mw[1:]])

    def setpoints_mw(self, schedule: Floats) -> Floats:
        return schedule[:, self.columns] - self.idle_mw

    def walk(self, wish_mw: Floats) -> tuple[Floats, Floats]:
        """The setpoints, changed to keep pins, floors and ceilings; and the levels."""
        storage = self.storage
        inflow_mwh = storage.inflow_mw * self.hours
        by_interval = np.array(
            [wish_mw, inflow_mwh, self.floor_mwh, self.ceiling_mwh, *self.trajectory]
        )
        fixed = np.array([storage.initial_mwh, self.kept, self.charged, self.drawn, self.max_mwh])
        given_mw, level_mwh = np.empty((2, *wish_mw.shape))
        _walk(by_interval, fixed, given_mw, level_mwh)
        return given_mw, level_mwh

    def within_limits(self, schedule: Floats) -> Floats:
        """The schedule, with no store charged past its ceiling or drawn below its floor."""
        storage, cut = self.storage, schedule.copy()
        wish_mw = self.setpoints_mw(schedule).clip(-storage.max_charge_mw, storage.max_discharge_mw)
        cut[:, self.columns] = self.walk(self._settled(wish_mw))[0] + self.idle_mw
        return cut

    def outside_mwh(self, level_mwh: Floats) -> Floats:
        """(T, S)"""
        return np.maximum(self.least_mwh - level_mwh, level_mwh - self.most_mwh).clip(min=0.0)

    def backed_mw(self, level_mwh: Floats) -> Floats:
        """(T, S): the most reserve that its energy lets each store hold."""
        backed: Floats = ((level_mwh - self.min_mwh) * self.lasting).clip(min=0.0)
        return backed

    def relaxed(self, level_mwh: Floats) -> Self:
        return replace(
            self,
            least_mwh=np.minimum(self.least_mwh, level_mwh),
            most_mwh=np.maximum(self.most_mwh, level_mwh),
            floor_mwh=np.minimum(self.floor_mwh, level_mwh),
            final_mwh=np.minimum(self.final_mwh, level_mwh[-1]),
        )


@kernel
def _walk(by_interval: Floats, fixed: Floats, given_mw: Floats, level_mwh: Floats) -> None:
    for s in range(given_mw.shape[1]):
        level, kept, charged, drawn, full = (
            fixed[0, s],
            fixed[1, s],
            fixed[2, s],
            fixed[3, s],
            fixed[4, s],
        )
        for t in range(len(given_mw)):
            level, mw, inflow = level * kept, by_interval[0, t, s], by_interval[1, t, s]
            spare, excess = level - by_interval[5, t, s], level - by_interval[6, t, s]
            mw = min(mw, spare / (drawn if spare > 0 else charged))
            mw = max(mw, excess / (drawn if excess > 0 else charged))
            if not math.isnan(by_interval[4, t, s]):
                mw = by_interval[4, t, s]
            elif mw > 0:
                mw = min(mw, max(level + inflow - by_interval[2, t, s], 0.0) / drawn)
            else:
                mw = max(mw, min(level - by_interval[3, t, s], 0.0) / charged)
            level -= mw * (drawn if mw > 0 else charged)
            level = min(level + inflow, max(full, level))
            given_mw[t, s], level_mwh[t, s] = mw, level
