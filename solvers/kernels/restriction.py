"""Restricted problems for the searches, which look at each interval's balance and reserve alone."""

from dataclasses import replace

import numpy as np

from solvers.kernels.constraints import lost_with_each
from solvers.kernels.packed import Packed
from solvers.kernels.reserve import depends_on_ramps, without_ramps
from solvers.problem.arrays import Floats
from solvers.problem.constraints import Constraint
from solvers.problem.features import Feature


def secured(packed: Packed, feasible: Floats) -> Packed:
    """One that `feasible` still solves, and in which no store or cover can break.

    Its other couplings stay, to be checked.
    """
    if packed.couplings:
        rest = replace(packed.couplings, stores=None).without(Feature.COVER | Feature.FINAL_LEVELS)
        packed = with_stores_held(_with_cover_fixed(packed, feasible), feasible)
        packed = packed._replace(couplings=rest if rest.lines or rest.constraints else None)
    if not depends_on_ramps(packed.reserve):
        return packed
    reserve, limits = without_ramps(packed.reserve, packed.limits, feasible)
    return packed._replace(reserve=reserve, limits=limits)


def with_stores_held(packed: Packed, schedule: Floats) -> Packed:
    """Each store is fixed as near the schedule as its energy allows, and so is its reserve."""
    if packed.couplings is None or (stores := packed.couplings.stores) is None:
        return packed
    columns = stores.columns
    schedule = stores.within_limits(schedule)
    low, high = packed.limits.low.copy(), packed.limits.high.copy()
    knee, most = packed.reserve.knee.copy(), packed.reserve.most.copy()
    low[:, columns] = high[:, columns] = knee[:, columns] = schedule[:, columns]
    most[:, columns] = packed.held_mw(schedule)[:, columns]
    return packed._replace(
        limits=packed.limits._replace(low=low, high=high),
        reserve=packed.reserve._replace(knee=knee, most=most),
    )


def cover_of(packed: Packed) -> Constraint | None:
    return packed.couplings.constraint(Feature.COVER) if packed.couplings else None


def covering_reserve_mw(packed: Packed, schedule: Floats) -> Floats:
    """(T,): the reserve that is asked, or what it takes to cover the schedule's largest member."""
    if (cover := cover_of(packed)) is None:
        return packed.reserve.required
    largest_mw = lost_with_each(cover, packed.quantities(schedule)).max(axis=1)
    required_mw: Floats = np.maximum(packed.reserve.required, largest_mw + cover.at_least)
    return required_mw


def _with_cover_fixed(packed: Packed, feasible: Floats) -> Packed:
    """Ask for the reserve that covers the largest member as it is, and let none grow past that."""
    if packed.couplings is None or (cover := cover_of(packed)) is None:
        return packed
    limits = packed.limits
    required_mw = covering_reserve_mw(packed, feasible)
    covered_mw = (required_mw - cover.at_least)[:, None] + packed.couplings.idle_mw
    most_mw = covered_mw - packed.reserve.most
    high = np.where(most_mw < packed.reserve.knee, most_mw, np.inf).clip(feasible, limits.high)
    for t in range(len(high) - 2, -1, -1):  # so that no unit is stranded above its next cap
        high[t] = np.minimum(high[t], np.maximum(high[t + 1] + limits.down, feasible[t]))
    limits = limits._replace(high=high.clip(min=limits.low))
    return packed.with_reserve(required_mw)._replace(limits=limits)
