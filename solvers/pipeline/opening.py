"""A first schedule that takes no search, with the last plan's starts held where they serve."""

from typing import NamedTuple

from solvers.convex.first_schedule import FirstSchedule
from solvers.kernels.pool import Pool
from solvers.pipeline.steps import first_schedule_for
from solvers.problem.solution import WarmStart
from solvers.runtime.deadline import Deadline
from solvers.starts.candidates import polished
from solvers.starts.commitment import unit_commitment
from solvers.starts.keeping import kept_plan, planned_statuses


class Opening(NamedTuple):
    held: Pool  # to its statuses
    first: FirstSchedule


def opening_for(pool: Pool, warm_start: WarmStart | None, seconds: float) -> Opening:
    if pool.statuses is None:
        return Opening(pool, first_schedule_for(pool, seconds))
    with Deadline(seconds) as deadline:
        uc = unit_commitment(pool)
        kept = kept_plan(uc, planned_statuses(uc, warm_start), deadline)
        return Opening(uc.holding(kept.online), polished(uc, kept, deadline))
