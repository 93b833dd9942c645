"""Statuses that take no search: the last plan's, kept as far as they can be (rule 19)."""

import numpy as np

from solvers.commitment.milp.whole import fewest_changes, is_small
from solvers.commitment.priority_list.covering import covered
from solvers.commitment.statuses.candidates import Candidate
from solvers.commitment.statuses.rules import nearest_statuses
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.kernels.packed import FEASIBLE_MW
from solvers.problem.arrays import Bools, Floats
from solvers.problem.solution import WarmStart
from solvers.runtime.deadline import Deadline


def planned_statuses(uc: UnitCommitment, warm_start: WarmStart | None) -> Floats:
    """(N, T): 1, 0, or NaN where the last plan does not say, or the unit is not switchable."""
    planned = np.full(uc.rules.out.shape, np.nan)
    if warm_start is not None:
        online = warm_start.online
        if online is None:
            may_idle = np.array([unit.min_mw == 0 for unit in uc.problem.units])
            online = np.sign(warm_start.schedule)
            online[(online == 0) & may_idle] = np.nan
        online = online[: len(uc.problem.demand_mw)]
        planned[:, : len(online)] = online.T
    planned[~uc.problem.switchable] = np.nan
    return planned


def carried_on(uc: UnitCommitment, planned: Floats) -> Bools:
    """The valid statuses nearest the plan. Where it does not say, each unit stays as it was."""
    return nearest_statuses(uc.rules, np.nan_to_num(3 * planned - 1))


def kept_plan(
    uc: UnitCommitment, planned: Floats, deadline: Deadline, *, by_milp: bool
) -> Candidate:
    """Those statuses, changed only to lessen what is unmet.

    The MILP follows the priority list where a small fleet is left out of balance. With `by_milp`,
    it does wherever anything is left unmet.
    """
    online = carried_on(uc, planned)
    kept = covered(uc, online, deadline)
    is_balanced = (np.abs(kept.lacking_mw) <= FEASIBLE_MW).all()
    if (by_milp and not kept.meets_all) or (not is_balanced and is_small(uc)):
        return fewest_changes(uc, online, kept, deadline)
    return kept
