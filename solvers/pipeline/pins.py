"""Pins that give way to keep a line within its limit (dispatch rule 18)."""

import contextlib
from dataclasses import replace

import numpy as np

from solvers.dispatch.convex.relief import Relief, ReliefProgramme
from solvers.kernels.packed import FEASIBLE_MW, pack
from solvers.kernels.standard_form import StandardForm, standard_form
from solvers.model.linear import UnsolvedError
from solvers.pipeline.opening import Opening, opening_for
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.priority import Priority
from solvers.problem.solution import WarmStart
from solvers.problem.verdict import TOLERANCE_MW


def may_give_way(problem: Problem) -> bool:
    return problem.pinned_mw is not None and problem.grid is not None


def within_lines(
    pool: StandardForm, opening: Opening, warm_start: WarmStart | None
) -> StandardForm:
    """The pool itself unless its opening shows that a pin must give way.

    Which units are on bears on that. So the statuses are tried that suit the pins, those that suit
    the lines, and those that suit both as far as they can.
    """
    is_overloaded = opening.first.unmet[Priority.OVERLOAD].any()
    if not (is_overloaded or _surplus_mw(opening).any()):
        return pool
    unlimited = opening_for(_without_line_limits(pool), warm_start, 0.0)
    surplus_mw, around = _surplus_mw(unlimited), unlimited.first.schedule
    if not is_overloaded and (_surplus_mw(opening) <= surplus_mw + TOLERANCE_MW).all():
        return pool
    assert pool.pinned_mw is not None
    free = standard_form(replace(pool.asked, pinned_mw=None))
    tried = [opening, unlimited, *([opening_for(free, warm_start, 0.0)] if pool.statuses else [])]
    found: list[Relief] = []
    for online in {own.held.online.tobytes(): own.held.online for own in tried}.values():
        with contextlib.suppress(UnsolvedError):
            packed = pack(free.holding(online))
            found.append(ReliefProgramme(packed, pool.pinned_mw, around, surplus_mw).least())
    if not found:
        return pool
    mw = min(found, key=lambda own: own.penalty).schedule - pool.idle_mw
    gives_way = np.abs(mw - pool.pinned_mw) > FEASIBLE_MW
    if not gives_way.any():
        return pool
    return standard_form(pool.asked, np.where(gives_way, _past_zones(pool, mw), pool.pinned_mw))


def _without_line_limits(pool: StandardForm) -> StandardForm:
    assert pool.couplings
    assert pool.couplings.lines
    no_mw = np.full_like(pool.couplings.lines.max_mw, np.inf)
    return replace(pool, couplings=pool.couplings.with_lines(max_mw=no_mw, emergency_mw=no_mw))


def _surplus_mw(opening: Opening) -> Floats:
    """(T,): of the network's main part."""
    relaxed = opening.first.packed
    assert relaxed.couplings
    assert relaxed.couplings.lines
    lines, more_mw = relaxed.couplings.lines, relaxed.demand_mw - opening.held.demand_mw
    surplus_mw = more_mw + (lines.unserved_mw - lines.allowed_mw).sum(axis=1)
    return np.where(surplus_mw > FEASIBLE_MW, surplus_mw, 0.0)


def _past_zones(pool: StandardForm, mw: Floats) -> Floats:
    """A unit that would give way into a zone goes on to its far edge."""
    assert pool.pinned_mw is not None
    mw = mw.copy()
    for i, unit in enumerate(pool.asked.units):
        for low, high in unit.prohibited_mw:
            is_in = (low + FEASIBLE_MW < mw[:, i]) & (mw[:, i] < high - FEASIBLE_MW)
            mw[is_in, i] = np.where(pool.pinned_mw[is_in, i] > mw[is_in, i], low, high)
    return mw
