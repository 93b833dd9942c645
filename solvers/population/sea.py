"""The smart evolutionary algorithm (Orike).

It is a genetic algorithm whose mutation can be *smart*: a tournament on each gene's penalty picks
the gene to change. SEA1 always does that, SEA2 with a fixed probability, and SEA3 with one that
rises from 0 to 1. docs/methods.md lists the choices that the paper leaves open.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.costs import unit_cost
from solvers.jit import draw, is_set, kernel, step
from solvers.model import Model
from solvers.population.stage import Stage, evaluate

_FIXED_SMARTNESS = 0.5
_CROSSOVER_RATE = 0.7
_RESET_RATE = 0.5  # of mutations that draw the gene afresh; the others nudge it
_FINEST_NUDGE = 1e-4  # of the gene's range


class _Herd(NamedTuple):
    genes: Floats  # (individuals, span, N)
    repaired_mw: Floats  # the same shape: how far repair had to move each gene
    cost: Floats  # (individuals,)
    child: Floats  # (span, N), as is the next
    wished: Floats


def search(
    model: Model,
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
    herd = _Herd(
        population, np.zeros_like(population), costs, *np.empty((2, *population.shape[1:]))
    )
    _evolve(model, stage, herd, plan, rng, stop)
    return costs


@step
def smartness(variant: int, progress: float) -> float:
    """The probability that a mutation is smart."""
    return 1.0 if variant == 1 else _FIXED_SMARTNESS if variant == 2 else progress


@kernel
def _evolve(
    model: Model,
    stage: Stage,
    herd: _Herd,
    plan: tuple[int, int],
    rng: np.random.Generator,
    stop: Ints,
) -> None:
    """Each individual in turn has a child, which takes its place unless it is dearer."""
    generations, variant = plan
    count, span, units = herd.genes.shape
    for generation in range(generations + 1):  # the first only scores the starting genes
        smart = smartness(variant, generation / generations)
        for j in range(count):
            if is_set(stop):
                return
            mate = _tournament(herd, rng)
            crosses = generation > 0 and rng.random() < _CROSSOVER_RATE
            share = rng.random() ** 2 if crosses else 0.0
            for k in range(span):
                for i in range(units):
                    parent = mate if crosses and rng.random() < share else j
                    herd.child[k, i] = herd.genes[parent, k, i]
            if generation > 0:
                _mutate(model, stage, herd, j, rng.random() < smart, rng)
            for k in range(span):
                for i in range(units):
                    herd.wished[k, i] = herd.child[k, i]
            cost = evaluate(model, stage, herd.child, rng)
            if cost <= herd.cost[j]:
                herd.cost[j] = cost
                for k in range(span):
                    for i in range(units):
                        herd.genes[j, k, i] = herd.child[k, i]
                        herd.repaired_mw[j, k, i] = abs(herd.child[k, i] - herd.wished[k, i])


@step
def _tournament(herd: _Herd, rng: np.random.Generator) -> int:
    one, other = draw(rng, len(herd.cost)), draw(rng, len(herd.cost))
    return one if herd.cost[one] <= herd.cost[other] else other


@step
def gene_penalty(model: Model, i: int, mw: float, repaired_mw: float) -> float:
    """The gene's cost, raised by its violation at that same cost a MW."""
    cost = unit_cost(model.costs, i, mw)
    return cost + abs(cost) * repaired_mw / max(mw, 1.0)


@step
def _mutate(
    model: Model, stage: Stage, herd: _Herd, j: int, is_smart: bool, rng: np.random.Generator
) -> None:
    span, units = herd.child.shape
    k, i, worst = 0, 0, -math.inf
    for _ in range(2 if is_smart else 1):
        row, unit = draw(rng, span), draw(rng, units)
        penalty = gene_penalty(model, unit, herd.child[row, unit], herd.repaired_mw[j, row, unit])
        if penalty > worst:
            k, i, worst = row, unit, penalty
    low, high = model.limits.low[stage.first + k, i], model.limits.high[stage.first + k, i]
    if rng.random() < _RESET_RATE:
        herd.child[k, i] = low + rng.random() * (high - low)
    else:
        herd.child[k, i] += (high - low) * _FINEST_NUDGE ** rng.random() * (rng.random() - 0.5)
