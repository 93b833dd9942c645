"""The smart evolutionary algorithm (Orike).

It is a genetic algorithm whose mutation can be *smart*: a tournament on each gene's penalty picks
the gene to change. SEA1 always does that, SEA2 with a fixed probability, and SEA3 with one that
rises from 0 to 1. With each u a fresh uniform draw from [0, 1):

    crossover   a child takes a share u² of its genes from the mate
    penalty     cost(P) + |cost(P)| · (MW that repair moved the gene) / max(P, 1)
    mutation    P ← low + u · (high - low),  or  P ← P + (high - low) · 0.0001^u · (u - ½)

docs/methods.md lists the choices that the paper leaves open.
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
    unrepaired: Floats


def search(
    packed: Packed,
    stage: Stage,
    population: Floats,
    generations: int,
    variant: int,
    rng: np.random.Generator,
    stop: Ints,
) -> Floats:
    """Evolve `population` (individuals, span, N) in place, and return its costs."""
    state = _Population(
        genes=population,
        repaired_mw=np.zeros_like(population),
        cost=np.full(len(population), np.inf),
        child=np.empty(population.shape[1:]),
        unrepaired=np.empty(population.shape[1:]),
    )
    _evolve(packed, stage, state, generations, variant, rng, stop)
    return state.cost


@step
def smartness(variant: int, progress: float) -> float:
    """The probability that a mutation is smart."""
    return 1.0 if variant == 1 else _FIXED_SMARTNESS if variant == 2 else progress


@kernel
def _evolve(
    packed: Packed,
    stage: Stage,
    population: _Population,
    generations: int,
    variant: int,
    rng: np.random.Generator,
    stop: Ints,
) -> None:
    """Each individual in turn has a child, which takes its place unless it is dearer."""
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
                    population.unrepaired[k, i] = population.child[k, i]
            cost = evaluate(packed, stage, population.child, rng)
            if cost <= population.cost[j]:
                population.cost[j] = cost
                for k in range(span):
                    for i in range(units):
                        mw = population.genes[j, k, i] = population.child[k, i]
                        population.repaired_mw[j, k, i] = abs(mw - population.unrepaired[k, i])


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
    k = i = 0
    worst = -math.inf
    for _ in range(2 if is_smart else 1):
        row = draw(rng, span)
        unit = draw(rng, units)
        mw = population.child[row, unit]
        repaired_mw = population.repaired_mw[j, row, unit]
        penalty = gene_penalty(packed, stage.first + row, unit, mw, repaired_mw)
        if penalty > worst:
            k, i = row, unit
            worst = penalty
    low, high = packed.limits.low[stage.first + k, i], packed.limits.high[stage.first + k, i]
    if rng.random() < _RESET_RATE:
        population.child[k, i] = low + rng.random() * (high - low)
    else:
        scale_mw = (high - low) * _FINEST_NUDGE ** rng.random()
        population.child[k, i] += scale_mw * (rng.random() - 0.5)
