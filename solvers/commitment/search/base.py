"""What any search for statuses keeps, and when it gives up."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from solvers.commitment.milp.whole import NODES_A_ROUND, least_cost
from solvers.commitment.statuses.candidates import Candidate
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.problem.arrays import Floats
from solvers.problem.options import Options
from solvers.problem.solution import Stop
from solvers.runtime.deadline import Deadline

_MOST_RIVALS = 2
_NARROW_GAP = 1e-3
_MOST_NODES = 2**31 - 1


class Patience(NamedTuple):
    """A search has stalled after so many rounds without this gain. A wider gap earns it more."""

    fewest_rounds: int
    most_rounds: int
    gain: float

    def rounds_at(self, gap: float) -> float:
        return min(self.fewest_rounds * max(gap / _NARROW_GAP, 1.0), self.most_rounds)


class StatusSearch(ABC):
    """`rivals` are dearer than `best` by their first schedules, but may not be once dispatched."""

    def __init__(
        self,
        uc: UnitCommitment,
        known: Candidate,
        options: Options,
        on_better: Callable[[Candidate], None],
    ) -> None:
        self.best = known
        self.rivals: list[Candidate] = []
        self._uc = uc
        self._options = options
        self._on_better = on_better
        self._milp_bound = -math.inf

    def find_prices(self, earlier: Floats, deadline: Deadline) -> None:  # noqa: B027
        """If it needs any. Begin from `earlier` prices of energy, where those are not NaN."""

    @abstractmethod
    def improve(self, uc: UnitCommitment, patience: Patience, deadline: Deadline) -> Stop:
        """Search under the rules of `uc`, which are its own or narrower, and which `best` keeps."""

    def bound(self, deadline: Deadline) -> float:
        """On the schedules that fall short as the best one does."""
        return self._milp_bound

    def _offer(self, candidate: Candidate) -> None:
        if candidate.beats(self.best):
            self._add_rival(self.best)
            self.best = candidate
            self._on_better(candidate)

    def _add_rival(self, candidate: Candidate) -> None:
        self.rivals = [candidate, *self.rivals][:_MOST_RIVALS]

    def _solve_whole(self, uc: UnitCommitment, nodes: int, deadline: Deadline) -> bool:
        """Say whether HiGHS came to its end."""
        whole = least_cost(uc, self.best, nodes, deadline)
        self._offer(whole.best)
        if whole.best is not self.best:
            self._add_rival(whole.best)
        if uc is self._uc:
            self._milp_bound = whole.bound
        return whole.is_optimal


class MilpSearch(StatusSearch):
    """For a problem that no faster method supports."""

    def improve(self, uc: UnitCommitment, patience: Patience, deadline: Deadline) -> Stop:
        rounds = self._options.max_rounds
        nodes = min(NODES_A_ROUND * rounds, _MOST_NODES) if rounds else _MOST_NODES
        if self._solve_whole(uc, nodes, deadline):
            return Stop.STALLED
        return Stop.TIME_LIMIT if deadline.passed else Stop.MAX_ROUNDS
