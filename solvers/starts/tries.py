"""One try: from units that ignore each other to statuses that meet the needs together.

Units are planned again in random order, under a penalty on what is unmet that starts small and
grows with each sweep. After each sweep the prices move by the penalty. Unlike prices alone, this
parts identical units.
"""

from typing import NamedTuple

import numpy as np

from solvers.problem.arrays import Bools, Floats
from solvers.runtime.deadline import Deadline
from solvers.starts.intervals import Plant
from solvers.starts.market import Needs
from solvers.starts.sweeps import AVAILABLE, Paths, Scratch, Sweep, replan

MOST_WORK = 30_000.0
_MOST_SWEEPS = 300
_CALM_SWEEPS = 4


class Penalty(NamedTuple):
    """In price for each MW lacking."""

    first: float
    settled: float  # from here on, the try ends once nothing changes and reserve is held
    last: float
    growth: float
    for_reserve: float  # a factor


class Try(NamedTuple):
    plant: Plant
    needs: Needs
    price: Floats
    paths: Paths  # changed in place
    toll: Floats  # (N, T): added for being on
    penalty: Penalty


def run_try(
    attempt: Try, scratch: Scratch, rng: np.random.Generator, deadline: Deadline
) -> Bools | None:
    """The statuses, or None if time ran out."""
    plant, needs, price, paths, toll, penalty = attempt
    market = needs.market(price, paths, toll)
    units = np.flatnonzero(
        (plant.ranges.low < plant.ranges.high).any(axis=1)
        | ~(plant.rules.must_on | plant.rules.must_off).all(axis=1)
    )
    weight, calm = penalty.first, 0
    for count in range(_MOST_SWEEPS):
        market.penalty[:] = weight, weight * penalty.for_reserve
        sweep = Sweep(rng.permutation(units), MOST_WORK, count)
        _, changed = replan(plant, market, paths, sweep, scratch, deadline.flag)
        if deadline.passed:
            return None
        market.price[:] += market.penalty[:, None] * market.lacking_mw
        market.price[AVAILABLE] = market.price[AVAILABLE].clip(min=0.0)
        calm, weight = 0 if changed else calm + 1, weight * penalty.growth
        is_calm = calm >= _CALM_SWEEPS and weight > penalty.settled
        if weight > penalty.last or (is_calm and market.lacking_mw[AVAILABLE].max() <= 1e-6):
            break
    return paths.online
