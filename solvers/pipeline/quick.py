"""Schedules that take no search: fast re-dispatch, and the fallbacks of dispatch rule 9."""

import time
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

from solvers.dispatch.convex.first_schedule import FirstSchedule
from solvers.dispatch.qlearning.lookup import look_up
from solvers.kernels.narrowing import secured
from solvers.kernels.packed import search_cost
from solvers.kernels.standard_form import StandardForm, standard_form
from solvers.pipeline.opening import opening_for
from solvers.pipeline.pins import may_give_way, within_lines
from solvers.pipeline.steps import (
    carried_population,
    in_standard_form,
    of_units,
    resumed,
    verified,
)
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.options import DEFAULT_SECONDS, Method
from solvers.problem.qtable import QTable
from solvers.problem.solution import Shortcut, Solution, WarmStart
from solvers.runtime.jit import interpreted

_MOST_INTERPRETED_CELLS = 20_000  # beyond, compiling the few kernels needed is the quicker way


def without_compiling(problem: Problem) -> AbstractContextManager[None]:
    """A context in which the schedules of this module do not wait for the compiler."""
    return interpreted() if problem.max_mw.size <= _MOST_INTERPRETED_CELLS else nullcontext()


def fast_plan(
    problem: Problem, table: QTable | None, warm_start: WarmStart | None, seconds: float = 0.0
) -> Solution:
    """The cheaper of the earlier plan repaired and the table's schedule, or else the first one.

    The linear programme gets `seconds`, and more only if it takes that to meet the demand.
    """
    began = time.perf_counter()
    pool, warm_start, first = _first_for(problem, warm_start, seconds)
    found: dict[str, Floats] = {}
    if table is not None:
        found[Method.QTABLE] = look_up(secured(first.packed, first.schedule), table, first.schedule)
    if warm_start is not None and len(warm_start.schedule):
        found[Shortcut.PREVIOUS_PLAN] = resumed(first, warm_start)
    if table is None or problem.statuses:  # a table is learned with every unit on
        found[Shortcut.FIRST_SCHEDULE] = first.schedule
    method = min(found, key=lambda name: search_cost(first.packed, found[name]))
    return _finish(pool, verified(pool, first, method, found[method]), first, warm_start, began)


def without_search(
    problem: Problem, warm_start: WarmStart | None, seconds: float = DEFAULT_SECONDS
) -> Solution:
    """The earlier plan repaired, or the first schedule if there is none."""
    began = time.perf_counter()
    pool, warm_start, first = _first_for(problem, warm_start, seconds)
    if warm_start is None:
        solution = verified(pool, first, Shortcut.FIRST_SCHEDULE, first.schedule)
    else:
        solution = verified(pool, first, Shortcut.PREVIOUS_PLAN, resumed(first, warm_start))
    return _finish(pool, solution, first, warm_start, began)


def _first_for(
    problem: Problem, warm_start: WarmStart | None, seconds: float
) -> tuple[StandardForm, WarmStart | None, FirstSchedule]:
    """The problem with the last plan's starts held where they serve, and its first schedule."""
    pool = standard_form(problem)
    warm_start = in_standard_form(pool, warm_start)
    opening = opening_for(pool, warm_start, seconds)
    if may_give_way(problem) and (eased := within_lines(pool, opening, warm_start)) is not pool:
        opening = opening_for(eased, warm_start, seconds)
    return opening.held, warm_start, opening.first


def _finish(
    pool: StandardForm,
    found: Solution,
    first: FirstSchedule,
    warm_start: WarmStart | None,
    began: float,
) -> Solution:
    population = of_units(pool, carried_population(first, warm_start))
    return replace(found, population=population, solve_seconds=time.perf_counter() - began)
