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
    max_mw: Floats  # (T, N), never above the unit's own maximum
    out: Bools  # (T, N), true on outage: the unit's maximum is 0, and it costs nothing
    initial_mw: Floats  # (N,), NaN where the first interval is free of ramps
    initially_out: Bools  # (N,), true where the unit comes back from an outage
    first_rise_mw: Floats  # (N,), a limit on the first move where less than a ramp step is left
    first_fall_mw: Floats  # (N,)
    final_mw: Floats  # (N,), what must be within a ramp step after the last interval; or NaN
    commits: int  # so many intervals are each balanced if they can be, whatever that costs later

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
        first_rise_mw: ArrayLike = math.inf,
        first_fall_mw: ArrayLike = math.inf,
        final_mw: ArrayLike = math.nan,
        commits: int = 1,
    ) -> Self:
        """Broadcast the arguments. `min_mw` and `max_mw` can only narrow a unit's own limits.

        A `max_mw` of 0 is an outage.
        """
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
            out=np.full(shape, max_mw, np.float64) == 0,
            initial_mw=np.full(len(units), initial_mw, dtype=np.float64),
            initially_out=np.full(len(units), initially_out, dtype=np.bool_),
            first_rise_mw=np.full(len(units), first_rise_mw, dtype=np.float64),
            first_fall_mw=np.full(len(units), first_fall_mw, dtype=np.float64),
            final_mw=np.full(len(units), final_mw, dtype=np.float64),
            commits=commits,
        )
