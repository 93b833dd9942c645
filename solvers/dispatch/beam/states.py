"""The beam: the best few ways found so far to run a subproblem up to each step."""

import math
from typing import NamedTuple

import numpy as np

from solvers.problem.arrays import Floats, Ints
from solvers.runtime.jit import step

_HASH = 1_000_003


class Beam(NamedTuple):
    mw: Floats  # (steps, states, members)
    parent: Ints  # (steps, states)
    spent: Floats  # (steps, states): cost so far, less the current schedule's
    score: Floats  # (steps, states): that, and an estimate for the later steps
    debt_mwh: Floats  # (steps, states): see `refine.energy`
    key: Ints  # (states,): equal for states that are too alike to keep both
    cells_per_mw: Floats  # (members + 1,): how finely `key` tells outputs apart, and debts
    order: Ints  # (states,): those of the step before, best first
    fill: Ints  # [states held, states allowed, the worst held]
    bar: Floats  # [the score that a new state must beat]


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
        bar=np.zeros(1),
    )


@step
def open_step(beam: Beam, width: int, bar: float) -> None:
    beam.fill[0], beam.fill[1], beam.bar[0] = 0, width, bar


@step
def admit(
    beam: Beam, s: int, outputs: Floats, size: int, parent: int, spent: float, score: float
) -> None:
    """Add a state that beats the bar, in place of a worse one like it or else the worst.

    Its debt follows its outputs.
    """
    key = 0
    for j in range(size + 1):
        key = key * _HASH + math.floor(outputs[j] * beam.cells_per_mw[j])
    held, width = beam.fill[0], beam.fill[1]
    slot = 0
    while slot < held and beam.key[slot] != key:
        slot += 1
    if slot < held and beam.score[s, slot] <= score:
        return
    if slot == width:
        slot = beam.fill[2]
    elif slot == held:
        beam.fill[0] = held = held + 1
    for j in range(size):
        beam.mw[s, slot, j] = outputs[j]
    beam.key[slot], beam.parent[s, slot], beam.debt_mwh[s, slot] = key, parent, outputs[size]
    beam.spent[s, slot], beam.score[s, slot] = spent, score
    if held == width:
        worst, bar = 0, -math.inf
        for other in range(width):
            if beam.score[s, other] > bar:
                worst, bar = other, beam.score[s, other]
        beam.fill[2], beam.bar[0] = worst, bar


@step
def close_step(beam: Beam, s: int) -> int:
    """Rank the states of step s in `order`, and return how many there are."""
    for state in range(beam.fill[0]):
        place = state
        while place > 0 and beam.score[s, beam.order[place - 1]] > beam.score[s, state]:
            beam.order[place] = beam.order[place - 1]
            place -= 1
        beam.order[place] = state
    return int(beam.fill[0])
