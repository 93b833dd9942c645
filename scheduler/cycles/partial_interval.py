"""Settling the stores of a plan whose first interval is under way, or that joins a commitment.

What is left of an interval is a shorter one, and one fast plan of that chooses the setpoints. The
run itself then solves, stores and exports a problem of whole intervals that is held to them.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import structlog

from scheduler.planning.plan import Plan
from solvers.problem.features import Feature
from solvers.problem.solution import Solution

log = structlog.get_logger(__name__)


def with_stores_settled(plan: Plan, fast_plan: Callable[[Plan], Solution]) -> Plan:
    """Where it joins a commitment that stays, a store also aims no higher than it can get."""
    problem = plan.problem
    stores = plan.stores
    if stores is None or not (plan.following or Feature.SHORT_INTERVAL in stores.storage.features):
        return plan
    try:
        solution = fast_plan(plan)
    except Exception:  # the solve has fallbacks, and must be reached (rule 9)
        log.exception("store_trial_failed")
        first_mw = stores.setpoint_mw
        if problem.pinned_mw is not None:
            pinned_mw = problem.pinned_mw[0, problem.store_columns]
            first_mw = np.where(np.isnan(pinned_mw), first_mw, pinned_mw)
        storage = stores.in_whole_intervals(first_mw)
    else:
        storage = stores.in_whole_intervals(solution.setpoints_mw[0, problem.store_columns])
        if plan.following:
            reached_mwh = solution.verdict.stored_mwh[-1]
            storage = replace(storage, final_mwh=np.minimum(storage.final_mwh, reached_mwh))
    return replace(plan, problem=replace(problem, storage=storage))
