"""Batteries and reservoirs. A setpoint is positive where a store discharges."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from solvers.problem.arrays import Floats, Ints
from solvers.problem.constraints import Constraint, final_levels
from solvers.problem.features import Feature
from solvers.problem.members import two_way_unit
from solvers.problem.units import Unit


@dataclass(frozen=True)
class Store:
    name: str
    max_charge_mw: float
    max_discharge_mw: float
    max_mwh: float
    min_mwh: float = 0.0
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    leak_per_h: float = 0.0
    cost_per_mwh: float = 0.0  # on discharge
    max_reserve_mw: float = math.inf
    reserve_hours: float = 1.0  # for how long it must be able to give its reserve

    def as_unit(self) -> Unit:
        slopes = 0.0, self.cost_per_mwh
        unit = two_way_unit(self.name, self.max_charge_mw, self.max_discharge_mw, slopes)
        return replace(unit, max_reserve_mw=self.max_reserve_mw)


@dataclass(frozen=True, eq=False)
class Storage:
    """The S stores of a problem."""

    stores: tuple[Store, ...]
    initial_mwh: Floats  # (S,); it may lie outside a store's limits
    final_mwh: Floats  # (S,): the least at the end of the horizon
    inflow_mw: Floats  # (T, S), as are the rest
    max_charge_mw: Floats
    max_discharge_mw: Floats
    first_mw: Floats  # (S,): a setpoint that is settled for the first interval, or NaN
    first_share: Floats  # (S,): how much of the first interval is left, from `initial_mwh` on

    @classmethod
    def of(
        cls,
        stores: Sequence[Store],
        count: int,
        initial_mwh: ArrayLike,
        *,
        final_mwh: ArrayLike | None = None,
        inflow_mw: ArrayLike = 0.0,
        max_mw: ArrayLike = math.inf,
    ) -> Self:
        """Broadcast the arguments to `count` intervals. `max_mw` caps both directions."""
        shape = count, len(stores)
        cap_mw = np.full(shape, max_mw, float)
        initial = np.full(len(stores), initial_mwh, float)
        final = initial if final_mwh is None else np.full(len(stores), final_mwh, float)
        return cls(
            stores=tuple(stores),
            initial_mwh=initial,
            final_mwh=np.minimum(final, [store.max_mwh for store in stores]),
            inflow_mw=np.full(shape, inflow_mw, float),
            max_charge_mw=np.minimum(cap_mw, [store.max_charge_mw for store in stores]),
            max_discharge_mw=np.minimum(cap_mw, [store.max_discharge_mw for store in stores]),
            first_mw=np.full(len(stores), np.nan),
            first_share=np.ones(len(stores)),
        )

    @property
    def names(self) -> list[str]:
        return [store.name for store in self.stores]

    @property
    def features(self) -> Feature:
        is_under_way = (self.first_share < 1).any()
        return Feature.STORES | (Feature.SHORT_INTERVAL if is_under_way else Feature.NONE)

    @property
    def range_mw(self) -> tuple[Floats, Floats]:
        return -self.max_charge_mw, self.max_discharge_mw

    def hours(self, interval_hours: float) -> Floats:
        """(T, S): for how long each setpoint holds."""
        hours = np.full(self.inflow_mw.shape, interval_hours, float)
        hours[0] *= self.first_share
        return hours

    def each(self, key: str) -> Floats:
        """(S,): a field of each `Store`."""
        return np.array([getattr(store, key) for store in self.stores], dtype=np.float64)

    def as_units(self) -> list[Unit]:
        return [store.as_unit() for store in self.stores]

    def constraints(self, cells: Ints) -> list[Constraint]:
        asked_mwh = np.where(self.final_mwh > self.each("min_mwh"), self.final_mwh, -np.inf)
        return [final_levels(self.names, cells, asked_mwh)]
