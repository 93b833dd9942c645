"""Schedules that take no search: fast re-dispatch, and the fallbacks of dispatch rule 9."""

import time
from dataclasses import replace

from solvers.arrays import Floats
from solvers.convex.guide import Guide
from solvers.model import search_cost
from solvers.options import DEFAULT_SECONDS, Method
from solvers.problem import Problem
from solvers.qlearning.lookup import look_up
from solvers.qlearning.table import QTable
from solvers.solution import Solution, WarmStart
from solvers.start import carried_population, guide_for, resumed, verified

GUIDE, PREVIOUS_PLAN = "guide", "previous_plan"


def fast_plan(problem: Problem, table: QTable | None, warm_start: WarmStart | None) -> Solution:
    """The cheaper of the earlier plan repaired and the table's schedule, or else the guide's.

    No linear programme is solved unless it takes one to meet the demand.
    """
    began, guide = time.perf_counter(), guide_for(problem, 0.0)
    found: dict[str, Floats] = {}
    if table is not None:
        found[Method.QTABLE] = look_up(guide.model, table, guide.schedule)
    if warm_start is not None and len(warm_start.schedule):
        found[PREVIOUS_PLAN] = resumed(guide, warm_start)
    if table is None:
        found[GUIDE] = guide.schedule
    method = min(found, key=lambda name: search_cost(guide.model, found[name]))
    return _finish(verified(problem, guide, method, found[method]), guide, warm_start, began)


def without_search(
    problem: Problem, warm_start: WarmStart | None, seconds: float = DEFAULT_SECONDS
) -> Solution:
    """The earlier plan repaired, or the guide if there is none."""
    began, guide = time.perf_counter(), guide_for(problem, seconds)
    if warm_start is None:
        return _finish(verified(problem, guide, GUIDE, guide.schedule), guide, None, began)
    solution = verified(problem, guide, PREVIOUS_PLAN, resumed(guide, warm_start))
    return _finish(solution, guide, warm_start, began)


def _finish(found: Solution, guide: Guide, warm_start: WarmStart | None, began: float) -> Solution:
    population = carried_population(guide, warm_start)
    return replace(found, population=population, solve_seconds=time.perf_counter() - began)
