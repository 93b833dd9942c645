"""The linear relaxation of a unit commitment with couplings, and the search that it guides.

It gives the lines and stores their prices, and a bound. Where its statuses differ from the best
ones, HiGHS then searches with all others held.
"""

import numpy as np

from solvers.commitment.milp.programme import Milp
from solvers.commitment.priority_list.covering import covered
from solvers.commitment.statuses.candidates import Candidate, appraise
from solvers.commitment.statuses.rules import nearest_statuses
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.problem.arrays import Bools
from solvers.runtime.deadline import Deadline

_MOST_CELLS = 12_000  # beyond, the relaxation takes longer than the search that it would guide
_MOST_FREE_CELLS = 250
_MOST_NODES = 50
_APART = 1e-4


def is_worth_relaxing(uc: UnitCommitment) -> bool:
    return bool(uc.problem.couplings and uc.is_open.any() and uc.is_open.size <= _MOST_CELLS)


class Relaxation:
    """`answer` is None if time ran out."""

    def __init__(self, uc: UnitCommitment, known: Candidate, deadline: Deadline) -> None:
        self._uc = uc
        self._milp = Milp(uc, known)
        self.answer = self._milp.relax(deadline)
        self._milp.hurry()
        self._searched: set[tuple[bytes, bytes]] = set()

    def rounded(self, uc: UnitCommitment, near: Candidate, deadline: Deadline) -> Candidate:
        if self.answer is None:
            return near
        online = nearest_statuses(uc.rules, self.answer.online - 0.5)
        return covered(uc, online, deadline, near=near, insists=False)

    def doubts(self, uc: UnitCommitment, best: Candidate) -> Bools | None:
        """The statuses to search next: those that differ, and then all of the same units'."""
        if self.answer is None:
            return None
        differs = (np.abs(self.answer.online - best.online) > _APART) & uc.is_open
        for free in (differs, differs.any(axis=1, keepdims=True) & uc.is_open):
            key = free.tobytes(), (best.online & ~free).tobytes()
            if 0 < free.sum() <= _MOST_FREE_CELLS and key not in self._searched:
                self._searched.add(key)
                return free
        return None

    def search(self, best: Candidate, free: Bools, deadline: Deadline) -> Candidate:
        self._milp.learn(best)
        online = self._milp.search(best, free, _MOST_NODES, deadline)
        if (online == best.online).all():
            return best
        return appraise(self._uc, online, deadline, near=best)
