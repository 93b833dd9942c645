"""Giving HiGHS a whole unit commitment: one that is small, or that no faster method supports."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.commitment.milp.programme import Milp
from solvers.commitment.statuses.candidates import Candidate, appraise
from solvers.commitment.statuses.unit_commitment import UnitCommitment, unit_commitment
from solvers.kernels.standard_form import StandardForm
from solvers.problem.arrays import Bools, Floats
from solvers.problem.switching import Statuses
from solvers.runtime.deadline import Deadline

_MOST_OPEN_CELLS = 300
_MOST_OPEN_UNITS = 16
_MOST_CELLS = 3000
NODES_A_ROUND = 2000
_QUICK_SECONDS = 1.0


def is_small(uc: UnitCommitment) -> bool:
    is_open = uc.is_open
    has_few_units = is_open.any(axis=1).sum() <= _MOST_OPEN_UNITS and is_open.size <= _MOST_CELLS
    return bool(has_few_units and 0 < is_open.sum() <= _MOST_OPEN_CELLS)


class Whole(NamedTuple):
    best: Candidate
    bound: float  # on all statuses that break no more
    is_optimal: bool


def least_cost(uc: UnitCommitment, known: Candidate, nodes: int, deadline: Deadline) -> Whole:
    milp = Milp(uc, known)
    online = milp.search(known, uc.is_open, nodes, deadline)
    return Whole(appraise(uc, online, deadline, is_exact=True), milp.bound, milp.is_optimal)


def fewest_changes(
    uc: UnitCommitment, wish: Bools, known: Candidate, deadline: Deadline
) -> Candidate:
    """Statuses near `wish` that break less than the known ones, if a moment's search finds any."""
    online = Milp(uc, known).search(
        known, uc.is_open, NODES_A_ROUND, Deadline(_QUICK_SECONDS), wish
    )
    if (online == known.online).all():
        return known
    changed = appraise(uc, online, deadline)
    return changed if changed.breaks_less_than(known) else known


def cheapest_stretches(held: StandardForm, deadline: Deadline) -> Floats:
    """Outputs in the best band or fuel of each unit that is on. They keep limits only roughly."""
    if held.statuses is None:
        never_switching = Statuses.of([None] * len(held.units), np.zeros(len(held.demand_mw)), 1)
        held = replace(held, statuses=never_switching)
    uc = unit_commitment(held)
    known = appraise(uc, held.online.T.copy(), deadline)
    milp = Milp(uc, known)
    milp.search(known, np.zeros_like(uc.is_open), NODES_A_ROUND, deadline)
    return np.ascontiguousarray(milp.outputs)
