"""The reserve that units hold.

    held_ti = min(most_ti - max(P_ti - knee_ti, 0),  rise_ti - (P_ti - P_t-1,i))
    Σ_i held_ti ≥ required_t

The second term is finite only with `reserve_within_ramp`: a unit with a ramp step of 20 that goes
from 50 to 65 MW then holds 5 MW, however high its maximum.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.limits import UnitLimits
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.runtime.jit import step


class Reserve(NamedTuple):
    """A unit holds `most` up to its knee, and a MW less for each MW above it."""

    required: Floats  # (T,)
    knee: Floats  # (T, N)
    most: Floats  # (T, N)
    rise: Floats  # (T, N): nor does it hold more than this, less its rise; mostly infinite


def most_reserve_mw(problem: Problem) -> Floats:
    """(N,)"""
    caps = [0.0 if unit.prohibited_mw else unit.max_reserve_mw for unit in problem.units]
    return np.array(caps, dtype=np.float64)


def pack_reserve(problem: Problem, limits: UnitLimits) -> Reserve:
    ceiling = np.where(problem.online, problem.max_mw, 0.0)
    rise = np.full(ceiling.shape, np.inf)
    if problem.reserve_within_ramp:
        runs_on = problem.online_before(problem.online)
        first_mw = problem.initial_mw + np.minimum(problem.first_rise_mw, limits.up)
        start_mw = [unit.start_limit_mw(problem.interval_hours) for unit in problem.units]
        reach = np.where(runs_on, np.vstack([first_mw, limits.high[:-1] + limits.up]), start_mw)
        last_mw = [unit.stop_ceiling_mw(problem.interval_hours) for unit in problem.units]
        ceiling = np.minimum(ceiling, np.where(problem.stops_next(problem.online), last_mw, np.inf))
        ceiling = np.fmin(ceiling, reach)
        can_bind = runs_on[1:] & (limits.low[:-1] + limits.up < ceiling[1:])
        rise[1:] = np.where(can_bind & (problem.reserve_mw[1:, None] > 0), limits.up, np.inf)
    most = (ceiling - limits.low).clip(0.0, most_reserve_mw(problem))
    return _reserve(problem.reserve_mw.copy(), ceiling, most, rise)


def _reserve(required: Floats, ceiling: Floats, most: Floats, rise: Floats) -> Reserve:
    return Reserve(
        required=required,
        knee=np.ascontiguousarray(np.where(most > 0, ceiling - most, np.inf)),
        most=np.ascontiguousarray(most),
        rise=np.ascontiguousarray(np.where(most > 0, rise, np.inf)),
    )


def depends_on_ramps(reserve: Reserve) -> bool:
    return bool(np.isfinite(reserve.rise).any())


def usable_reserve_mw(reserve: Reserve) -> Floats:
    """(T,): how much of their reserve the units may use up between them."""
    usable: Floats = reserve.most.sum(axis=1) - reserve.required
    return usable


def headroom_mw(reserve: Reserve, schedule: Floats) -> Floats:
    """(T, N): what each unit holds if ramps play no part."""
    headroom: Floats = reserve.most - np.maximum(schedule - reserve.knee, 0.0)
    return headroom


def each_held_mw(reserve: Reserve, schedule: Floats) -> Floats:
    held = headroom_mw(reserve, schedule)
    held[1:] = np.minimum(held[1:], reserve.rise[1:] - np.diff(schedule, axis=0))
    return held


def held_reserve_mw(reserve: Reserve, schedule: Floats) -> Floats:
    held: Floats = each_held_mw(reserve, schedule).sum(axis=1)
    return held


def without_ramps(
    reserve: Reserve, limits: UnitLimits, feasible: Floats
) -> tuple[Reserve, UnitLimits]:
    """Give each unit whose ramp limits its reserve a fixed ceiling, and a floor that reaches it.

    They are set so that `feasible` holds enough, and its spare reserve is partly kept.
    """
    ramped = np.isfinite(reserve.rise)
    held = each_held_mw(reserve, feasible).clip(min=0.0)
    wanted_mw = reserve.required - np.where(ramped, 0.0, held).sum(axis=1)
    share = (wanted_mw / np.where(ramped, held, 0.0).sum(axis=1).clip(min=1e-12)).clip(0, 1)
    counted = ramped & (share > 0)[:, None]
    ceiling = np.where(reserve.most > 0, reserve.knee + reserve.most, 0.0)
    ceiling = np.where(counted, feasible + np.sqrt(share)[:, None] * held, ceiling)
    low = limits.low.copy()
    low[:-1] = np.maximum(low[:-1], np.where(counted, ceiling - reserve.rise, 0.0)[1:])
    is_free = (limits.low < limits.high) & counted.any(axis=0)
    for t in range(1, len(low)):
        low[t] = np.maximum(low[t], (low[t - 1] - limits.down).clip(min=0) * is_free[t - 1])
    for t in range(len(low) - 2, -1, -1):
        low[t] = np.maximum(low[t], (low[t + 1] - limits.up).clip(min=0) * is_free[t + 1])
    low = np.where(is_free, np.minimum(low, feasible).clip(limits.low, limits.high), limits.low)
    most = np.where(ramped, (ceiling - low).clip(0.0, reserve.most) * counted, reserve.most)
    unlimited = np.full_like(most, np.inf)
    return _reserve(reserve.required, ceiling, most, unlimited), limits._replace(low=low)


@step
def reserve_used(reserve: Reserve, t: int, i: int, mw: float) -> float:
    used: float = max(mw - reserve.knee[t, i], 0.0)
    return used


@step
def spare_reserve(reserve: Reserve, t: int, output: Floats) -> float:
    """Reserve beyond what interval t requires: negative if short, infinite if none is asked."""
    if reserve.required[t] <= 0.0:
        return np.inf
    spare: float = -reserve.required[t]
    for i in range(len(output)):
        spare += reserve.most[t, i] - reserve_used(reserve, t, i, output[i])
    return spare
