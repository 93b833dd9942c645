"""Replanning one random subproblem after another."""

from typing import NamedTuple

import numpy as np

from solvers.dispatch.beam.nodes import Nodes
from solvers.dispatch.beam.replan import Current, Effort, Scratch, adopt, prepare, walk
from solvers.dispatch.beam.subproblem import Scope
from solvers.kernels.packed import Packed
from solvers.kernels.prices import Prices
from solvers.problem.arrays import Ints
from solvers.runtime.jit import draw, is_set, kernel, step


class Batch(NamedTuple):
    units: Ints  # those that may be moved
    sizes: tuple[int, int]  # the least and most members of a subproblem
    spans: tuple[int, int]
    effort: Effort
    work: int
    tie_tolerance: float  # a change that costs this much more is a tie, and is taken


@step
def _choose(batch: Batch, length: int, scratch: Scratch, rng: np.random.Generator) -> Scope:
    size = min(batch.sizes[0] + draw(rng, batch.sizes[1] - batch.sizes[0] + 1), len(batch.units))
    for j in range(size):
        other = j + draw(rng, len(batch.units) - j)
        batch.units[j], batch.units[other] = batch.units[other], batch.units[j]
        scratch.sub.units[j] = batch.units[j]
    span = min(batch.spans[0] + draw(rng, batch.spans[1] - batch.spans[0] + 1), length)
    # Drawn from beyond both ends, so that the first and last intervals get their share.
    overhang = span // 2
    first = draw(rng, length - span + 1 + 2 * overhang) - overhang
    first = min(max(first, 0), length - span)
    direction = 2 * draw(rng, 2) - 1
    return Scope(first if direction > 0 else first + span - 1, direction, span, size)


@kernel
def improve(
    packed: Packed,
    nodes: Nodes,
    prices: Prices,
    current: Current,
    scratch: Scratch,
    batch: Batch,
    rng: np.random.Generator,
    stop: Ints,
) -> None:
    """Change `current` in place until the batch's work is done."""
    work = 0
    while work < batch.work and not is_set(stop):
        scope = _choose(batch, len(current.schedule), scratch, rng)
        work += prepare(packed, nodes, prices, current, scratch, scope)
        ends, walked = walk(packed, nodes, current, scratch, scope, batch.effort, stop)
        work += walked
        if ends > 0:
            best = scratch.beam.order[0]
            if scratch.beam.spent[scope.span - 1, best] <= batch.tie_tolerance:
                adopt(packed, current, scratch, scope, best)
