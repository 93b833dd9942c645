"""What each unit can do by itself: dispatch rules 5 to 7, settled before any search.

Limits, outages, ramps, zones and the initial output of one unit never depend on another unit.
They reduce to a corridor: in each interval, the outputs that the unit can reach and from which
it can still keep every later limit. Where limits conflict, the corridor closes to the one output
that breaks them least, and the unit is *fixed* there, as it is at 0 MW while off. So the searches
see only problems that each unit can solve, and a ramp limit matters only between two intervals
that are not fixed. Zones and conflicts aside, the corridor is the unit's limits narrowed by

    forward:    low_t ≥ low_t-1 - down     high_t ≤ high_t-1 + up
    backward:   low_t ≥ low_t+1 - up       high_t ≤ high_t+1 + down
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.kernels.costs import offsets
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.problem.dispatch import Problem
from solvers.runtime.jit import kernel, step

ROUNDING_MW = 1e-9  # differences this small are rounding error


class Zones(NamedTuple):
    first: Ints  # (N + 1,): unit i owns the rows first[i] to first[i + 1] - 1 of `edges`
    edges: Floats  # (zones, 2), each unit's in rising order


class UnitLimits(NamedTuple):
    low: Floats  # (T, N)
    high: Floats  # (T, N)
    up: Floats  # (N,), MW an interval
    down: Floats  # (N,)
    zones: Zones


class _Start(NamedTuple):
    """How each unit begins, in arrays of shape (N,)."""

    initial_mw: Floats
    rise_mw: Floats  # the most that it can move in the first interval
    fall_mw: Floats
    return_mw: Floats  # the most that it gives in the interval after an outage or a stop


def find_limits(problem: Problem) -> UnitLimits:
    limits, out = _reachable(problem)
    _narrow_backward(limits, out)
    return limits


def least_reachable_mw(problem: Problem) -> Floats:
    """(T, N): how low each unit can be, with no thought for later intervals."""
    return _reachable(problem)[0].low


def _reachable(problem: Problem) -> tuple[UnitLimits, Bools]:
    units = problem.units
    online = problem.online
    hours = problem.interval_hours
    edges = [zone for unit in units for zone in sorted(unit.prohibited_mw)]
    unit_min_mw = np.array([unit.min_mw for unit in units], dtype=np.float64)
    high = np.maximum(problem.max_mw, unit_min_mw)  # a derate cannot go below the unit's minimum
    high = np.minimum(high, stop_limits_mw(problem))
    limits = UnitLimits(
        low=np.ascontiguousarray(np.minimum(problem.min_mw, high)),
        high=np.ascontiguousarray(high),
        up=np.array([unit.ramp_up_mw_per_h for unit in units], np.float64) * hours,
        down=np.array([unit.ramp_down_mw_per_h for unit in units], np.float64) * hours,
        zones=Zones(
            offsets([len(unit.prohibited_mw) for unit in units]),
            np.array(edges, dtype=np.float64).reshape(-1, 2),
        ),
    )
    out = np.ascontiguousarray(~np.vstack([problem.online_before(online)[0], online]))
    cone = np.empty((2, *high.shape))
    _trace_back(limits, problem.final_mw.copy(), out, cone)
    start = _Start(
        initial_mw=problem.initial_mw.copy(),
        rise_mw=np.minimum(problem.first_rise_mw, limits.up),
        fall_mw=np.minimum(problem.first_fall_mw, limits.down),
        return_mw=np.array([unit.start_limit_mw(hours) for unit in units], dtype=np.float64),
    )
    _narrow_forward(limits, start, out, cone)
    return limits, out


def stop_limits_mw(problem: Problem) -> Floats:
    """(T, N): the most that a unit gives just before it stops; infinite elsewhere."""
    stop_mw = [unit.stop_limit_mw(problem.interval_hours) for unit in problem.units]
    return np.where(problem.stops_next(problem.online), stop_mw, np.inf)


def ends_in_reach(problem: Problem) -> bool:
    """Whether every unit can end the horizon within a ramp step of its `final_mw`, or can stop."""
    limits = find_limits(problem)
    returning = [unit.start_limit_mw(problem.interval_hours) for unit in problem.units]
    most = np.where(problem.online[-1], limits.high[-1] + limits.up, returning)
    least = limits.low[-1] - limits.down
    past_stop_mw = limits.low[-1] - stop_limits_mw(problem)[-1]
    misses_mw = problem.final_mw - most, least - problem.final_mw, past_stop_mw
    return not (np.array(misses_mw) > 1e2 * ROUNDING_MW).any()


def linked(limits: UnitLimits) -> Bools:
    """(T - 1, N): where a ramp limit can bind between an interval and the next."""
    free = limits.low < limits.high
    spread_up = limits.high[1:] - limits.low[:-1] > limits.up
    spread_down = limits.high[:-1] - limits.low[1:] > limits.down
    return free[1:] & free[:-1] & (spread_up | spread_down)


@step
def zone_at(zones: Zones, i: int, mw: float) -> int:
    """The row of the zone that `mw` is inside, or -1."""
    for z in range(zones.first[i], zones.first[i + 1]):
        if zones.edges[z, 0] + ROUNDING_MW < mw < zones.edges[z, 1] - ROUNDING_MW:
            return z
    return -1


@step
def allowed_part(zones: Zones, i: int, low: float, high: float) -> tuple[float, float]:
    """Move both ends of a range inward, out of any zone. They cross if it lies in one."""
    at_low, at_high = zone_at(zones, i, low), zone_at(zones, i, high)
    if at_low >= 0:
        low = zones.edges[at_low, 1]
    if at_high >= 0:
        high = zones.edges[at_high, 0]
    return low, high


@step
def nearest_allowed(zones: Zones, i: int, mw: float, low: float, high: float) -> float:
    """The output nearest `mw` that is outside every zone, in a window from `window`."""
    mw = min(max(mw, low), high)
    for z in range(zones.first[i], zones.first[i + 1]):
        below, above = zones.edges[z, 0], zones.edges[z, 1]
        if below < mw < above:
            mw = below if mw - below < above - mw else above
    return min(max(mw, low), high)


@step
def is_free(limits: UnitLimits, t: int, i: int) -> bool:
    """Whether interval t exists, and the unit is not fixed in it."""
    return 0 <= t < len(limits.low) and limits.low[t, i] < limits.high[t, i]


@step
def window(limits: UnitLimits, t: int, i: int, before: float, after: float) -> tuple[float, float]:
    """The range of unit i in interval t, given its outputs on either side (NaN for any)."""
    low, high = limits.low[t, i], limits.high[t, i]
    if low == high:
        return low, high
    if not math.isnan(before) and is_free(limits, t - 1, i):
        low, high = max(low, before - limits.down[i]), min(high, before + limits.up[i])
    if not math.isnan(after) and is_free(limits, t + 1, i):
        low, high = max(low, after - limits.up[i]), min(high, after + limits.down[i])
    low, high = allowed_part(limits.zones, i, low, high)
    return low, max(low, high)


@step
def _reach(
    zones: Zones, i: int, low: float, high: float, up: float, down: float
) -> tuple[float, float]:
    """What one ramp step reaches from a range. From deep in a zone, that is the quicker way out."""
    lowest, highest = allowed_part(zones, i, low - down, high + up)
    if lowest <= highest:
        return lowest, highest
    leaves_downward = (low - highest) * up <= (lowest - high) * down
    mw = low - down if leaves_downward else high + up
    return mw, mw


@kernel
def _trace_back(limits: UnitLimits, final_mw: Floats, out: Bools, cone: Floats) -> None:
    """Fill `cone` (2, T, N) with the least and most output from which `final_mw` is reached."""
    for i in range(len(final_mw)):
        low = high = final_mw[i]
        for t in range(len(limits.low) - 1, -1, -1):
            if math.isnan(low) or out[t + 1, i]:
                low, high = -math.inf, math.inf
            low, high = allowed_part(limits.zones, i, low - limits.up[i], high + limits.down[i])
            cone[0, t, i], cone[1, t, i] = low, high


@kernel
def _narrow_forward(limits: UnitLimits, start: _Start, out: Bools, cone: Floats) -> None:
    """Keep what can be reached. Row t + 1 of `out` is interval t; row 0 is the time before."""
    for i in range(len(start.initial_mw)):
        low = high = start.initial_mw[i]
        for t in range(len(limits.low)):
            if out[t + 1, i]:
                limits.low[t, i] = limits.high[t, i] = 0.0
                continue
            if out[t, i]:
                low, high = allowed_part(limits.zones, i, 0.0, start.return_mw[i])
            elif math.isnan(low):
                low, high = -math.inf, math.inf
            else:
                up = limits.up[i] if t else start.rise_mw[i]
                down = limits.down[i] if t else start.fall_mw[i]
                low, high = _reach(limits.zones, i, low, high, up, down)
            low, high = min(max(cone[0, t, i], low), high), max(min(cone[1, t, i], high), low)
            least, most = allowed_part(limits.zones, i, limits.low[t, i], limits.high[t, i])
            least = min(least, most)
            low, high = min(max(least, low), high), max(min(most, high), low)
            limits.low[t, i], limits.high[t, i] = low, high


@kernel
def _narrow_backward(limits: UnitLimits, out: Bools) -> None:
    """Keep what can go on to the end of the horizon."""
    for i in range(limits.low.shape[1]):
        for t in range(len(limits.low) - 2, -1, -1):
            if is_free(limits, t, i) and not out[t + 2, i]:
                least = limits.low[t + 1, i] - limits.up[i]
                most = limits.high[t + 1, i] + limits.down[i]
                least, most = allowed_part(limits.zones, i, least, most)
                low, high = limits.low[t, i], limits.high[t, i]
                limits.low[t, i] = low = min(max(least, low), high)
                limits.high[t, i] = max(min(most, high), low)
