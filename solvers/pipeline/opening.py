"""A first schedule that takes no search, with the last plan's starts held where they serve."""

from typing import NamedTuple

from solvers.commitment.search.keeping import kept_plan, planned_statuses
from solvers.commitment.statuses.candidates import polished
from solvers.dispatch.convex.first_schedule import FirstSchedule
from solvers.kernels.standard_form import StandardForm
from solvers.pipeline.steps import first_schedule_for
from solvers.pipeline.strategy import SolveStrategy
from solvers.problem.solution import WarmStart
from solvers.runtime.deadline import Deadline


class Opening(NamedTuple):
    held: StandardForm  # to its statuses
    first: FirstSchedule


def opening_for(strategy: SolveStrategy, warm_start: WarmStart | None, seconds: float) -> Opening:
    if (uc := strategy.uc) is None:
        return Opening(strategy.problem, first_schedule_for(strategy.problem, seconds))
    with Deadline(seconds) as deadline:
        planned = planned_statuses(uc, warm_start)
        kept = kept_plan(uc, planned, deadline, by_milp=strategy.repairs_by_milp)
        return Opening(uc.holding(kept.online), polished(uc, kept, deadline))
