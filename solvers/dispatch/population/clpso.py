"""Comprehensive learning particle swarm optimisation (Mahadevan et al.).

Each dimension of a particle is drawn toward the best position of one exemplar: the particle
itself, or the winner of a tournament between two others. With r uniform in [0, 1):

    velocity ← inertia · velocity + r · (exemplar's best - position), within ± top_speed
    position ← position + velocity, and is then repaired

The inertia falls evenly over the pass. The paper gives no figures for the learning probabilities
or the refresh gap, so they are those of Liang, Qin, Suganthan and Baskar (2006).
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.dispatch.population.stage import Stage, evaluate
from solvers.kernels.packed import Packed
from solvers.problem.arrays import Floats, Ints
from solvers.runtime.jit import draw, is_set, kernel, step

_FIRST_INERTIA, _LAST_INERTIA = 0.9, 0.2  # equation 11
_SPEED_LIMIT = 0.25  # of a unit's range: equation 12
_REFRESH_GAP = 7  # iterations without improvement before a particle chooses new exemplars


class _Swarm(NamedTuple):
    position: Floats  # (particles, span, N), as are the next three
    velocity: Floats
    best: Floats
    exemplar: Ints
    best_cost: Floats  # (particles,)
    stale: Ints  # (particles,): iterations since the particle improved
    top_speed: Floats  # (span, N)


def search(
    packed: Packed,
    stage: Stage,
    population: Floats,
    iterations: int,
    rng: np.random.Generator,
    stop: Ints,
) -> Floats:
    """Replace `population` (particles, span, N) by its best positions, and return their costs."""
    count, span, _ = population.shape
    top_speed = _SPEED_LIMIT * (packed.limits.high - packed.limits.low)[stage.first :][:span]
    swarm = _Swarm(
        position=population.copy(),
        velocity=rng.uniform(-1, 1, population.shape) * top_speed,
        best=population,
        exemplar=np.zeros(population.shape, dtype=np.int64),
        best_cost=np.full(count, np.inf),
        stale=np.full(count, _REFRESH_GAP, dtype=np.int64),
        top_speed=top_speed,
    )
    _fly(packed, stage, swarm, iterations, rng, stop)
    return swarm.best_cost


@kernel
def _fly(
    packed: Packed,
    stage: Stage,
    swarm: _Swarm,
    iterations: int,
    rng: np.random.Generator,
    stop: Ints,
) -> None:
    for iteration in range(iterations + 1):  # the first only scores the starting positions
        inertia = _FIRST_INERTIA - (_FIRST_INERTIA - _LAST_INERTIA) * iteration / iterations
        for j in range(len(swarm.best)):
            if is_set(stop):
                return
            if iteration > 0:
                if swarm.stale[j] >= _REFRESH_GAP:
                    _choose_exemplars(swarm, j, rng)
                _move(swarm, j, inertia, rng)
            _remember(swarm, j, evaluate(packed, stage, swarm.position[j], rng), iteration)


@step
def learning_probability(j: int, count: int) -> float:
    """From 0.05 for the first particle to 0.5 for the last, so that some explore more."""
    return 0.05 + 0.45 * math.expm1(10.0 * j / (count - 1)) / math.expm1(10.0)


@step
def _tournament(swarm: _Swarm, j: int, rng: np.random.Generator) -> int:
    """The fitter of two particles other than j."""
    count = len(swarm.best)
    one = (j + 1 + draw(rng, count - 1)) % count
    other = (j + 1 + draw(rng, count - 1)) % count
    return one if swarm.best_cost[one] <= swarm.best_cost[other] else other


@step
def _choose_exemplars(swarm: _Swarm, j: int, rng: np.random.Generator) -> None:
    count, span, units = swarm.best.shape
    probability = learning_probability(j, count)
    learns = False
    for k in range(span):
        for i in range(units):
            swarm.exemplar[j, k, i] = j
            if rng.random() < probability:
                swarm.exemplar[j, k, i] = _tournament(swarm, j, rng)
                learns = True
    if not learns:
        swarm.exemplar[j, draw(rng, span), draw(rng, units)] = _tournament(swarm, j, rng)
    swarm.stale[j] = 0


@step
def _move(swarm: _Swarm, j: int, inertia: float, rng: np.random.Generator) -> None:
    """Equations 10, 12 and 9."""
    _, span, units = swarm.best.shape
    for k in range(span):
        for i in range(units):
            pull = swarm.best[swarm.exemplar[j, k, i], k, i] - swarm.position[j, k, i]
            speed = inertia * swarm.velocity[j, k, i] + rng.random() * pull
            speed = min(max(speed, -swarm.top_speed[k, i]), swarm.top_speed[k, i])
            swarm.velocity[j, k, i] = speed
            swarm.position[j, k, i] += speed


@step
def _remember(swarm: _Swarm, j: int, cost: float, iteration: int) -> None:
    if not cost < swarm.best_cost[j]:
        swarm.stale[j] += 1
        return
    _, span, units = swarm.best.shape
    swarm.best_cost[j] = cost
    for k in range(span):
        for i in range(units):
            swarm.best[j, k, i] = swarm.position[j, k, i]
    if iteration > 0:
        swarm.stale[j] = 0
