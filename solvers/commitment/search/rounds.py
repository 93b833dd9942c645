"""The search for statuses by the fast methods: prices, then rounds of two tasks side by side.

Nothing here depends on the clock but the deadlines, so a seed and a number of rounds decide it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solvers.commitment.milp.whole import NODES_A_ROUND, is_small
from solvers.commitment.search.base import Patience, StatusSearch
from solvers.commitment.search.exploring import Explorer, joined
from solvers.commitment.search.prices import FIRST_RATE, LATER_RATE, GuidePrices
from solvers.commitment.statuses.candidates import Candidate
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.problem.arrays import Floats
from solvers.problem.options import Options
from solvers.problem.solution import Stop, relative_gap
from solvers.runtime.deadline import Deadline
from solvers.runtime.threads import TASKS, ThreadPool

_REPRICED_AFTER = 4, 16  # rounds
_REPRICED_IF_COUPLED = 1, 4, 16  # stores move once the first round is over
_OPEN_CELLS_A_ROUND = 40  # before the MILP, which is slow to find what a few rounds do
# Shares of the time that is left.
_MILP_SHARE = 0.7
_DOUBTS_SHARE = 0.3
_RELAXING_SHARE = 0.6


@dataclass
class _Progress:
    last_gain: Candidate
    rounds: int = 0
    rounds_to_last_gain: int = 0

    def count_round(self, best: Candidate, least_gain: float) -> None:
        self.rounds += 1
        if best.beats(self.last_gain, least_gain):
            self.last_gain = best
            self.rounds_to_last_gain = self.rounds

    def has_stalled(self, patience_rounds: float) -> bool:
        """It also waits as many rounds as led to the last gain."""
        idle_rounds = self.rounds - self.rounds_to_last_gain
        return idle_rounds >= max(patience_rounds, self.rounds_to_last_gain)


class FastSearch(StatusSearch):
    """With `by_storage_dp`, that method takes the whole fleet, and the others only assist."""

    def __init__(
        self,
        uc: UnitCommitment,
        known: Candidate,
        options: Options,
        on_better: Callable[[Candidate], None],
        threads: ThreadPool,
        *,
        by_storage_dp: bool,
    ) -> None:
        super().__init__(uc, known, options, on_better)
        self._threads = threads
        self._by_storage_dp = by_storage_dp
        self._prices = GuidePrices(uc, known, threads)
        if by_storage_dp:
            self._prices.begin_from(known.first.answer.prices.energy)
        self._explorers = [
            Explorer(self._prices.plant, rng, leads=task == 0, by_storage_dp=by_storage_dp)
            for task, rng in enumerate(np.random.default_rng([options.seed, 2]).spawn(TASKS))
        ]

    def find_prices(self, earlier: Floats, deadline: Deadline) -> None:
        prices = self._prices
        prices.begin_from(earlier)
        if prices.awaits_relaxation:
            if self._by_storage_dp:
                return  # it needs no prices, so they are found beside its second round
            prices.solve_relaxation(self.best, deadline)
        prices.settle(self.best, FIRST_RATE, deadline, most_steps=1 if prices.lp_answer else None)

    def bound(self, deadline: Deadline) -> float:
        return max(self._prices.bound(self.best, deadline), self._milp_bound)

    def improve(self, uc: UnitCommitment, patience: Patience, deadline: Deadline) -> Stop:
        if not uc.is_open.any():
            return Stop.STALLED
        progress = _Progress(self.best)
        milp_round = self._milp_round(uc, patience)
        self._set_out(uc, deadline)
        while (stop := self._reason_to_stop(progress, patience, deadline)) is None:
            if uc is self._uc:
                self._reprice_if_due(progress.rounds, deadline)
            self._run_round(uc, deadline, may_relax=progress.rounds > 0 and uc is self._uc)
            if progress.rounds + 1 == milp_round:
                for_milp = deadline.share(_MILP_SHARE, self._options.max_rounds)
                if self._solve_whole(uc, NODES_A_ROUND, for_milp):
                    return Stop.STALLED
            progress.count_round(self.best, patience.gain)
        return stop

    def _milp_round(self, uc: UnitCommitment, patience: Patience) -> int | None:
        """The round after which HiGHS gets the whole problem, if it is small enough."""
        if not is_small(uc) or (self._by_storage_dp and uc is not self._uc):
            return None
        by_size = 1 + int(uc.is_open.sum()) // _OPEN_CELLS_A_ROUND
        return min(by_size, patience.fewest_rounds, self._options.max_rounds or by_size)

    def _set_out(self, uc: UnitCommitment, deadline: Deadline) -> None:
        """One task goes on from the last plan, if there is one. The other starts afresh."""
        for task, explorer in enumerate(self._explorers):
            explorer.resume(self.best if task == 0 and uc.toll.any() else None)
        if self._prices.relaxation and uc is self._uc:
            self._offer(self._prices.relaxation.rounded(uc, self.best, deadline))

    def _reason_to_stop(
        self, progress: _Progress, patience: Patience, deadline: Deadline
    ) -> Stop | None:
        if deadline.passed:
            return Stop.TIME_LIMIT
        bound = self.bound(deadline)
        gap = relative_gap(self.best.true_cost, bound) if bound > -math.inf else math.inf
        if self.best.meets_all and gap <= self._options.gap_target:
            return Stop.GAP_TARGET
        if progress.rounds == self._options.max_rounds:
            return Stop.MAX_ROUNDS
        return Stop.STALLED if progress.has_stalled(patience.rounds_at(gap)) else None

    def _reprice_if_due(self, rounds: int, deadline: Deadline) -> None:
        due = _REPRICED_IF_COUPLED if self._uc.problem.couplings else _REPRICED_AFTER
        if rounds in due and not (self._prices.lp_answer or self._prices.awaits_relaxation):
            self._prices.settle(self.best, LATER_RATE, deadline)

    def _run_round(self, uc: UnitCommitment, deadline: Deadline, *, may_relax: bool) -> None:
        """The first task explores. The second does too, unless the relaxation has work for it."""
        before = self.best
        priced = self._prices.priced
        max_rounds = self._options.max_rounds
        relaxes = may_relax and self._prices.awaits_relaxation
        relaxation = None if self._by_storage_dp or uc.ripples.any() else self._prices.relaxation
        doubts = relaxation.doubts(uc, before) if relaxation else None

        def work(task: int) -> Candidate:
            if task and relaxes:
                self._prices.solve_relaxation(before, deadline.share(_RELAXING_SHARE, max_rounds))
                return before
            if task and relaxation and doubts is not None:
                return relaxation.search(before, doubts, deadline.share(_DOUBTS_SHARE, max_rounds))
            explored = self._explorers[task].explore(uc, before, priced, deadline)
            return joined(uc, before, explored, deadline)

        one, other = self._threads.each_task(work)
        self._offer(other if other.beats(one) else one)
        if one is not before and other is not before:
            self._offer(joined(uc, one, other, deadline))
