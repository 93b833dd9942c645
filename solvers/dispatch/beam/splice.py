"""Joining the cheaper runs of two schedules: a shortest path with two states an interval.

total_t(side) = cost_t(side) + min(total_t-1(side), total_t-1(other side) if ramps allow)
"""

import math

import numpy as np

from solvers.kernels.costs import hourly_costs
from solvers.kernels.limits import ROUNDING_MW, linked
from solvers.kernels.packed import Packed, feasible_intervals
from solvers.problem.arrays import Bools, Floats


def splice(
    packed: Packed, feasible: Floats, other: Floats, may_join: Bools | bool = True
) -> Floats:
    """The cheapest schedule that takes each interval whole from one of the two.

    Both keep each unit's own limits. An interval of `other` that is not feasible is not taken.
    `may_join` (T - 1,) says after which intervals they may change over.
    """
    limits = packed.limits
    free = ~linked(limits)
    pair = feasible, other
    costs = [hourly_costs(packed.costs, schedule).sum(axis=1) for schedule in pair]
    costs[1][~feasible_intervals(packed, other)] = math.inf
    may_enter: list[list[bool]] = []
    for side in (0, 1):
        rise = pair[side][1:] - pair[1 - side][:-1]
        kept = (rise <= limits.up + ROUNDING_MW) & (-rise <= limits.down + ROUNDING_MW)
        may_enter.append([False, *map(bool, (np.all(kept | free, axis=1) & may_join).ravel())])
    totals = [0.0, 0.0]
    switches = []
    for cost, into_first, into_other in zip(np.transpose(costs).tolist(), *may_enter, strict=True):
        switched = into_first and totals[1] < totals[0], into_other and totals[0] < totals[1]
        totals = [totals[side ^ switched[side]] + cost[side] for side in (0, 1)]
        switches.append(switched)
    side = int(totals[1] < totals[0])
    taken = []
    for switched in reversed(switches):
        taken.append(side)
        side ^= switched[side]
    return np.where(np.array(taken[::-1])[:, None], other, feasible)
