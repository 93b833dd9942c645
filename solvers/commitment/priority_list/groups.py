"""Keeping the fewest units of a group on."""

import numpy as np

from solvers.commitment.statuses.rules import Rules, nearest_for_unit, with_fixed
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.problem.arrays import Bools

_KEPT = 1e4  # a reward, where an interval on that nobody asks for costs 1
_NEEDED = 1e2


def with_groups_filled(uc: UnitCommitment, online: Bools) -> Bools:
    """More units on where a group is short: first those that run anyway, then the cheapest."""
    online = online.copy()
    for units, fewest in uc.groups:
        if (online[units].sum(axis=0) >= fewest).all():
            continue
        least_cost = uc.cost_at(uc.ranges.low).sum(axis=1)
        for i in units[np.lexsort([least_cost[units], ~online[units].any(axis=1)])].tolist():
            if (is_short := online[units].sum(axis=0) < fewest).any():
                reward = np.where(online[i], _KEPT, np.where(is_short, _NEEDED, -1.0))
                online[i] = nearest_for_unit(uc.rules, i, reward)
    return online


def keeping_groups(uc: UnitCommitment, online: Bools, rng: np.random.Generator) -> Rules:
    """The rules, with enough of each group held on where they are. A search knows no groups."""
    held = np.zeros_like(online)
    for units, fewest in uc.groups:
        units = rng.permutation(units)
        units = units[np.argsort(~uc.rules.must_on[units].all(axis=1), kind="stable")]
        held[units] = online[units] & (online[units].cumsum(axis=0) <= fewest)
    return with_fixed(uc.rules, online, held) if held.any() else uc.rules
