"""Replanning one random part after another."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Ints
from solvers.jit import draw, is_set, kernel, step
from solvers.model import Model
from solvers.prices import Prices
from solvers.refine.nodes import Nodes
from solvers.refine.part import Scope
from solvers.refine.replan import Effort, Incumbent, Scratch, adopt, prepare, walk


class Task(NamedTuple):
    units: Ints  # those that may be moved
    sizes: tuple[int, int]  # the least and most members of a part
    spans: tuple[int, int]
    effort: Effort
    work: int
    leeway: float  # a change that costs this much more is a tie, and is taken


@step
def _choose(task: Task, length: int, scratch: Scratch, rng: np.random.Generator) -> Scope:
    size = min(task.sizes[0] + draw(rng, task.sizes[1] - task.sizes[0] + 1), len(task.units))
    for j in range(size):
        other = j + draw(rng, len(task.units) - j)
        task.units[j], task.units[other] = task.units[other], task.units[j]
        scratch.part.units[j] = task.units[j]
    span = min(task.spans[0] + draw(rng, task.spans[1] - task.spans[0] + 1), length)
    # Drawn from beyond both ends, so that the first and last intervals get their share.
    overhang = span // 2
    first = draw(rng, length - span + 1 + 2 * overhang) - overhang
    first = min(max(first, 0), length - span)
    direction = 2 * draw(rng, 2) - 1
    return Scope(first if direction > 0 else first + span - 1, direction, span, size)


@kernel
def improve(
    model: Model,
    nodes: Nodes,
    prices: Prices,
    held: Incumbent,
    scratch: Scratch,
    task: Task,
    rng: np.random.Generator,
    stop: Ints,
) -> None:
    """Change `held` in place until the task's work is done."""
    work = 0
    while work < task.work and not is_set(stop):
        scope = _choose(task, len(held.schedule), scratch, rng)
        work += prepare(model, nodes, prices, held, scratch, scope)
        ends, walked = walk(model, nodes, held, scratch, scope, task.effort, stop)
        work += walked
        if ends > 0:
            best = scratch.beam.order[0]
            if scratch.beam.spent[scope.span - 1, best] <= task.leeway:
                adopt(model, held, scratch, scope, best)
