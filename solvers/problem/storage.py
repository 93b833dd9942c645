"""Batteries and reservoirs. A setpoint is positive where a store discharges."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from solvers.problem.arrays import Floats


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
        initial, cap_mw = np.full(len(stores), initial_mwh, float), np.full(shape, max_mw, float)
        final = initial if final_mwh is None else np.full(len(stores), final_mwh, float)
        return cls(
            stores=tuple(stores),
            initial_mwh=initial,
            final_mwh=np.minimum(final, [store.max_mwh for store in stores]),
            inflow_mw=np.full(shape, inflow_mw, float),
            max_charge_mw=np.minimum(cap_mw, [store.max_charge_mw for store in stores]),
            max_discharge_mw=np.minimum(cap_mw, [store.max_discharge_mw for store in stores]),
            first_mw=np.full(len(stores), np.nan),
        )
