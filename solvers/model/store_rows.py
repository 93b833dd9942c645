"""Stores in the linear model. For each store and interval, with all columns at least 0:

    setpoint = discharge - charge
    level[t] = kept · level[t - 1] + charged · charge - drawn · discharge + inflow - spill
    least <= level <= most,   spill <= inflow
    reserve <= lasting · (level - least)

A linear programme may charge and discharge at once, or spill from a store that is not full, to be
rid of energy. No setpoint can say that. Where it would overfill a store, the programme is
*restricted* to one way in each such interval, by a rule of thumb or by a binary.
"""

import numpy as np

from solvers.kernels.couplings.stored_energy import Stores
from solvers.kernels.limits import ROUNDING_MW
from solvers.kernels.packed import FEASIBLE_MW
from solvers.model.linear import LinearModel
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.problem.constraints import Quantity, Terms, cells_of
from solvers.problem.priority import Priority


class StoreRows:
    """Arrays have the shape (T, S)."""

    def __init__(self, model: LinearModel, stores: Stores) -> None:
        self._model = model
        self._stores = stores
        self.cells = cells_of(model.intervals, model.members)[:, stores.columns]
        self.has_binaries = False
        self._is_one_way = np.zeros(self.cells.shape, np.bool_)
        self._range_mwh = stores.least_mwh, stores.most_mwh
        if model.soft:
            self._range_mwh = stores.floor_mwh, stores.ceiling_mwh
        self._charge = model.add_auxiliary(0.0, stores.storage.max_charge_mw)
        self._discharge = model.add_auxiliary(0.0, stores.storage.max_discharge_mw)
        self._spill = model.add_auxiliary(0.0, stores.flow.inflow_mwh)
        self.level = model.add_auxiliary(*self._range_mwh)
        model.level_column[:, stores.columns] = self.level
        self._energy_rows = self._add_energy()
        if model.soft:
            self._add_soft_limit(stores.floor_mwh < stores.least_mwh, stores.least_mwh, -1)
            self._add_soft_limit(stores.ceiling_mwh > stores.most_mwh, stores.most_mwh, 1)
        self._add_reserve()

    def _add_energy(self) -> Ints:
        flow = self._stores.flow
        zeros = np.zeros(self.cells.shape)
        ways = Terms.of((self._charge, 1), (self._discharge, -1))
        self._model.constrain(zeros, zeros, ways, {Quantity.SETPOINT: Terms.of((self.cells, 1))})
        level_before = np.vstack([np.full_like(self.level[:1], -1), self.level[:-1]])
        change = Terms.of(
            (self.level, 1),
            (level_before, -flow.kept),
            (self._charge, -flow.charged),
            (self._discharge, flow.drawn),
            (self._spill, 1),
        )
        added_mwh = flow.inflow_mwh.copy()
        added_mwh[0] += self._stores.storage.initial_mwh * flow.kept[0]
        return self._model.constrain(added_mwh, added_mwh, change).reshape(zeros.shape)

    def _add_soft_limit(self, where: Bools, limit_mwh: Floats, sign: int) -> None:
        """A highest level if `sign` is 1, and a least if it is -1."""
        if where.any():
            slack = self._model.add_slack(Priority.STORE_LIMITS, np.nonzero(where)[0])
            terms = Terms.of((self.level[where], sign), (slack, -1))
            self._model.constrain(-np.inf, sign * limit_mwh[where], terms)

    def _add_reserve(self) -> None:
        stores = self._stores
        reserve = self._model.packed.reserve
        holds = (reserve.required[:, None] > 0) & (reserve.most[:, stores.columns] > 0)
        if not holds.any():
            return
        self._model.withhold_reserve(self.cells[holds])
        lasting = (stores.lasting * (stores.least_mwh >= stores.min_mwh))[holds]
        self._model.constrain(
            -np.inf,
            -lasting * stores.least_mwh[holds],
            Terms.of((self.level[holds], -lasting)),
            {Quantity.RESERVE: Terms.of((self.cells[holds], 1))},
        )

    def prefer_soonest(self) -> None:
        """Set costs that choose among equally cheap schedules.

        A MWh charged in interval t earns T - t, and one drawn costs T + t. So a battery takes spare
        sun now, and does not count on later sun. Energy that a plan uses at all is used at once,
        or each rolling plan could put it off again. No store is cycled for nothing.
        """
        t = np.arange(self._model.intervals)[:, None]
        self._model.set_costs(self.level, np.full(self.level.shape, -1.0))
        self._model.set_costs(self._discharge, 2 * t * self._stores.flow.drawn)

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
        mw, level_mwh = self._stores.walk(self._stores.setpoints_mw(like))
        charge, discharge, spill = values[[self._charge, self._discharge, self._spill]]
        full_mwh = self._stores.max_mwh - ROUNDING_MW
        wastes = np.minimum(charge, discharge) > ROUNDING_MW / 10
        wastes |= (spill > ROUNDING_MW / 10) & (level_mwh < full_mwh)
        wastes |= (spill > 0) & (values[self.level] < full_mwh)
        wastes &= which & ~self._is_one_way
        charges = np.where(np.abs(mw) > ROUNDING_MW, mw < 0, charge > discharge)
        self._hold(wastes, charges, level_mwh >= full_mwh)
        return bool(wastes.any())

    def _hold(self, where: Bools, charges: Bools, is_full: Bools) -> None:
        model = self._model
        model.limit_columns(np.where(charges, self._discharge, self._charge)[where], 0.0, 0.0)
        model.limit_columns(self._spill[where & ~is_full], 0.0, 0.0)
        spills = where & is_full & (self._stores.flow.inflow_mwh > 0)
        least_mwh, most_mwh = self._range_mwh
        full_mwh = np.maximum(least_mwh, np.minimum(self._stores.max_mwh, most_mwh))
        model.limit_columns(self.level[spills], full_mwh[spills], most_mwh[spills])
        self._is_one_way |= where

    def add_binaries(self) -> Ints:
        """Make the stores exact, with binaries for charging, and for being full:

        charge <= max_charge · charges,   discharge <= max_discharge · (1 - charges)
        spill <= inflow · is_full,        level >= max_mwh · is_full
        """
        storage = self._stores.storage
        flow = self._stores.flow
        is_two_way = (storage.max_charge_mw > 0) & (storage.max_discharge_mw > 0)
        loses = is_two_way & (flow.charged < flow.drawn)
        spills = (flow.inflow_mwh > 0) & storage.max_charge_mw.any(axis=0)
        charges = self._model.add_auxiliary(0.0, np.ones(loses.sum()))
        is_full = self._model.add_auxiliary(0.0, np.ones(spills.sum()))
        discharge_mw = storage.max_discharge_mw[loses]
        full_mwh = np.broadcast_to(self._stores.max_mwh, spills.shape)[spills]

        def at_most(high: Floats, *pairs: tuple[Ints, Floats | int]) -> None:
            self._model.constrain(-np.inf, high, Terms.of(*pairs))

        at_most(
            0 * discharge_mw, (self._charge[loses], 1), (charges, -storage.max_charge_mw[loses])
        )
        at_most(discharge_mw, (self._discharge[loses], 1), (charges, discharge_mw))
        at_most(0 * full_mwh, (self._spill[spills], 1), (is_full, -flow.inflow_mwh[spills]))
        at_most(0 * full_mwh, (self.level[spills], -1), (is_full, full_mwh))
        self._is_one_way[:] = self.has_binaries = True
        return np.append(charges, is_full)
