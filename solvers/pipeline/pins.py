"""Pins that give way to keep a line within its limit (dispatch rule 18)."""

import contextlib
from dataclasses import replace

import numpy as np

from solvers.dispatch.convex.relief import Relief, ReliefProgramme
from solvers.kernels.packed import FEASIBLE_MW, pack
from solvers.kernels.standard_form import StandardForm, standard_form
from solvers.model.linear import UnsolvedError
from solvers.pipeline.opening import Opening, opening_for
from solvers.pipeline.strategy import SolveStrategy, choose_strategy
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.priority import Priority
from solvers.problem.solution import WarmStart
from solvers.problem.verdict import TOLERANCE_MW


def may_give_way(problem: Problem) -> bool:
    return problem.pinned_mw is not None and problem.grid is not None


def within_lines(
    strategy: SolveStrategy, opening: Opening, warm_start: WarmStart | None
) -> SolveStrategy:
    """The same strategy, unless its opening shows that a pin must give way.

    Which units are on bears on that. So the statuses are tried that suit the pins, those that suit
    the lines, and those that suit both as far as they can.
    """
    problem = strategy.problem
    pinned_mw = problem.pinned_mw
    assert pinned_mw is not None
    is_overloaded = opening.first.unmet[Priority.LINE].any()
    if not (is_overloaded or _surplus_mw(opening).any()):
        return strategy
    unlimited = opening_for(choose_strategy(_without_line_limits(problem)), warm_start, 0.0)
    surplus_mw = _surplus_mw(unlimited)
    if not is_overloaded and (_surplus_mw(opening) <= surplus_mw + TOLERANCE_MW).all():
        return strategy
    unpinned = standard_form(replace(problem.asked, pinned_mw=None))
    openings = [opening, unlimited]
    if problem.statuses:
        openings.append(opening_for(choose_strategy(unpinned), warm_start, 0.0))
    reliefs: list[Relief] = []
    for online in {held.online.tobytes(): held.online for held, _ in openings}.values():
        with contextlib.suppress(UnsolvedError):
            packed = pack(unpinned.holding(online))
            programme = ReliefProgramme(packed, pinned_mw, unlimited.first.schedule, surplus_mw)
            reliefs.append(programme.least())
    if not reliefs:
        return strategy
    mw = min(reliefs, key=lambda relief: relief.penalty).schedule - problem.idle_mw
    gives_way = np.abs(mw - pinned_mw) > FEASIBLE_MW
    if not gives_way.any():
        return strategy
    eased_mw = np.where(gives_way, _past_zones(problem, mw), pinned_mw)
    return choose_strategy(standard_form(problem.asked, eased_mw))


def _without_line_limits(problem: StandardForm) -> StandardForm:
    assert problem.couplings
    assert problem.couplings.lines
    no_mw = np.full_like(problem.couplings.lines.max_mw, np.inf)
    return replace(
        problem, couplings=problem.couplings.with_lines(max_mw=no_mw, emergency_mw=no_mw)
    )


def _surplus_mw(opening: Opening) -> Floats:
    """(T,): of the network's main part."""
    relaxed = opening.first.packed
    assert relaxed.couplings
    assert relaxed.couplings.lines
    lines = relaxed.couplings.lines
    more_mw = relaxed.demand_mw - opening.held.demand_mw
    surplus_mw = more_mw + (lines.unserved_mw - lines.allowed_mw).sum(axis=1)
    return np.where(surplus_mw > FEASIBLE_MW, surplus_mw, 0.0)


def _past_zones(problem: StandardForm, mw: Floats) -> Floats:
    """A unit that would give way into a zone goes on to its far edge."""
    assert problem.pinned_mw is not None
    mw = mw.copy()
    for i, unit in enumerate(problem.asked.units):
        for low, high in unit.prohibited_mw:
            is_in = (low + FEASIBLE_MW < mw[:, i]) & (mw[:, i] < high - FEASIBLE_MW)
            mw[is_in, i] = np.where(problem.pinned_mw[is_in, i] > mw[is_in, i], low, high)
    return mw
