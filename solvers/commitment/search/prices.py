"""The prices that guide a search for statuses, and the lower bound that they give.

They come from the linear relaxation where there are couplings and it is quick to solve, and
otherwise from subgradient steps.
"""

import math

import numpy as np

from solvers.bounds.segments import cut_segments
from solvers.commitment.lagrangian.bound import LowerBound
from solvers.commitment.lagrangian.intervals import FleetTables
from solvers.commitment.lagrangian.levels import search_levels
from solvers.commitment.lagrangian.linearised import OperatingPoint, linearised, point_of
from solvers.commitment.lagrangian.market import merit_price, needs_at, paths_of
from solvers.commitment.lagrangian.pricing import Dual, Priced, settle_prices
from solvers.commitment.lagrangian.sweeps import ENERGY, MOST_WORK
from solvers.commitment.milp.programme import LpAnswer
from solvers.commitment.milp.relaxation import Relaxation, is_worth_relaxing
from solvers.commitment.statuses.candidates import Candidate
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.problem.arrays import Floats
from solvers.runtime.deadline import Deadline
from solvers.runtime.threads import ThreadPool

_STEPS = 40, 150
_PRICED_LEVELS = 6e7  # levels times intervals times steps
FIRST_RATE = 0.5
LATER_RATE = 0.05
_LAST_RATE = 0.005


class GuidePrices:
    def __init__(self, uc: UnitCommitment, known: Candidate, threads: ThreadPool) -> None:
        problem = uc.problem
        segments = cut_segments(problem.shapes.units, problem.costs)
        levels = search_levels(uc, segments)
        self.plant = FleetTables(
            uc.rules, uc.ranges, levels, uc.start_costs, problem.reserve_within_ramp
        )
        needs = needs_at(known, is_relaxed=True)
        energy, usual_price = merit_price(self.plant, needs)
        self.priced = Priced(np.array([energy, 0 * energy]), usual_price, paths_of(known, needs))
        self.relaxation: Relaxation | None = None
        self.awaits_relaxation = is_worth_relaxing(uc)
        self._uc = uc
        self._threads = threads
        self._lagrangian = LowerBound(uc, segments)
        self._bound = -math.inf
        self._bounded = known  # the bound is on schedules that fall short as this does

    def begin_from(self, energy: Floats) -> None:
        """As far as these prices go, and are not NaN."""
        present = self.priced.price[ENERGY, : len(energy)]
        energy = energy[: len(present)]
        np.copyto(present, energy, where=~np.isnan(energy))

    @property
    def lp_answer(self) -> LpAnswer | None:
        return self.relaxation.answer if self.relaxation else None

    def solve_relaxation(self, best: Candidate, deadline: Deadline) -> None:
        self.relaxation = Relaxation(self._uc, best, deadline)
        self.awaits_relaxation = False
        if answer := self.lp_answer:
            energy = answer.prices.energy
            reserve = answer.prices.reserve + answer.charges.reserve.max(axis=1).clip(min=0.0)
            self.priced = self.priced._replace(
                price=np.array([energy - reserve, reserve]),
                point=OperatingPoint(answer.schedule, energy, answer.charges),
            )

    def settle(
        self, best: Candidate, rate: float, deadline: Deadline, most_steps: int | None = None
    ) -> None:
        """Take subgradient steps, the first of which moves a price by up to `rate`, as a share."""
        point = self.priced.point or point_of(best)
        plant, needs = linearised(self.plant, best, point, self.priced.usual_price, is_relaxed=True)
        dual = Dual(plant, needs, paths_of(best, needs), MOST_WORK)
        work = len(self.plant.levels.mw) * needs.mw.shape[1]
        rates = np.geomspace(rate, _LAST_RATE, int(np.clip(_PRICED_LEVELS / work, *_STEPS)))
        self.priced = settle_prices(dual, self.priced, rates[:most_steps], self._threads, deadline)
        if self._lp_bound(best) == -math.inf:
            self._raise_bound(best, deadline)

    def bound(self, best: Candidate, deadline: Deadline) -> float:
        """On the schedules that fall short as `best` does."""
        if (of_lp := self._lp_bound(best)) > -math.inf:
            return of_lp
        if self._bound == -math.inf or not best.falls_short_as(self._bounded):
            self._raise_bound(best, deadline)
        return self._bound

    def _lp_bound(self, best: Candidate) -> float:
        return self.lp_answer.bound if self.lp_answer and best.meets_all else -math.inf

    def _raise_bound(self, best: Candidate, deadline: Deadline) -> None:
        charges = self.lp_answer.energy_charges if self.lp_answer and best.meets_all else None
        bound = self._lagrangian.at(self.priced.price, charges, best, self._threads, deadline.flag)
        self._bound = max(bound, self._bound) if best.falls_short_as(self._bounded) else bound
        self._bounded = best
