"""The smart evolutionary algorithm (Orike).

It is a genetic algorithm whose mutation can be *smart*: a tournament on each gene's penalty picks
the gene to change. SEA1 always does that, SEA2 with a fixed probability, and SEA3 with one that
rises from 0 to 1. docs/methods.md lists the choices that the paper leaves open.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.dispatch.population.stage import Stage, evaluate
from solvers.kernels.costs import unit_cost
from solvers.kernels.packed import Packed
from solvers.problem.arrays import Floats, Ints
from solvers.runtime.jit import draw, is_set, kernel, step

_FIXED_SMARTNESS = 0.5
_CROSSOVER_RATE = 0.7
_RESET_RATE = 0.5  # of mutations that draw the gene afresh; the others nudge it
_FINEST_NUDGE = 1e-4  # of the gene's range


class _Population(NamedTuple):
    genes: Floats  # (individuals, span, N)
    repaired_mw: Floats  # the same shape: how far repair had to move each gene
    cost: Floats  # (individuals,)
    child: Floats  # (span, N), as is the next
    wished: Floats


def search(
    packed: Packed,
    stage: Stage,
    population: Floats,
    plan: tuple[int, int],
    rng: np.random.Generator,
    stop: Ints,
) -> Floats:
    """Evolve `population` (individuals, span, N) in place, and return its costs.

    `plan` is the number of generations, and the variant.
    """
    costs = np.full(len(population), np.inf)
    state = _Population(
        population, np.zeros_like(population), costs, *np.empty((2, *population.shape[1:]))
    )
    _evolve(packed, stage, state, plan, rng, stop)
    return costs


@step
def smartness(variant: int, progress: float) -> float:
    """The probability that a mutation is smart."""
    return 1.0 if variant == 1 else _FIXED_SMARTNESS if variant == 2 else progress


@kernel
def _evolve(
    packed: Packed,
    stage: Stage,
    population: _Population,
    plan: tuple[int, int],
    rng: np.random.Generator,
    stop: Ints,
) -> None:
    """Each individual in turn has a child, which takes its place unless it is dearer."""
    generations, variant = plan
    count, span, units = population.genes.shape
    for generation in range(generations + 1):  # the first only scores the starting genes
        smart = smartness(variant, generation / generations)
        for j in range(count):
            if is_set(stop):
                return
            mate = _tournament(population, rng)
            crosses = generation > 0 and rng.random() < _CROSSOVER_RATE
            share = rng.random() ** 2 if crosses else 0.0
            for k in range(span):
                for i in range(units):
                    parent = mate if crosses and rng.random() < share else j
                    population.child[k, i] = population.genes[parent, k, i]
            if generation > 0:
                _mutate(packed, stage, population, j, rng.random() < smart, rng)
            for k in range(span):
                for i in range(units):
                    population.wished[k, i] = population.child[k, i]
            cost = evaluate(packed, stage, population.child, rng)
            if cost <= population.cost[j]:
                population.cost[j] = cost
                for k in range(span):
                    for i in range(units):
                        population.genes[j, k, i] = population.child[k, i]
                        population.repaired_mw[j, k, i] = abs(
                            population.child[k, i] - population.wished[k, i]
                        )


@step
def _tournament(population: _Population, rng: np.random.Generator) -> int:
    one, other = draw(rng, len(population.cost)), draw(rng, len(population.cost))
    return one if population.cost[one] <= population.cost[other] else other


@step
def gene_penalty(packed: Packed, t: int, i: int, mw: float, repaired_mw: float) -> float:
    """The gene's cost, raised by its violation at that same cost a MW."""
    cost = unit_cost(packed.costs, t, i, mw)
    return cost + abs(cost) * repaired_mw / max(mw, 1.0)


@step
def _mutate(
    packed: Packed,
    stage: Stage,
    population: _Population,
    j: int,
    is_smart: bool,
    rng: np.random.Generator,
) -> None:
    span, units = population.child.shape
    k, i, worst = 0, 0, -math.inf
    for _ in range(2 if is_smart else 1):
        row, unit = draw(rng, span), draw(rng, units)
        mw, repaired_mw = population.child[row, unit], population.repaired_mw[j, row, unit]
        penalty = gene_penalty(packed, stage.first + row, unit, mw, repaired_mw)
        if penalty > worst:
            k, i, worst = row, unit, penalty
    low, high = packed.limits.low[stage.first + k, i], packed.limits.high[stage.first + k, i]
    if rng.random() < _RESET_RATE:
        population.child[k, i] = low + rng.random() * (high - low)
    else:
        population.child[k, i] += (
            (high - low) * _FINEST_NUDGE ** rng.random() * (rng.random() - 0.5)
        )
