"""The search for statuses: prices, then rounds of tries side by side, until it is time to stop.

Nothing here depends on the clock but the deadlines, so a seed and a number of rounds decide it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.bounds.segments import cut_segments
from solvers.commitment.lagrangian.bound import LowerBound
from solvers.commitment.lagrangian.intervals import Plant
from solvers.commitment.lagrangian.levels import search_levels
from solvers.commitment.lagrangian.linearised import Point, linearised, point_of
from solvers.commitment.lagrangian.market import merit_price, needs_at, paths_of
from solvers.commitment.lagrangian.pricing import Dual, Priced, settle_prices
from solvers.commitment.lagrangian.sweeps import MOST_WORK
from solvers.commitment.milp.programme import LpAnswer
from solvers.commitment.milp.relaxation import Relaxation, is_worth_relaxing
from solvers.commitment.milp.whole import is_small, least_cost
from solvers.commitment.search.exploring import Explorer, joined
from solvers.commitment.statuses.candidates import Candidate
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.commitment.storage_dp.replanning import fits_storage_dp
from solvers.problem.arrays import Floats
from solvers.problem.options import Options
from solvers.problem.solution import Stop, relative_gap
from solvers.runtime.deadline import Deadline
from solvers.runtime.threads import TASKS, ThreadPool

_PRICE_STEPS, _PRICED_LEVELS = (40, 150), 6e7  # the last is levels times intervals times steps
_FIRST_RATE, _LATER_RATE, _LAST_RATE = 0.5, 0.05, 0.005
_REPRICED_AFTER, _IF_COUPLED = (4, 16), (1, 4, 16)  # rounds; stores move once the first is over
_MILP_SHARE = 0.7  # of the time that is left
_OPEN_CELLS_A_ROUND = 40  # before the MILP, which is slow to find what a few rounds do
_MOST_RIVALS = 2
_DOUBTS_SHARE, _RELAXING_SHARE = 0.3, 0.6  # of the time that is left
_NARROW_GAP = 1e-3


class Patience(NamedTuple):
    """A search has stalled after so many rounds without this gain. A wider gap earns it more."""

    fewest_rounds: int
    most_rounds: int
    gain: float

    def rounds_at(self, gap: float) -> float:
        return min(self.fewest_rounds * max(gap / _NARROW_GAP, 1.0), self.most_rounds)


class StartSearch:
    """`rivals` are dearer than `best` by their first schedules, but may not be once dispatched."""

    def __init__(
        self,
        uc: UnitCommitment,
        known: Candidate,
        options: Options,
        pool: ThreadPool,
        on_candidate: Callable[[Candidate], None],
    ) -> None:
        self._uc, self._options, self._pool, self._on_candidate = uc, options, pool, on_candidate
        self.best, self.rivals = known, list[Candidate]()
        segments, within_ramp = (
            cut_segments(uc.problem.shapes.units, uc.problem.costs),
            uc.problem.reserve_within_ramp,
        )
        self._plant = Plant(
            uc.rules, uc.ranges, search_levels(uc, segments), uc.start_costs, within_ramp
        )
        self._lower_bound = LowerBound(uc, segments)
        rngs = np.random.default_rng([options.seed, 2]).spawn(TASKS)
        self._explorers = [
            Explorer(self._plant, rng, leads=not task) for task, rng in enumerate(rngs)
        ]
        needs = needs_at(known, is_relaxed=True)
        energy, usual = merit_price(self._plant, needs)
        if fits_storage_dp(uc):
            energy = known.first.answer.prices.energy
        self._priced = Priced(
            np.array([energy, np.zeros_like(energy)]),
            usual,
            paths_of(known, needs),
        )
        self._bound, self._bounded, self._proven = -math.inf, known, -math.inf
        self._relaxation: Relaxation | None = None
        self._is_to_relax = is_worth_relaxing(uc)

    def find_prices(self, earlier: Floats, deadline: Deadline) -> None:
        """Begin from `earlier` prices of energy, as far as they go and are not NaN."""
        energy = self._priced.price[0, : len(earlier)]
        np.copyto(energy, earlier[: len(energy)], where=~np.isnan(earlier[: len(energy)]))
        if self._is_to_relax and fits_storage_dp(self._uc):
            return  # the trellis needs no prices, so they are found beside its second round
        if self._is_to_relax:
            self._relax(deadline)
        self._reprice(_FIRST_RATE, deadline, most_steps=1 if self._relaxed else None)

    @property
    def _relaxed(self) -> LpAnswer | None:
        return self._relaxation.answer if self._relaxation else None

    def _relax(self, deadline: Deadline) -> None:
        self._relaxation, self._is_to_relax = Relaxation(self._uc, self.best, deadline), False
        if relaxed := self._relaxed:
            energy, reserve = relaxed.prices
            price, point = (
                np.array([energy - reserve, reserve]),
                Point(relaxed.schedule, energy, relaxed.charges),
            )
            self._priced = self._priced._replace(price=price, point=point)

    @property
    def _relaxed_bound(self) -> float:
        return self._relaxed.bound if self._relaxed and self.best.meets_all else -math.inf

    def bound(self, deadline: Deadline) -> float:
        """On the schedules that fall short as the best one does."""
        if self._relaxed_bound > -math.inf:
            return max(self._relaxed_bound, self._proven)
        if self._bound == -math.inf or not self.best.falls_short_as(self._bounded):
            self._raise_bound(deadline)
        return max(self._bound, self._proven)

    def improve(self, uc: UnitCommitment, patience: Patience, deadline: Deadline) -> Stop:
        """Search under the rules of `uc`, which the best statuses keep."""
        rounds = last_news = 0
        news, milp_after = self.best, 1 + int(uc.is_open.sum()) // _OPEN_CELLS_A_ROUND
        milp_after = min(milp_after, patience.fewest_rounds, self._options.max_rounds or milp_after)
        for task, explorer in enumerate(self._explorers):
            explorer.resume(self.best if task == 0 and uc.toll.any() else None)
        if self._relaxation and uc is self._uc:
            self._offer(self._relaxation.rounded(uc, self.best, deadline))
        while uc.is_open.any():
            if deadline.passed:
                return Stop.TIME_LIMIT
            if self.best.meets_all and self._gap(deadline) <= self._options.gap_target:
                return Stop.GAP_TARGET
            if rounds == self._options.max_rounds:
                return Stop.MAX_ROUNDS
            if rounds >= last_news + max(patience.rounds_at(self._gap(deadline)), last_news):
                break
            is_due = rounds in (_IF_COUPLED if uc.problem.couplings else _REPRICED_AFTER)
            if is_due and uc is self._uc and not (self._relaxed or self._is_to_relax):
                self._reprice(_LATER_RATE, deadline)
            self._run_round(uc, rounds > 0 and uc is self._uc, deadline)
            rounds += 1
            is_due = rounds == milp_after and (uc is self._uc or not fits_storage_dp(self._uc))
            if is_due and is_small(uc) and (stop := self._solve_whole(uc, deadline)):
                return stop
            if self.best.beats(news, patience.gain):
                last_news, news = rounds, self.best
        return Stop.STALLED

    def _gap(self, deadline: Deadline) -> float:
        bound = self.bound(deadline)
        return relative_gap(self.best.true_cost, bound) if bound > -math.inf else math.inf

    def _reprice(self, rate: float, deadline: Deadline, most_steps: int | None = None) -> None:
        point, usual = self._priced.point or point_of(self.best), self._priced.usual
        plant, needs = linearised(self._plant, self.best, point, usual, is_relaxed=True)
        dual = Dual(plant, needs, paths_of(self.best, needs), MOST_WORK)
        work = len(self._plant.levels.mw) * needs.mw.shape[1]
        rates = np.geomspace(rate, _LAST_RATE, int(np.clip(_PRICED_LEVELS / work, *_PRICE_STEPS)))
        self._priced = settle_prices(dual, self._priced, rates[:most_steps], self._pool, deadline)
        if self._relaxed_bound == -math.inf:
            self._raise_bound(deadline)

    def _raise_bound(self, deadline: Deadline) -> None:
        charges = self._relaxed.energy_charges if self._relaxed and self.best.meets_all else None
        price, stop = self._priced.price, deadline.flag
        bound = self._lower_bound.at(price, charges, self.best, self._pool, stop)
        self._bound = max(bound, self._bound) if self.best.falls_short_as(self._bounded) else bound
        self._bounded = self.best

    def _run_round(self, uc: UnitCommitment, may_relax: bool, deadline: Deadline) -> None:
        relaxation = None if fits_storage_dp(uc) or uc.ripples.any() else self._relaxation
        doubts = relaxation.doubts(uc, self.best) if relaxation else None

        relaxes, priced = self._is_to_relax and may_relax, self._priced
        max_rounds = self._options.max_rounds

        def explore(task: int) -> Candidate:
            if task and relaxes:
                self._relax(deadline.share(_RELAXING_SHARE, max_rounds))
                return self.best
            if task and relaxation and doubts is not None:
                return relaxation.search(
                    self.best, doubts, deadline.share(_DOUBTS_SHARE, max_rounds)
                )
            found = self._explorers[task].explore(uc, self.best, priced, deadline)
            return joined(uc, self.best, found, deadline)

        before = self.best
        one, other = self._pool.each_task(explore)
        self._offer(other if other.beats(one) else one)
        if one is not before and other is not before:
            self._offer(joined(uc, one, other, deadline))

    def _solve_whole(self, uc: UnitCommitment, deadline: Deadline) -> Stop | None:
        """Return why the search is over, if it is."""
        for_milp = deadline.share(_MILP_SHARE, self._options.max_rounds)
        found, bound, is_optimal = least_cost(uc, self.best, for_milp)
        self._offer(found)
        if uc is self._uc:
            self._proven = bound
        if found is not self.best:
            self.rivals = [found, *self.rivals][:_MOST_RIVALS]
        return Stop.STALLED if is_optimal else None

    def _offer(self, found: Candidate) -> None:
        if found.beats(self.best):
            self.best, self.rivals = found, [self.best, *self.rivals][:_MOST_RIVALS]
            self._on_candidate(found)
