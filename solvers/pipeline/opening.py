"""A first schedule that takes no search, with the last plan's starts held where they serve."""

from typing import NamedTuple

from solvers.commitment.priority_list.keeping import kept_plan, planned_statuses
from solvers.commitment.statuses.candidates import polished
from solvers.commitment.statuses.unit_commitment import unit_commitment
from solvers.dispatch.convex.first_schedule import FirstSchedule
from solvers.kernels.standard_form import StandardForm
from solvers.pipeline.steps import first_schedule_for
from solvers.problem.solution import WarmStart
from solvers.runtime.deadline import Deadline


class Opening(NamedTuple):
    held: StandardForm  # to its statuses
    first: FirstSchedule


def opening_for(pool: StandardForm, warm_start: WarmStart | None, seconds: float) -> Opening:
    if pool.statuses is None:
        return Opening(pool, first_schedule_for(pool, seconds))
    with Deadline(seconds) as deadline:
        uc = unit_commitment(pool)
        kept = kept_plan(uc, planned_statuses(uc, warm_start), deadline)
        return Opening(uc.holding(kept.online), polished(uc, kept, deadline))
