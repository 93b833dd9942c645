"""The beam: the best few ways found so far to run a subproblem up to each step."""

import math
from typing import NamedTuple

import numpy as np

from solvers.problem.arrays import Floats, Ints
from solvers.runtime.jit import step

_HASH = 1_000_003
_HELD, _WIDTH, _WORST = range(3)


class Beam(NamedTuple):
    mw: Floats  # (steps, states, members)
    parent: Ints  # (steps, states)
    spent: Floats  # (steps, states): cost so far, less the current schedule's
    score: Floats  # (steps, states): that, and an estimate for the later steps
    debt_mwh: Floats  # (steps, states): see `stored_energy`
    key: Ints  # (states,): equal for states that are too alike to keep both
    cells_per_mw: Floats  # (members + 1,): how finely `key` tells outputs apart, and debts
    order: Ints  # (states,): those of the step before, best first
    fill: Ints  # at _HELD how many states there are, at _WIDTH may be, and at _WORST which is worst
    cutoff: Floats  # [the score that a new state must beat]


def new_beam(steps: int, states: int, members: int) -> Beam:
    return Beam(
        mw=np.zeros((steps, states, members)),
        parent=np.zeros((steps, states), dtype=np.int64),
        spent=np.zeros((steps, states)),
        score=np.zeros((steps, states)),
        debt_mwh=np.zeros((steps, states)),
        key=np.zeros(states, dtype=np.int64),
        cells_per_mw=np.zeros(members + 1),
        order=np.zeros(states, dtype=np.int64),
        fill=np.zeros(3, dtype=np.int64),
        cutoff=np.zeros(1),
    )


@step
def open_step(beam: Beam, width: int, cutoff: float) -> None:
    beam.fill[_HELD] = 0
    beam.fill[_WIDTH] = width
    beam.cutoff[0] = cutoff


@step
def admit(
    beam: Beam, s: int, outputs: Floats, size: int, parent: int, spent: float, score: float
) -> None:
    """Add a state that beats the cutoff, in place of a worse one like it or else the worst.

    Its debt follows its outputs.
    """
    key = 0
    for j in range(size + 1):
        key = key * _HASH + math.floor(outputs[j] * beam.cells_per_mw[j])
    held = beam.fill[_HELD]
    width = beam.fill[_WIDTH]
    slot = 0
    while slot < held and beam.key[slot] != key:
        slot += 1
    if slot < held and beam.score[s, slot] <= score:
        return
    if slot == width:
        slot = beam.fill[_WORST]
    elif slot == held:
        beam.fill[_HELD] = held = held + 1
    for j in range(size):
        beam.mw[s, slot, j] = outputs[j]
    beam.key[slot] = key
    beam.parent[s, slot] = parent
    beam.debt_mwh[s, slot] = outputs[size]
    beam.spent[s, slot] = spent
    beam.score[s, slot] = score
    if held == width:
        worst, cutoff = 0, -math.inf
        for other in range(width):
            if beam.score[s, other] > cutoff:
                worst, cutoff = other, beam.score[s, other]
        beam.fill[_WORST] = worst
        beam.cutoff[0] = cutoff


@step
def close_step(beam: Beam, s: int) -> int:
    """Rank the states of step s in `order`, and return how many there are."""
    for state in range(beam.fill[_HELD]):
        place = state
        while place > 0 and beam.score[s, beam.order[place - 1]] > beam.score[s, state]:
            beam.order[place] = beam.order[place - 1]
            place -= 1
        beam.order[place] = state
    return int(beam.fill[_HELD])
