"""One try: from units that ignore each other to statuses that meet the needs together.

Units are planned again in random order, under a penalty on what is unmet that starts small and
grows with each sweep. After each sweep the prices move by the penalty. Unlike prices alone, this
parts identical units.
"""

from typing import NamedTuple

import numpy as np

from solvers.commitment.lagrangian.intervals import Plant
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
    plant: Plant
    market: Market  # changed in place, as is the next
    paths: Paths
    penalties: Floats  # (sweeps, 2)


def run_try(attempt: Try, scratch: Scratch, rng: np.random.Generator, deadline: Deadline) -> None:
    """The statuses in `paths` are valid wherever it stops."""
    plant, market, paths, penalties = attempt
    is_settled = plant.rules.must_off | (
        plant.rules.must_on & (plant.ranges.low == plant.ranges.high)
    )
    units = np.flatnonzero(~is_settled.all(axis=1))
    for count, penalty in enumerate(penalties):
        if deadline.passed:
            return
        market.penalty[:] = penalty
        sweep = Sweep(rng.permutation(units), MOST_WORK, count)
        replan(plant, market, paths, sweep, scratch, deadline.flag)
        market.price[:] += market.penalty[:, None] * market.lacking_mw
        market.price[AVAILABLE] = market.price[AVAILABLE].clip(min=0.0)
