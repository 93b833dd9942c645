"""Narrower problems for the searches, which look at each interval's balance and reserve alone."""

from dataclasses import replace

import numpy as np

from solvers.kernels.packed import Packed
from solvers.kernels.reserve import depends_on_ramps, without_ramps
from solvers.problem.arrays import Floats


def secured(packed: Packed, feasible: Floats) -> Packed:
    """One that `feasible` still solves, and in which only a line's limit can break unseen."""
    if couplings := packed.couplings:
        packed = with_stores_held(_with_cover_fixed(packed, feasible), feasible)
        only_lines = replace(couplings, stores=None, uncovered_mw=None)
        packed = packed._replace(couplings=only_lines if couplings.lines else None)
    if not depends_on_ramps(packed.reserve):
        return packed
    reserve, limits = without_ramps(packed.reserve, packed.limits, feasible)
    return packed._replace(reserve=reserve, limits=limits)


def with_stores_held(packed: Packed, schedule: Floats) -> Packed:
    """Each store is fixed as near the schedule as its energy allows, and so is its reserve."""
    if packed.couplings is None or (stores := packed.couplings.stores) is None:
        return packed
    limits, reserve, own = packed.limits, packed.reserve, stores.columns
    schedule = stores.within_limits(schedule)
    low, high, knee, most = (
        x.copy() for x in (limits.low, limits.high, reserve.knee, reserve.most)
    )
    low[:, own] = high[:, own] = knee[:, own] = schedule[:, own]
    most[:, own] = packed.couplings.held(reserve, schedule).each_mw[:, own]
    return packed._replace(
        limits=limits._replace(low=low, high=high), reserve=reserve._replace(knee=knee, most=most)
    )


def _with_cover_fixed(packed: Packed, feasible: Floats) -> Packed:
    """Ask for the reserve that covers the largest member as it is, and let none grow past that."""
    couplings, limits, reserve = packed.couplings, packed.limits, packed.reserve
    if couplings is None or couplings.uncovered_mw is None:
        return packed
    required_mw = couplings.held(reserve, feasible).required_mw
    most_mw = (required_mw + couplings.uncovered_mw)[:, None] + couplings.idle_mw - reserve.most
    high = np.where(most_mw < reserve.knee, most_mw, np.inf).clip(feasible, limits.high)
    for t in range(len(high) - 2, -1, -1):  # so that no unit is stranded above its next cap
        high[t] = np.minimum(high[t], np.maximum(high[t + 1] + limits.down, feasible[t]))
    return packed._replace(
        limits=limits._replace(high=high.clip(min=limits.low)),
        reserve=reserve._replace(required=required_mw),
    )
