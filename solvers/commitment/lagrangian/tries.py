"""One try: from units that ignore each other to statuses that meet the needs together.

This is the augmented Lagrangian method. With s lacking of the energy and s' of output plus
reserve, the units minimise, beside their costs,

    Σ_t λ · s + penalty · s² / 2 + max(μ + penalty' · s', 0)² / (2 · penalty')

A *sweep* plans them again one by one in random order, with the others held. After each,

    λ ← λ + penalty · s        μ ← max(μ + penalty' · s', 0)

and the penalties, which start small, grow. Unlike prices alone, this parts identical units.
"""

from typing import NamedTuple

import numpy as np

from solvers.commitment.lagrangian.intervals import FleetTables
from solvers.commitment.lagrangian.sweeps import (
    AVAILABLE,
    MOST_WORK,
    Market,
    Paths,
    Scratch,
    Sweep,
    replan,
)
from solvers.problem.arrays import Floats
from solvers.runtime.deadline import Deadline


class Try(NamedTuple):
    plant: FleetTables
    market: Market  # changed in place, as is the next
    paths: Paths
    penalties: Floats  # (sweeps, 2)


def run_try(attempt: Try, scratch: Scratch, rng: np.random.Generator, deadline: Deadline) -> None:
    """The statuses in `paths` are valid wherever it stops."""
    plant, market, paths, penalties = attempt
    has_one_output = plant.ranges.low == plant.ranges.high
    is_settled = plant.rules.must_off | (plant.rules.must_on & has_one_output)
    units = np.flatnonzero(~is_settled.all(axis=1))
    for count, penalty in enumerate(penalties):
        if deadline.passed:
            return
        market.penalty[:] = penalty
        sweep = Sweep(rng.permutation(units), MOST_WORK, count)
        replan(plant, market, paths, sweep, scratch, deadline.flag)
        market.price[:] += market.penalty[:, None] * market.lacking_mw
        market.price[AVAILABLE] = market.price[AVAILABLE].clip(min=0.0)
