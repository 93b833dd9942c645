"""What is asked: a fleet, its limits in each interval, and the demand to meet."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from solvers.problem.arrays import Bools, Floats
from solvers.problem.units import Losses, Unit

MAX_UNITS = 2000
MAX_INTERVALS = 2016


@dataclass(frozen=True, eq=False)
class Problem:
    units: tuple[Unit, ...]
    losses: Losses | None
    interval_hours: float
    demand_mw: Floats  # (T,)
    reserve_mw: Floats  # (T,)
    min_mw: Floats  # (T, N), never below the unit's own minimum
    max_mw: Floats  # (T, N), never above the unit's own maximum; 0 is an outage
    initial_mw: Floats  # (N,), NaN where the first interval is free of ramps
    initially_out: Bools  # (N,), true where the unit comes back from an outage
    final_mw: Floats  # (N,), what must be within a ramp step after the last interval; or NaN

    @classmethod
    def of(
        cls,
        units: Sequence[Unit],
        demand_mw: ArrayLike,
        *,
        losses: Losses | None = None,
        interval_hours: float = 1.0,
        reserve_mw: ArrayLike = 0.0,
        min_mw: ArrayLike = 0.0,
        max_mw: ArrayLike = math.inf,
        initial_mw: ArrayLike = math.nan,
        initially_out: ArrayLike = False,
        final_mw: ArrayLike = math.nan,
    ) -> Self:
        """Broadcast the arguments. `min_mw` and `max_mw` can only narrow a unit's own limits."""
        demand = np.array(demand_mw, dtype=np.float64)
        shape = (len(demand), len(units))
        return cls(
            units=tuple(units),
            losses=losses,
            interval_hours=interval_hours,
            demand_mw=demand,
            reserve_mw=np.full(len(demand), reserve_mw, dtype=np.float64),
            min_mw=np.maximum(np.full(shape, min_mw, np.float64), [u.min_mw for u in units]),
            max_mw=np.minimum(np.full(shape, max_mw, np.float64), [u.max_mw for u in units]),
            initial_mw=np.full(len(units), initial_mw, dtype=np.float64),
            initially_out=np.full(len(units), initially_out, dtype=np.bool_),
            final_mw=np.full(len(units), final_mw, dtype=np.float64),
        )

    @property
    def out(self) -> Bools:
        """(T, N): where a unit is on outage, so produces and costs nothing."""
        can_run = np.array([unit.max_mw > 0 for unit in self.units])
        out: Bools = (self.max_mw == 0) & can_run
        return out
