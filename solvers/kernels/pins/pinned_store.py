"""A pinned store: as near each pin as its energy allows, and the earlier pin first.

A battery of 10 MWh is empty, and is pinned at 4 MW for three hours this evening. It is filled by
then, and gives 4, 4 and 2. Within the store's limits, its level follows

    level_t = kept · level_t-1 - used(P_t) + inflow_t
    used(P) = hours · P / discharge_efficiency if P > 0, else hours · P · charge_efficiency
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.problem.arrays import Floats
from solvers.problem.storage import Storage

_ROUNDING_MWH = 1e-9


class StoreTrajectory(NamedTuple):
    """Arrays have the shape (T,), or (T, S) for all stores.

    From the levels between the last two, the later pins are kept. They are without the interval's
    inflow.
    """

    mw: Floats  # NaN where there is no pin
    least_mwh: Floats
    most_mwh: Floats

    @classmethod
    def free(cls, shape: tuple[int, ...]) -> "StoreTrajectory":
        return cls(np.full(shape, np.nan), np.full(shape, -np.inf), np.full(shape, np.inf))


class PinnedStore:
    """Walks the lowest and the highest level that a store can have through the horizon."""

    def __init__(self, storage: Storage, s: int, interval_hours: float) -> None:
        hours = storage.hours(interval_hours)[:, s]
        self._store = store = storage.stores[s]
        self._initial_mwh = storage.initial_mwh[s]
        self._first_mw = storage.first_mw[s]
        self._least_mw, self._most_mw = -storage.max_charge_mw[:, s], storage.max_discharge_mw[:, s]
        self._inflow_mwh = storage.inflow_mw[:, s] * hours
        self._kept = (1 - store.leak_per_h) ** hours
        self._charged = hours * store.charge_efficiency
        self._drawn = hours / store.discharge_efficiency

    def trajectory(self, pinned_mw: Floats) -> StoreTrajectory:
        mw = np.full(len(pinned_mw), np.nan)
        floor_mwh = np.full(len(pinned_mw), -np.inf)
        low = high = self._initial_mwh
        for t, (pin_mw, lasting) in enumerate(zip(pinned_mw, self._lasting_mwh(), strict=True)):
            floor = min(lasting, high)  # one that is below it sinks no further
            low, high = low * self._kept[t], high * self._kept[t]
            if t == 0 and not math.isnan(self._first_mw):
                mw[t] = math.nan if math.isnan(pin_mw) else self._first_mw
                low = high = self._with_inflow(t, low - self._used_mwh(t, self._first_mw))
            elif math.isnan(pin_mw):
                idle = self._with_inflow(t, low)
                low = max(self._after(t, low, self._most_mw[t]), min(self._store.min_mwh, idle))
                high = self._after(t, high, self._least_mw[t])
            else:
                most_mw = self._setpoint_mw(t, high + self._inflow_mwh[t] - floor)
                least_mw = self._setpoint_mw(t, min(low - self._store.max_mwh, 0.0))
                mw[t] = max(min(pin_mw, most_mw, self._most_mw[t]), least_mw, self._least_mw[t])
                high = self._after(t, high, mw[t])
                floor_mwh[t] = min(floor, high)
                low = max(self._after(t, low, mw[t]), floor_mwh[t])
        return StoreTrajectory(mw, *self._ways_to(mw, floor_mwh))

    def _lasting_mwh(self) -> list[float]:
        """The least level in each interval that its leak need never take below its minimum."""
        levels_mwh = []
        mwh = self._store.min_mwh
        for t in reversed(range(len(self._kept))):
            levels_mwh.append(mwh)
            before_mwh = mwh + self._used_mwh(t, self._least_mw[t]) - self._inflow_mwh[t]
            mwh = max(before_mwh / self._kept[t], self._store.min_mwh)
        return levels_mwh[::-1]

    def _used_mwh(self, t: int, mw: float) -> float:
        return float(mw * (self._drawn if mw > 0 else self._charged)[t])

    def _setpoint_mw(self, t: int, used_mwh: float) -> float:
        return float(used_mwh / (self._drawn if used_mwh > 0 else self._charged)[t])

    def _with_inflow(self, t: int, mwh: float) -> float:
        return float(min(mwh + self._inflow_mwh[t], max(self._store.max_mwh, mwh)))

    def _after(self, t: int, mwh: float, mw: float) -> float:
        return self._with_inflow(t, min(mwh - self._used_mwh(t, mw), max(self._store.max_mwh, mwh)))

    def _ways_to(self, mw: Floats, floor_mwh: Floats) -> tuple[Floats, Floats]:
        least_mwh, most_mwh = np.empty((2, len(mw)))
        low = -math.inf
        high = math.inf
        full = self._store.max_mwh
        for t in reversed(range(len(mw))):
            low = max(low, floor_mwh[t])
            inflow_mwh = self._inflow_mwh[t]
            least_mwh[t] = low if low > full + _ROUNDING_MWH else low - inflow_mwh
            most_mwh[t] = high if high > full - _ROUNDING_MWH else high - inflow_mwh
            if mw[t] < 0:
                most_mwh[t] = min(most_mwh[t], full)
            ends_mw = (self._least_mw[t], self._most_mw[t]) if math.isnan(mw[t]) else (mw[t],) * 2
            low = (least_mwh[t] + self._used_mwh(t, ends_mw[0])) / self._kept[t]
            high = (most_mwh[t] + self._used_mwh(t, ends_mw[1])) / self._kept[t]
        return least_mwh, most_mwh
