"""Joining the cheaper parts of two candidates."""

import numpy as np

from solvers.commitment.statuses.candidates import Candidate
from solvers.commitment.statuses.rules import Rules, nearest_for_unit
from solvers.problem.arrays import Bools


def crossed(rules: Rules, best: Candidate, other: Candidate) -> Bools | None:
    """`best`, with the statuses of `other` in each run of intervals where those cost less.

    A run reaches from one interval in which the two agree to the next. Return None if that
    gives nothing new.
    """
    differs = (best.online != other.online).any(axis=0)
    if not (firsts := np.flatnonzero(differs & ~np.append(False, differs[:-1]))).size:
        return None
    lasts = np.flatnonzero(differs & ~np.append(differs[1:], False))
    # An interval between two runs is counted with the nearer, or else with the earlier.
    run = np.searchsorted((lasts[:-1] + firsts[1:]) / 2, np.arange(len(differs)))
    saved = np.bincount(run, best.interval_cost - other.interval_cost)
    mended_mw = np.bincount(run, best.interval_unmet_mw - other.interval_unmet_mw)
    is_taken = np.where(np.abs(mended_mw) > 1e-6, mended_mw > 0, saved > 1e-9 * abs(best.cost))
    if is_taken.all() or not is_taken.any():
        return None
    online = np.where(is_taken[run], other.online, best.online)
    is_mixed = (online != best.online).any(axis=1) & (online != other.online).any(axis=1)
    for i in np.flatnonzero(is_mixed).tolist():
        online[i] = nearest_for_unit(rules, i, np.where(online[i], 10.0, -1.0))
    return online
