"""Carrying a population through a horizon (Orike).

D1 solves the intervals in order, each from a random population. D2 takes the whole horizon as
one individual. D3 is D1 with each interval's final population starting the next.
"""

from dataclasses import dataclass

import numpy as np

from solvers.dispatch.population import clpso, sea
from solvers.dispatch.population.stage import Stage
from solvers.kernels.packed import Packed
from solvers.kernels.repair import new_workspace
from solvers.problem.arrays import Floats
from solvers.problem.options import Method, Options, RefusedError, Strategy
from solvers.runtime.deadline import Deadline

_LEAST_ITERATIONS, _MOST_ITERATIONS = 5, 5000
_MOST_GENES = 25e6  # in a population; a swarm keeps four numbers for each


@dataclass(frozen=True, eq=False)
class Outcome:
    schedule: Floats
    population: Floats  # (individuals, N): the first interval's, which starts the next cycle


def iterations_for(packed: Packed, options: Options, evaluations: float) -> int:
    """Iterations such that a pass evaluates about this many unit costs, under any strategy."""
    per_iteration = options.population * packed.limits.low.size * (1 + len(packed.kron.b) / 50)
    usual = np.clip(evaluations / per_iteration, _LEAST_ITERATIONS, _MOST_ITERATIONS)
    return options.iterations or int(usual)


@dataclass(frozen=True, eq=False)
class Search:
    packed: Packed
    options: Options
    rng: np.random.Generator
    deadline: Deadline

    def run_pass(self, start: Outcome, iterations: int, *, builds_on_it: bool) -> Outcome:
        """Go through the horizon once. The result is feasible wherever the deadline falls.

        The feasible schedule in `start` gives the look-ahead. With `builds_on_it` it is also one
        of the individuals, so the result is no dearer.
        """
        strategy = self.options.strategy
        schedule = start.schedule.copy()
        span = len(schedule) if strategy == Strategy.D2 else 1
        population = self._random(0, span)
        if strategy == Strategy.D3:
            carried = start.population[: len(population)]
            population[: len(carried), 0] = carried
        work = new_workspace(self.packed)
        handed_on = start.population
        for t in range(0, len(schedule), span):
            if self.deadline.passed:
                break
            if t > 0 and strategy == Strategy.D1:
                population = self._random(t, span)
            if builds_on_it:
                population[0] = schedule[t : t + span]
            costs = self._evolve(Stage(schedule, t, work), population, iterations)
            if np.isfinite(costs.min()):
                schedule[t : t + span] = population[costs.argmin()]
            if t == 0:
                handed_on = population[:, 0].copy()
        return Outcome(schedule, handed_on)

    def _random(self, first: int, span: int) -> Floats:
        low = self.packed.limits.low[first : first + span]
        high = self.packed.limits.high[first : first + span]
        if self.options.population * low.size > _MOST_GENES:
            raise RefusedError(
                f"a population of {self.options.population:,} with {low.size:,} outputs each is "
                f"over the limit of {_MOST_GENES:,.0f}; {int(_MOST_GENES / low.size):,} would fit"
            )
        return low + (high - low) * self.rng.random((self.options.population, *low.shape))

    def _evolve(self, stage: Stage, population: Floats, iterations: int) -> Floats:
        stop = self.deadline.flag
        if self.options.method == Method.SEA:
            variant = self.options.variant
            return sea.search(self.packed, stage, population, iterations, variant, self.rng, stop)
        return clpso.search(self.packed, stage, population, iterations, self.rng, stop)
