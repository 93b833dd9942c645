"""A unit commitment that is small enough for HiGHS to take whole."""

import math

from solvers.commitment.milp.programme import Milp
from solvers.commitment.statuses.candidates import Candidate, appraise
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.problem.arrays import Bools
from solvers.runtime.deadline import Deadline

_MOST_OPEN_CELLS, _MOST_OPEN_UNITS, _MOST_CELLS = 300, 16, 3000
_MOST_NODES = 2000
_QUICK_SECONDS = 1.0


def is_small(uc: UnitCommitment) -> bool:
    is_open = uc.is_open
    has_few_units = is_open.any(axis=1).sum() <= _MOST_OPEN_UNITS and is_open.size <= _MOST_CELLS
    return bool(has_few_units and 0 < is_open.sum() <= _MOST_OPEN_CELLS)


def least_cost(
    uc: UnitCommitment, known: Candidate, deadline: Deadline
) -> tuple[Candidate, float, bool]:
    """The best statuses that HiGHS finds, a bound on all that break no more, and if it ended."""
    milp = Milp(uc, known)
    online = milp.search(known, uc.is_open, _MOST_NODES, deadline)
    bound = milp.bound if math.isfinite(milp.bound) else -math.inf
    return appraise(uc, online, deadline, is_exact=True), bound, milp.is_optimal


def fewest_changes(
    uc: UnitCommitment, wish: Bools, known: Candidate, deadline: Deadline
) -> Candidate | None:
    """Statuses that break the least, near `wish`. None if that is no news, or would take long."""
    if not is_small(uc):
        return None
    online = Milp(uc, known).search(known, uc.is_open, _MOST_NODES, Deadline(_QUICK_SECONDS), wish)
    return None if (online == known.online).all() else appraise(uc, online, deadline)
