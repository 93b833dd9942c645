"""From a problem to a verified schedule, by the method that the options name."""

from solvers.dispatch.convex.next_mwh import MOST_PRICED_CELLS
from solvers.kernels.standard_form import StandardForm, standard_form
from solvers.model.highs import leaving_no_pool
from solvers.pipeline.acceptance import setpoints_of
from solvers.pipeline.control import Control
from solvers.pipeline.dispatch import Dispatch
from solvers.pipeline.opening import opening_for
from solvers.pipeline.pins import may_give_way, within_lines
from solvers.pipeline.starts import solve_with_starts
from solvers.pipeline.steps import in_standard_form
from solvers.pipeline.strategy import choose_strategy
from solvers.problem.dispatch import Problem
from solvers.problem.options import Options
from solvers.problem.qtable import QTable
from solvers.problem.solution import Solution, WarmStart
from solvers.runtime.deadline import Deadline

# What is kept back from the time limit.
_VERIFY_SECONDS_A_UNIT = 3e-5
_VERIFY_SECONDS_A_CELL = 2e-7
_PRICE_SECONDS_A_CELL = 3e-5
_COUPLED_PRICE_SECONDS = 0.08  # for the intervals that are priced one by one


def solve(
    problem: Problem,
    options: Options,
    warm_start: WarmStart | None = None,
    *,
    table: QTable | None = None,
    control: Control | None = None,
) -> Solution:
    """Without a `table` for these units, the method `qtable` learns one."""
    control = control or Control()
    seconds = _search_seconds(problem, options.seconds)
    with leaving_no_pool(), Deadline(seconds, control.stop) as deadline:
        standard = standard_form(problem)
        warm_start = in_standard_form(standard, warm_start)
        control = _in_setpoints(standard, control)
        strategy = choose_strategy(standard)
        if may_give_way(problem):
            strategy = within_lines(strategy, opening_for(strategy, warm_start, 0.0), warm_start)
        if strategy.uc:
            return solve_with_starts(strategy, options, warm_start, table, control, deadline)
        dispatch = Dispatch(strategy.problem, options, warm_start, deadline, control)
        return dispatch.run(table, by_milp=strategy.dispatches_by_milp)


def _search_seconds(problem: Problem, limit_seconds: float) -> float:
    verifying = _VERIFY_SECONDS_A_UNIT * len(problem.units)
    verifying += _VERIFY_SECONDS_A_CELL * problem.max_mw.size
    pricing = _PRICE_SECONDS_A_CELL * min(problem.max_mw.size, MOST_PRICED_CELLS)
    if problem.storage or problem.grid:
        pricing += _COUPLED_PRICE_SECONDS
    return max(limit_seconds - pricing, limit_seconds / 2) - verifying


def _in_setpoints(problem: StandardForm, control: Control) -> Control:
    units = len(problem.asked.units)
    if len(problem.units) == units:
        return control
    return Control(
        control.stop, lambda mw, on: control.on_schedule(setpoints_of(problem, mw), on[:, :units])
    )
