"""Verifying pins: how much nearer to each its member could have been.

What a member did at its earlier pins is taken as given, and what it did between them is not. So a
unit that did not ramp ahead of its pin misses it, and one that could not have got there does not.
"""

import math
from dataclasses import replace

import numpy as np

from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.verify.pinned_stores import best_of_store_mw
from solvers.verify.pinned_units import judge_unit


def judge_pins(problem: Problem, mw: Floats, online: Bools) -> tuple[Floats, Problem]:
    """Each miss, of shape (T, M); and the problem without the must-run minimums that pins beat."""
    assert problem.pinned_mw is not None
    aim_mw = problem.pinned_mw.copy()
    best_mw = problem.pinned_mw.copy()
    most_mw = np.full(online.shape, math.inf)
    stores = problem.store_columns
    for k in np.flatnonzero(~np.isnan(aim_mw).all(axis=0)).tolist():
        if k < stores.start:
            judged = judge_unit(problem, k, mw[:, k], online[:, k])
            aim_mw[:, k], best_mw[:, k], most_mw[:, k] = judged
        elif k < stores.stop:
            best_mw[:, k] = best_of_store_mw(problem, k - stores.start, aim_mw[:, k], mw[:, k])
    if trade := problem.trade:
        ties = problem.tie_columns
        best_mw[:, ties] = aim_mw[:, ties].clip(-trade.max_export_mw, trade.max_import_mw)
    least_mw = np.minimum(problem.min_mw, most_mw).clip(min=[u.min_mw for u in problem.units])
    eased = replace(problem, min_mw=least_mw, must_run=problem.must_run & (most_mw > -math.inf))
    return np.nan_to_num(np.abs(mw - aim_mw) - np.abs(best_mw - aim_mw)), eased
