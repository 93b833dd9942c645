"""The run of intervals that a population works on, and how an individual is scored there."""

import math
from typing import NamedTuple

import numpy as np

from solvers.kernels.costs import unit_cost
from solvers.kernels.packed import FEASIBLE_MW, Packed
from solvers.kernels.repair import Workspace, open_windows, repair
from solvers.problem.arrays import Floats
from solvers.runtime.jit import draw, step


class Stage(NamedTuple):
    """An individual holds the outputs of `schedule[first : first + span]`.

    `schedule` is feasible throughout. Each interval of an individual must keep the schedule's
    next interval within ramp reach. That is the look-ahead: whatever is chosen now, a feasible
    way to the end of the horizon is already known.
    """

    schedule: Floats
    first: int
    work: Workspace


@step
def evaluate(packed: Packed, stage: Stage, individual: Floats, rng: np.random.Generator) -> float:
    """Repair an individual (span, N) in place. Return its cost, or infinity if that fails."""
    schedule = stage.schedule
    work = stage.work
    span, units = individual.shape
    cost = 0.0
    for k in range(span):
        t = stage.first + k
        before = individual[k - 1] if k > 0 else schedule[t - 1] if t > 0 else work.anywhere
        after = schedule[t + 1] if t + 1 < len(schedule) else work.anywhere
        open_windows(packed, t, before, after, work)
        if repair(packed, t, individual[k], work, draw(rng, units)) > FEASIBLE_MW:
            return math.inf
        for i in range(units):
            cost += unit_cost(packed.costs, t, i, individual[k, i])
    return cost
