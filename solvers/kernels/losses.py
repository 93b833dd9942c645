"""Transmission losses by Kron's formula, as the searches evaluate them.

    loss(P) = P·B·P + b0·P + b00
    delivered(P) = Σ P - loss(P)
    gain = 1 - b0 - 2 B·P            the slope of delivered(P)

So a move d delivers exactly gain·d - d·B·d more.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.problem.arrays import Floats
from solvers.problem.units import Losses
from solvers.runtime.jit import step


class Kron(NamedTuple):
    b: Floats  # (N, N) and symmetric; (0, 0) for a fleet without losses
    b0: Floats  # (N,)
    b00: float


def pack_losses(losses: Losses | None, units: int) -> Kron:
    if losses is None:
        return Kron(np.zeros((0, 0)), np.zeros(units), 0.0)
    symmetric = np.ascontiguousarray((losses.b + losses.b.T) / 2, dtype=np.float64)
    return Kron(symmetric, np.array(losses.b0, dtype=np.float64), float(losses.b00))


def tangent(kron: Kron, schedule: Floats) -> tuple[Floats, Floats]:
    """Return `gain` (T, N) and `delivered_mw` (T,) at a schedule.

    Near it, a change d of the outputs delivers gain·d more.
    """
    if not kron.b.size:
        return np.ones_like(schedule), schedule.sum(axis=1)
    coupled = schedule @ kron.b
    return 1 - kron.b0 - 2 * coupled, ((1 - kron.b0 - coupled) * schedule).sum(axis=1) - kron.b00


@step
def deliver(kron: Kron, output: Floats, gain: Floats) -> float:
    """Return one interval's output less its losses, and fill `gain` as `tangent` does."""
    delivered_mw = -kron.b00
    for i in range(len(output)):
        coupled = 0.0
        for j in range(len(kron.b)):
            coupled += kron.b[i, j] * output[j]
        gain[i] = 1.0 - kron.b0[i] - 2.0 * coupled
        delivered_mw += (1.0 - kron.b0[i] - coupled) * output[i]
    return delivered_mw


@step
def self_loss(kron: Kron, i: int) -> float:
    return float(kron.b[i, i]) if len(kron.b) else 0.0


@step
def move_to_deliver(need_mw: float, gain: float, b_ii: float) -> float:
    """Solve gain·d - b_ii·d² = need_mw for the move d of one unit; infinite if none will do."""
    if b_ii == 0.0:
        return need_mw / gain
    discriminant = gain * gain - 4.0 * b_ii * need_mw
    if discriminant < 0.0:
        return math.copysign(math.inf, need_mw)
    return 2.0 * need_mw / (gain + math.sqrt(discriminant))
