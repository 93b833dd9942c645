"""The search for statuses: prices, then rounds of tries side by side, until it is time to stop.

Nothing here depends on the clock but the deadline, so a seed and a number of rounds decide it.
"""

import math
from collections.abc import Callable

import numpy as np

from solvers.bounds.segments import cut_segments
from solvers.problem.arrays import Bools, Floats
from solvers.problem.options import Options
from solvers.problem.solution import Stop, relative_gap
from solvers.runtime.deadline import Deadline
from solvers.runtime.threads import TASKS, ThreadPool
from solvers.starts.bound import LowerBound
from solvers.starts.candidates import Candidate
from solvers.starts.commitment import UnitCommitment
from solvers.starts.covering import covered
from solvers.starts.intervals import Plant
from solvers.starts.levels import search_levels
from solvers.starts.market import needs_at, paths_of, price_of_needs
from solvers.starts.milp import is_small, least_cost
from solvers.starts.pricing import Dual, Pricing
from solvers.starts.sweeps import new_scratch
from solvers.starts.tries import MOST_WORK, Penalty, Try, run_try

_PRICE_STEPS = 150
_PATIENCE = 20


class StartSearch:
    def __init__(
        self,
        uc: UnitCommitment,
        known: Candidate,
        options: Options,
        pool: ThreadPool,
        on_candidate: Callable[[Candidate], None],
    ) -> None:
        self._uc, self._options, self._pool, self._on_candidate = uc, options, pool, on_candidate
        self.best, self.bound = known, -math.inf
        self.others: list[Candidate] = []
        self._segments = cut_segments(uc.problem.units, uc.costs)
        levels = search_levels(uc, self._segments)
        self._plant = Plant(
            uc.rules, uc.ranges, levels, uc.start_costs, uc.problem.reserve_within_ramp
        )
        self._scratch = [new_scratch(self._plant) for _ in range(TASKS)]
        self._rngs = np.random.default_rng([options.seed, 2]).spawn(TASKS)
        self._scale = abs(known.cost) / max(known.first.schedule.sum(), 1e-9) + 1e-9
        self._size_mw = max(float(uc.ranges.high.max(axis=1)[uc.problem.switchable].mean()), 1e-6)

    def find_prices(self, energy: Floats, deadline: Deadline) -> None:
        needs = needs_at(self.best, concedes=True)
        dual = Dual(self._plant, needs, paths_of(self.best, needs), MOST_WORK)
        price = price_of_needs(self.best.first.answer.prices._replace(energy=energy))
        self._pricing = Pricing(dual, price, self._scale)
        self._pricing.advance(_PRICE_STEPS, self._pool, deadline)

    def raise_bound(self, deadline: Deadline) -> None:
        bound = LowerBound(self._uc, self._segments)
        self.bound = max(
            self.bound, bound.at(self._pricing.best, self.best, self._pool, deadline.flag)
        )

    def improve(self, uc: UnitCommitment, deadline: Deadline) -> Stop:
        rounds = last_news = 0
        if not uc.is_open.any():
            return Stop.FINISHED
        while True:
            if deadline.passed:
                return Stop.TIME_LIMIT
            if (
                self.best.meets_all
                and self.bound > -math.inf
                and relative_gap(self.best.cost, self.bound) <= self._options.gap_target
            ):
                return Stop.GAP_TARGET
            if rounds == self._options.max_rounds:
                return Stop.MAX_ROUNDS
            if rounds > last_news + max(_PATIENCE, last_news):
                return Stop.STALLED
            rounds += 1
            for found in self._pool.each_task(lambda task: self._try(uc, task, deadline)):
                last_news = rounds if self._offer(found) else last_news
            if rounds == 1 and is_small(uc):
                found, bound = least_cost(uc, self.best, deadline)
                self._offer(found)
                self.others.append(found)
                if uc is self._uc:
                    self.bound = max(self.bound, bound)

    def _offer(self, found: Candidate | None) -> bool:
        if found is None or not found.beats(self.best):
            return False
        if found.breaks_less_than(self.best):
            self.bound = -math.inf
        self.best = found
        self._on_candidate(found)
        return True

    def _try(self, uc: UnitCommitment, task: int, deadline: Deadline) -> Candidate | None:
        needs = needs_at(self.best, concedes=task == 0)
        unit = self._scale / self._size_mw
        penalty = Penalty(1e-3 * unit, 0.1 * unit, 10 * unit, 1.1, 1.0)
        attempt = Try(
            self._plant._replace(rules=uc.rules),
            needs,
            self._pricing.best,
            paths_of(self.best, needs),
            np.zeros(uc.rules.out.shape),
            penalty,
        )
        online: Bools | None = run_try(attempt, self._scratch[task], self._rngs[task], deadline)
        return None if online is None else covered(uc, online, deadline)
