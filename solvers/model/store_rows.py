"""Stores in a programme.

A linear programme may charge and discharge at once, or spill from a store that is not full, to be
rid of energy. No setpoint can say that. Where it would overfill a store, the programme is
*restricted* to one way in each such interval, by a rule of thumb or by a binary.
"""

import numpy as np

from solvers.kernels.couplings.stored_energy import Stores
from solvers.kernels.limits import ROUNDING_MW
from solvers.kernels.packed import FEASIBLE_MW
from solvers.model.linear import Linear, Terms
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.problem.priority import Priority


class StoreRows:
    """Arrays have the shape (T, S)."""

    def __init__(self, host: Linear, stores: Stores) -> None:
        self._host, self._stores, storage = host, stores, stores.storage
        every = np.arange(host.intervals * host.members).reshape(host.intervals, -1)
        self.cells = every[:, stores.columns]
        self._interval, self._inflow_mwh = (
            self.cells // host.members,
            storage.inflow_mw * stores.hours,
        )
        least_mwh, most_mwh = stores.least_mwh.copy(), stores.most_mwh
        least_mwh[-1] = np.maximum(least_mwh[-1], stores.final_mwh)
        self._range_mwh = (
            (stores.floor_mwh, stores.ceiling_mwh) if host.soft else (least_mwh, most_mwh)
        )
        self._charge = host.add_own(0.0, storage.max_charge_mw)
        self._discharge = host.add_own(0.0, storage.max_discharge_mw)
        self._spill, self.level = (
            host.add_own(0.0, self._inflow_mwh),
            host.add_own(*self._range_mwh),
        )
        self._before = np.vstack([np.full_like(self.level[:1], -1), self.level[:-1]])
        self._carried_mwh = np.where(self._before < 0, storage.initial_mwh * stores.kept, 0.0)
        self._is_one_way, self.has_binaries = np.zeros(self.cells.shape, np.bool_), False
        self._add_energy()
        if host.soft:
            self._ask(
                Priority.STORE_LIMITS, stores.floor_mwh < stores.least_mwh, stores.least_mwh, 1
            )
            self._ask(Priority.STORE_LIMITS, stores.ceiling_mwh > most_mwh, most_mwh, -1)
            is_final = (self._interval == host.intervals - 1) & (least_mwh > stores.least_mwh)
            self._ask(Priority.FINAL_LEVEL, is_final, least_mwh, 1)
        self.unbacked = self._add_reserve()

    def _add_energy(self) -> None:
        host, stores, none = self._host, self._stores, np.zeros(self.cells.shape)
        ways = Terms.of((self._charge, 1), (self._discharge, -1))
        host.couple(none, none, ways, setpoint=Terms.of((self.cells, 1)))
        change = Terms.of(
            (self.level, 1),
            (self._before, -stores.kept),
            (self._charge, -stores.charged),
            (self._discharge, stores.drawn),
            (self._spill, 1),
        )
        added_mwh = self._inflow_mwh + self._carried_mwh
        self._energy_rows = host.couple(added_mwh, added_mwh, change).reshape(none.shape)

    def _ask(self, priority: Priority, where: Bools, limit_mwh: Floats, sign: int) -> None:
        """A least level if `sign` is 1, and a highest if it is -1, which may give way."""
        if where.any():
            slack = self._host.add_slack(priority, self._interval[where])
            terms = Terms.of((self.level[where], -sign), (slack, -1))
            self._host.couple(-np.inf, -sign * limit_mwh[where], terms)

    def _add_reserve(self) -> Ints:
        """A column for the part of a store's headroom that its energy does not back, or -1."""
        host, stores, reserve = self._host, self._stores, self._host.packed.reserve
        holds = (reserve.required[:, None] > 0) & (reserve.most[:, stores.columns] > 0)
        unbacked = np.full(self.cells.shape, -1)
        if holds.any():
            using = Terms.of((host.reserve_rows[self._interval[holds]], 1))
            unbacked[holds] = host.add_own(0.0, np.full(holds.sum(), np.inf), using)
            lasting = (stores.lasting * (stores.least_mwh >= stores.min_mwh))[holds]
            terms = Terms.of((unbacked[holds], -1), (self.level[holds], -lasting))
            held = Terms.of((self.cells[holds], 1))
            host.couple(-np.inf, -lasting * stores.least_mwh[holds], terms, reserve=held)
        return unbacked

    def worth(self, row_dual: Floats) -> Floats:
        """What one more MWh in each store would save."""
        return -row_dual[self._energy_rows]

    def overfilled(self, schedule: Floats) -> Bools:
        """(S,)"""
        wish_mw = self._stores.setpoints_mw(schedule)
        cut_mw: Floats = (self._stores.walk(wish_mw)[0] - wish_mw).max(axis=0)
        return cut_mw > FEASIBLE_MW / 10

    def restrict(self, values: Floats, like: Floats, which: Bools) -> bool:
        """Let these stores go, where they went both ways, only as they can in the schedule `like`.

        Say whether that is news.
        """
        stores = self._stores
        mw, level_mwh = stores.walk(stores.setpoints_mw(like))
        charge, discharge = values[self._charge], values[self._discharge]
        wastes = np.minimum(charge, discharge) > ROUNDING_MW / 10
        wastes |= (values[self._spill] > ROUNDING_MW / 10) & (
            level_mwh < stores.max_mwh - ROUNDING_MW
        )
        wastes |= (values[self._spill] > 0) & (values[self.level] < stores.max_mwh - ROUNDING_MW)
        wastes &= which & ~self._is_one_way
        charges = np.where(np.abs(mw) > ROUNDING_MW, mw < 0, charge > discharge)
        self._hold(wastes, charges, level_mwh >= stores.max_mwh - ROUNDING_MW)
        return bool(wastes.any())

    def _hold(self, where: Bools, charges: Bools, is_full: Bools) -> None:
        host, (least_mwh, most_mwh) = self._host, self._range_mwh
        host.limit_columns(np.where(charges, self._discharge, self._charge)[where], 0.0, 0.0)
        host.limit_columns(self._spill[where & ~is_full], 0.0, 0.0)
        spills = where & is_full & (self._inflow_mwh > 0)
        full_mwh = np.maximum(least_mwh, np.minimum(self._stores.max_mwh, most_mwh))
        host.limit_columns(self.level[spills], full_mwh[spills], most_mwh[spills])
        self._is_one_way |= where

    def add_binaries(self) -> Ints:
        """Make the stores exact: 1 for charging, and for being full where there is inflow."""
        host, stores, storage = self._host, self._stores, self._stores.storage
        both = (storage.max_charge_mw > 0) & (storage.max_discharge_mw > 0)
        both &= stores.charged < stores.drawn
        spills = (self._inflow_mwh > 0) & storage.max_charge_mw.any(axis=0)
        charges, is_full = (host.add_own(0.0, np.ones(own.sum())) for own in (both, spills))
        charge_mw, discharge_mw = storage.max_charge_mw[both], storage.max_discharge_mw[both]
        full_mwh = np.broadcast_to(stores.max_mwh, spills.shape)[spills]
        for high, terms in (
            (0 * charge_mw, [(self._charge[both], 1), (charges, -charge_mw)]),
            (discharge_mw, [(self._discharge[both], 1), (charges, discharge_mw)]),
            (0 * full_mwh, [(self._spill[spills], 1), (is_full, -self._inflow_mwh[spills])]),
            (0 * full_mwh, [(self.level[spills], -1), (is_full, full_mwh)]),
        ):
            host.couple(-np.inf, high, Terms.of(*terms))  # type: ignore[arg-type]
        self._is_one_way[:] = self.has_binaries = True
        return np.append(charges, is_full)
