"""A store under the rule: it charges on cheap power, and covers what the others cannot."""

import sys

from scheduler.backtest.rule.merit import Offer
from scheduler.backtest.rule.thresholds import Thresholds
from solvers.problem.storage import Storage

_AFTER_ALL_ELSE = sys.float_info.max


class Battery:
    """`begin` an interval, read what it offers, and `run` it."""

    def __init__(self, storage: Storage, number: int, member: int, hours: float) -> None:
        self._storage = storage
        self._number = number  # among the stores
        self._hours = hours
        self.member = member
        self.store = storage.stores[number]
        self.level_mwh = float(storage.initial_mwh[number])

    def begin(self, t: int, thresholds: Thresholds) -> None:
        store = self.store
        self._kept_mwh = self.level_mwh * (1 - store.leak_per_h) ** self._hours
        self._inflow_mwh = float(self._storage.inflow_mw[t, self._number]) * self._hours
        self._charge_mw = float(self._storage.max_charge_mw[t, self._number])
        self._discharge_mw = float(self._storage.max_discharge_mw[t, self._number])
        floor_mwh = store.min_mwh + thresholds.floor_ratio * (store.max_mwh - store.min_mwh)
        self.low_mw = self._ending_at(store.max_mwh + self._inflow_mwh)  # inflow may spill
        self.high_mw = max(self._ending_at(store.min_mwh), self.low_mw)
        full_mw = self._ending_at(store.max_mwh)
        floor_mw = self._ending_at(floor_mwh)
        spare_mwh = (self._kept_mwh + self._inflow_mwh - floor_mwh) * store.discharge_efficiency
        self.lasting_mw = min(
            max(spare_mwh / max(thresholds.cover_hours, self._hours), self.low_mw, 0.0),
            self.high_mw,
        )
        charging = thresholds.charge_price
        round_trip = store.charge_efficiency * store.discharge_efficiency
        discharging = max(charging / round_trip + store.cost_per_mwh, charging)
        idle_mw = min(max(0.0, full_mw), floor_mw)
        self.offers = [
            Offer(min(store.cost_per_mwh, charging), self.member, self.low_mw, full_mw),
            Offer(charging, self.member, full_mw, idle_mw),
            Offer(discharging, self.member, idle_mw, floor_mw),
            Offer(_AFTER_ALL_ELSE, self.member, floor_mw, self.high_mw),
        ]

    def _ending_at(self, level_mwh: float) -> float:
        """The setpoint that comes nearest to leaving so much."""
        drawn_mw = (self._kept_mwh + self._inflow_mwh - level_mwh) / self._hours
        if drawn_mw > 0:
            return min(drawn_mw * self.store.discharge_efficiency, self._discharge_mw)
        return max(drawn_mw / self.store.charge_efficiency, -self._charge_mw)

    def level_after(self, mw: float) -> float:
        store = self.store
        drawn_mw = mw / store.discharge_efficiency if mw > 0 else mw * store.charge_efficiency
        level_mwh = self._kept_mwh - drawn_mw * self._hours
        return min(level_mwh + self._inflow_mwh, max(store.max_mwh, level_mwh))

    def held_mw(self, mw: float) -> float:
        store = self.store
        lasting_mwh = (self.level_after(mw) - store.min_mwh) * store.discharge_efficiency
        room_mw = min(self._discharge_mw - mw, store.max_reserve_mw)
        return max(min(room_mw, lasting_mwh / store.reserve_hours), 0.0)

    def run(self, mw: float) -> None:
        self.level_mwh = self.level_after(mw)
