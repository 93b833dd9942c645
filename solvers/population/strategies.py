"""Carrying a population through a horizon (Orike).

Under D3, the intervals are solved in order, and the final population of each starts the next.
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats
from solvers.deadline import Deadline
from solvers.model import Model
from solvers.population import clpso
from solvers.population.stage import Stage
from solvers.repair import new_workspace

POPULATION = 40
_LEAST_ITERATIONS, _MOST_ITERATIONS = 5, 5000


@dataclass(frozen=True, eq=False)
class Outcome:
    schedule: Floats
    population: Floats  # (individuals, N): the first interval's, which starts the next cycle


def iterations_for(model: Model, evaluations: float) -> int:
    """Iterations an interval, so that a pass evaluates about this many unit costs."""
    each = POPULATION * model.limits.low.size * (1 + len(model.kron.b) / 50)
    return int(np.clip(evaluations / each, _LEAST_ITERATIONS, _MOST_ITERATIONS))


def run_d3(
    model: Model,
    feasible: Floats,
    carried: Floats,
    iterations: int,
    rng: np.random.Generator,
    deadline: Deadline,
) -> Outcome:
    """One pass over the horizon. `carried` is the population of the interval before it.

    The `feasible` schedule gives the look-ahead, and one individual in each interval. So the
    result is feasible and no dearer, wherever the deadline falls.
    """
    limits, schedule, work = model.limits, feasible.copy(), new_workspace(model)
    population = rng.uniform(limits.low[0], limits.high[0], (POPULATION, len(limits.up)))
    population[: len(carried)] = carried[:POPULATION]
    handed_on = population
    for t in range(len(schedule)):
        population[0] = schedule[t]
        stage = Stage(schedule, t, work)
        individuals = population.reshape(POPULATION, 1, -1)
        costs = clpso.search(model, stage, individuals, iterations, rng, deadline.flag)
        if np.isfinite(costs.min()):
            schedule[t] = population[costs.argmin()]
        if t == 0:
            handed_on = population.copy()
        if deadline.passed:
            break
    return Outcome(schedule, handed_on)
