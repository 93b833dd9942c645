"""Dispatching the units that are on, by the method that the options name."""

import math
from dataclasses import replace

import numpy as np

from solvers.bounds.lower_bounds import LowerBounds
from solvers.bounds.segments import cut_segments
from solvers.convex.descent import descend
from solvers.convex.first_schedule import FirstSchedule
from solvers.convex.pieces import knots_of
from solvers.kernels.costs import is_convex, pack_costs
from solvers.kernels.incumbent import Incumbent
from solvers.kernels.packed import Packed, secured
from solvers.pipeline.control import Control
from solvers.pipeline.steps import (
    carried_population,
    first_schedule_for,
    overlay,
    resumed,
    verified,
)
from solvers.population.passes import opening_pass, run_alone
from solvers.population.strategies import Outcome, Search
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.options import OPTIMAL_GAP, Method, Options
from solvers.problem.qtable import QTable
from solvers.problem.solution import Solution, Stop, WarmStart
from solvers.problem.verdict import TOLERANCE_MW
from solvers.qlearning.learning import train
from solvers.qlearning.lookup import look_up
from solvers.refine.rounds import Refinement
from solvers.runtime.deadline import Deadline

_EXACT_SHARE = 1e-3  # of the gap target: a convex problem is solved well past it, for its prices
_FIRST_SCHEDULE_SHARE = 0.5  # of the time limit, where a search is to follow
_TRAINING_SHARE = 0.9  # of the time that is left, where a table has to be learned first


class Dispatch:
    """The steps of one solve, and what they hand to each other."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        warm_start: WarmStart | None,
        deadline: Deadline,
        control: Control,
        first: FirstSchedule | None = None,
    ) -> None:
        self._problem, self._options = problem, options
        self._warm_start, self._deadline = warm_start, deadline
        self._is_convex = all(map(is_convex, problem.units))
        segments = cut_segments(problem.units, pack_costs(problem.units))
        share = 1.0 if self._is_convex or options.max_rounds else _FIRST_SCHEDULE_SHARE
        self._first = first = first or first_schedule_for(
            problem, share * deadline.remaining_seconds
        )
        self._bounds, self._prices = LowerBounds(first.packed, segments), first.answer.prices
        online = problem.online
        self._incumbent = Incumbent(
            problem,
            first.packed,
            first.schedule,
            deadline,
            lambda mw: control.on_schedule(mw, online),
        )
        self._incumbent.raise_bound(self._bounds.by_programme(first.answer, first.schedule))
        if warm_start is not None:
            self._incumbent.offer(resumed(first, warm_start))
        self._population = carried_population(first, warm_start)

    def improve(self, table: QTable | None) -> Stop:
        options, incumbent = self._options, self._incumbent
        stop, is_auto = Stop.FINISHED, options.method == Method.AUTO
        rng = np.random.default_rng(options.seed)
        if options.method == Method.QTABLE:
            self._secure()
            stop = self._look_up(table)
        elif not is_auto:
            search = Search(self._secure(), options, rng, self._deadline)
            is_warm = incumbent.schedule is not self._first.schedule
            outcome, stop = run_alone(search, incumbent, self._outcome(), is_warm=is_warm)
            self._population = outcome.population
        if is_auto or options.refines:
            if self._is_convex:
                self._solve_exactly()
            if incumbent.gap <= options.gap_target:
                return Stop.GAP_TARGET
        if is_auto and not self._deadline.passed:
            search = Search(self._secure(), options, rng, self._deadline)
            self._population = opening_pass(search, incumbent, self._outcome()).population
        if self._deadline.passed:
            return Stop.TIME_LIMIT
        return self._refine() if options.refines else stop

    @property
    def schedule(self) -> Floats:
        return self._incumbent.schedule

    @property
    def fuel_cost(self) -> float:
        return self._incumbent.as_fuel_cost(self._incumbent.cost)

    def _secure(self) -> Packed:
        """Narrow the problem for a search, around the best schedule so far."""
        self._incumbent.packed = secured(self._first.packed, self._incumbent.schedule)
        return self._incumbent.packed

    def _outcome(self) -> Outcome:
        return Outcome(self._incumbent.schedule, self._population)

    def _look_up(self, table: QTable | None) -> Stop:
        incumbent = self._incumbent
        with Deadline(_TRAINING_SHARE * self._deadline.remaining_seconds) as for_training:
            table = table or train(self._problem.units, self._options, for_training)
            stop = Stop.TIME_LIMIT if for_training.passed else Stop.FINISHED
        incumbent.replace(look_up(incumbent.packed, table, incumbent.schedule))
        return stop

    def _solve_exactly(self) -> None:
        incumbent, gap = self._incumbent, self._options.gap_target * _EXACT_SHARE
        incumbent.packed = self._first.packed
        incumbent.offer(self._first.schedule)
        if incumbent.gap <= gap or self._deadline.passed:
            return
        for answer in descend(incumbent, knots_of(self._problem.units), 0.25, self._deadline):
            bound = self._bounds.by_programme(answer, incumbent.schedule)
            if bound > incumbent.bound:
                self._prices = answer.prices
            incumbent.raise_bound(bound)
            if incumbent.gap <= gap:
                break

    def _refine(self) -> Stop:
        prices = self._prices
        if self._warm_start is not None:
            prices = prices._replace(energy=overlay(prices.energy, self._warm_start.price))
        is_narrowed = self._secure() is not self._first.packed
        afresh = self.schedule if is_narrowed else self._first.schedule
        start, units = (afresh, prices), self._problem.units
        refinement = Refinement(
            self._incumbent, self._bounds, units, start, self._options, self._deadline
        )
        return refinement.run()

    def finish(self, stop: Stop) -> Solution:
        incumbent, method = self._incumbent, self._options.method
        is_exact = self._is_convex and incumbent.gap <= OPTIMAL_GAP
        found = verified(
            self._problem, self._first, method, incumbent.schedule, is_convex_optimum=is_exact
        )
        # The bound is for exact balance, so a schedule may pass it by the verifier's tolerance.
        rounding = TOLERANCE_MW * np.abs(self._prices.energy).sum() + 1e-9 * abs(found.cost)
        bound = incumbent.as_fuel_cost(incumbent.bound)
        is_sound = -math.inf < bound <= found.cost + rounding
        return replace(
            found,
            population=self._population,
            solve_seconds=self._deadline.elapsed_seconds,
            stop_reason=stop,
            lower_bound=min(bound, found.cost) if is_sound else None,
            progress=incumbent.progress,
        )
