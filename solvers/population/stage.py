"""The run of intervals that a population works on, and how an individual is scored there."""

import math
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.costs import unit_cost
from solvers.jit import draw, step
from solvers.model import FEASIBLE_MW, Model
from solvers.repair import Workspace, open_windows, repair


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
def evaluate(model: Model, stage: Stage, individual: Floats, rng: np.random.Generator) -> float:
    """Repair an individual (span, N) in place. Return its cost, or infinity if that fails."""
    schedule, work = stage.schedule, stage.work
    span, units = individual.shape
    cost = 0.0
    for k in range(span):
        t = stage.first + k
        before = individual[k - 1] if k > 0 else schedule[t - 1] if t > 0 else work.anywhere
        after = schedule[t + 1] if t + 1 < len(schedule) else work.anywhere
        open_windows(model, t, before, after, work)
        if repair(model, t, individual[k], work, draw(rng, units)) > FEASIBLE_MW:
            return math.inf
        for i in range(units):
            cost += unit_cost(model.costs, i, individual[k, i])
    return cost
