"""Turning target outputs into ones that keep every limit and balance exactly."""

import math
from typing import NamedTuple

import numpy as np

from solvers.kernels.limits import nearest_allowed, window
from solvers.kernels.losses import deliver, move_to_deliver, self_loss
from solvers.kernels.packed import FEASIBLE_MW, Packed, is_feasible
from solvers.kernels.reserve import reserve_used, spare_reserve
from solvers.kernels.restriction import secured, with_stores_held
from solvers.problem.arrays import Floats
from solvers.runtime.jit import copy_into, kernel, step

_ANCHORED_SWEEPS = 4
_BALANCED_MW = 1e-11  # a search would learn to pocket anything larger


class Workspace(NamedTuple):
    """Scratch arrays for one interval, each of shape (N,)."""

    low: Floats
    high: Floats
    gain: Floats
    anywhere: Floats  # all NaN: a neighbouring interval that sets no ramp limit


def new_workspace(packed: Packed) -> Workspace:
    units = len(packed.limits.up)
    return Workspace(np.empty(units), np.empty(units), np.empty(units), np.full(units, np.nan))


@step
def open_windows(packed: Packed, t: int, before: Floats, after: Floats, work: Workspace) -> None:
    for i in range(len(before)):
        work.low[i], work.high[i] = window(packed.limits, t, i, before[i], after[i])


@step
def repair(packed: Packed, t: int, output: Floats, work: Workspace, first: int) -> float:
    """Move `output` into the open windows and to exact balance; return the MW still unmet.

    Unit `first` takes all it can of the mismatch, then the next, and so on. So most units keep
    the output they were given, which matters when it is a valve point.
    """
    units = len(output)
    for i in range(units):
        output[i] = nearest_allowed(packed.limits.zones, i, output[i], work.low[i], work.high[i])
    spare_mw = _free_reserve(packed, t, output, work, first)
    need_mw = packed.demand_mw[t] - deliver(packed.kron, output, work.gain)
    for turn in range(3 * units):
        if abs(need_mw) <= _BALANCED_MW:
            break
        i = (first + turn) % units
        b_ii = self_loss(packed.kron, i)
        target = output[i] + move_to_deliver(need_mw, work.gain[i], b_ii)
        if turn < 2 * units:  # on the last lap, reserve gives way to balance
            target = min(target, max(output[i], packed.reserve.knee[t, i]) + max(spare_mw, 0.0))
        mw = nearest_allowed(packed.limits.zones, i, target, work.low[i], work.high[i])
        move = mw - output[i]
        need_mw -= (work.gain[i] - b_ii * move) * move
        spare_mw += reserve_used(packed.reserve, t, i, output[i])
        spare_mw -= reserve_used(packed.reserve, t, i, mw)
        output[i] = mw
        for j in range(len(packed.kron.b)):
            work.gain[j] -= 2.0 * packed.kron.b[i, j] * move
    return float(abs(need_mw) + max(-spare_mw, 0.0))


@step
def _free_reserve(packed: Packed, t: int, output: Floats, work: Workspace, first: int) -> float:
    """Lower units that are above their knee until the reserve is held; return what is spare."""
    spare_mw = spare_reserve(packed.reserve, t, output)
    for turn in range(len(output)):
        if spare_mw >= 0.0:
            break
        i = (first + turn) % len(output)
        used = reserve_used(packed.reserve, t, i, output[i])
        drop = min(-spare_mw, used, output[i] - work.low[i])
        output[i] -= drop
        spare_mw += drop
    return spare_mw


@kernel
def _sweep(packed: Packed, target: Floats, anchor: Floats, work: Workspace) -> Floats:
    """Repair `target` in time order, keeping each next interval of `anchor` within reach.

    An interval that cannot be repaired starts again from the anchor's outputs.
    """
    schedule = target.copy()
    for t in range(len(schedule)):
        before = schedule[t - 1] if t > 0 else work.anywhere
        after = anchor[t + 1] if t + 1 < len(schedule) else work.anywhere
        open_windows(packed, t, before, after, work)
        if repair(packed, t, schedule[t], work, 0) > FEASIBLE_MW and not math.isnan(anchor[t, 0]):
            copy_into(schedule[t], anchor[t])
            repair(packed, t, schedule[t], work, 0)
    return schedule


def sweep(packed: Packed, target: Floats) -> Floats:
    """A schedule near `target` that keeps each unit's own limits.

    It looks no further ahead than each unit's corridor, so demand may go unmet.
    """
    packed = with_stores_held(packed, target)
    return _sweep(packed, target, np.full_like(target, np.nan), new_workspace(packed))


def settle(packed: Packed, schedule: Floats) -> Floats:
    """Close what imbalance can be closed in a schedule that keeps each unit's own limits."""
    settled = _sweep(with_stores_held(packed, schedule), schedule, schedule, new_workspace(packed))
    if is_feasible(packed, settled):
        return settled
    swept = sweep(packed, settled)
    return swept if is_feasible(packed, swept) else settled


def follow(packed: Packed, target: Floats, feasible: Floats) -> Floats:
    """A feasible schedule near `target`, found with the help of any other feasible one."""
    schedule = sweep(packed, target)
    if is_feasible(packed, schedule):
        return schedule
    narrower = secured(packed, feasible)
    schedule = feasible
    for _ in range(_ANCHORED_SWEEPS):
        schedule = _sweep(narrower, target, schedule, new_workspace(packed))
    return feasible if packed.couplings and not is_feasible(packed, schedule) else schedule
