"""Schedules that take no search: fast re-dispatch, and the fallbacks of dispatch rule 9."""

import time
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

from solvers.dispatch.qlearning.lookup import look_up
from solvers.kernels.packed import search_cost
from solvers.kernels.restriction import secured
from solvers.kernels.standard_form import standard_form
from solvers.pipeline.opening import opening_for
from solvers.pipeline.pins import may_give_way, within_lines
from solvers.pipeline.steps import (
    carried_population,
    in_standard_form,
    of_units,
    resumed,
    verified,
)
from solvers.pipeline.strategy import choose_strategy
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
    quick = _QuickSolve(problem, warm_start, seconds)
    first = quick.first
    rivals: dict[str, Floats] = {}
    looks_up = table is not None and not quick.strategy.dispatches_by_milp
    if table is not None and looks_up:
        restricted = secured(first.packed, first.schedule)
        rivals[Method.QTABLE] = look_up(restricted, table, first.schedule)
    if quick.warm_start is not None and len(quick.warm_start.schedule):
        rivals[Shortcut.PREVIOUS_PLAN] = resumed(first, quick.warm_start)
    if not looks_up or problem.statuses:  # a table is learned with every unit on
        rivals[Shortcut.FIRST_SCHEDULE] = first.schedule
    method = min(rivals, key=lambda name: search_cost(first.packed, rivals[name]))
    return quick.finish(method, rivals[method])


def without_search(
    problem: Problem, warm_start: WarmStart | None, seconds: float = DEFAULT_SECONDS
) -> Solution:
    """The earlier plan repaired, or the first schedule if there is none."""
    quick = _QuickSolve(problem, warm_start, seconds)
    if quick.warm_start is None:
        return quick.finish(Shortcut.FIRST_SCHEDULE, quick.first.schedule)
    return quick.finish(Shortcut.PREVIOUS_PLAN, resumed(quick.first, quick.warm_start))


class _QuickSolve:
    """The problem with the last plan's starts held where they serve, and its first schedule."""

    def __init__(self, problem: Problem, warm_start: WarmStart | None, seconds: float) -> None:
        self._began = time.perf_counter()
        self.strategy = choose_strategy(standard_form(problem))
        self.warm_start = in_standard_form(self.strategy.problem, warm_start)
        opening = opening_for(self.strategy, self.warm_start, seconds)
        if may_give_way(problem):
            eased = within_lines(self.strategy, opening, self.warm_start)
            if eased is not self.strategy:
                opening = opening_for(eased, self.warm_start, seconds)
        self._held, self.first = opening

    def finish(self, method: str, schedule: Floats) -> Solution:
        return replace(
            verified(self._held, self.first, method, schedule),
            population=of_units(self._held, carried_population(self.first, self.warm_start)),
            solve_seconds=time.perf_counter() - self._began,
        )
