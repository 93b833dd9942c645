"""From a problem to a verified schedule, by the method that the options name."""

from solvers.dispatch.convex.next_mwh import MOST_PRICED_CELLS
from solvers.kernels.standard_form import StandardForm, standard_form
from solvers.pipeline.acceptance import setpoints_of
from solvers.pipeline.control import Control
from solvers.pipeline.dispatch import Dispatch
from solvers.pipeline.opening import opening_for
from solvers.pipeline.pins import may_give_way, within_lines
from solvers.pipeline.starts import solve_with_starts
from solvers.pipeline.steps import in_standard_form
from solvers.problem.dispatch import Problem
from solvers.problem.options import Options
from solvers.problem.qtable import QTable
from solvers.problem.solution import Solution, WarmStart
from solvers.runtime.deadline import Deadline

_VERIFY_SECONDS_A_UNIT, _VERIFY_SECONDS_A_CELL = 3e-5, 2e-7  # kept back from the time limit
_PRICE_SECONDS_A_CELL = 3e-5  # and so is this
_COUPLED_PRICE_SECONDS = 0.08  # and this, for the intervals that are priced one by one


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
    kept_back = _VERIFY_SECONDS_A_UNIT + _VERIFY_SECONDS_A_CELL * len(problem.demand_mw)
    for_price = _PRICE_SECONDS_A_CELL * min(problem.max_mw.size, MOST_PRICED_CELLS)
    for_price += _COUPLED_PRICE_SECONDS * bool(problem.storage or problem.grid)
    seconds = max(options.seconds - for_price, options.seconds / 2) - kept_back * len(problem.units)
    with Deadline(seconds, control.stop) as deadline:
        pool = standard_form(problem)
        warm_start, control = in_standard_form(pool, warm_start), _in_setpoints(pool, control)
        if may_give_way(problem):
            pool = within_lines(pool, opening_for(pool, warm_start, 0.0), warm_start)
        if pool.statuses:
            return solve_with_starts(pool, options, warm_start, table, control, deadline)
        run = Dispatch(pool, options, warm_start, deadline, control)
        return run.finish(run.improve(table))


def _in_setpoints(pool: StandardForm, control: Control) -> Control:
    if len(pool.units) == (units := len(pool.asked.units)):
        return control
    return Control(
        control.stop, lambda mw, on: control.on_schedule(setpoints_of(pool, mw), on[:, :units])
    )
