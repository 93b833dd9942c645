"""Dispatching the units that are on, by the method that the options name."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from solvers.bounds.lower_bounds import LowerBounds
from solvers.bounds.segments import cut_segments
from solvers.commitment.milp.whole import cheapest_stretches
from solvers.dispatch.beam.rounds import Refinement
from solvers.dispatch.convex.descent import descend
from solvers.dispatch.convex.first_schedule import FirstSchedule
from solvers.dispatch.population.passes import opening_pass, run_alone
from solvers.dispatch.population.strategies import Outcome, Search
from solvers.dispatch.qlearning.learning import train
from solvers.dispatch.qlearning.lookup import look_up
from solvers.kernels.incumbent import Incumbent
from solvers.kernels.packed import Packed
from solvers.kernels.repair import sweep
from solvers.kernels.restriction import secured
from solvers.kernels.shapes import at_mean_prices
from solvers.kernels.standard_form import StandardForm
from solvers.model.pieces import knots_of
from solvers.pipeline.control import Control
from solvers.pipeline.restricted import RestrictedSearch
from solvers.pipeline.steps import (
    carried_population,
    first_schedule_for,
    of_units,
    overlay,
    resumed,
    verified,
)
from solvers.problem.arrays import Floats
from solvers.problem.options import OPTIMAL_GAP, Method, Options
from solvers.problem.qtable import QTable
from solvers.problem.solution import Solution, Stop, WarmStart
from solvers.problem.verdict import TOLERANCE_MW
from solvers.runtime.deadline import Deadline
from solvers.runtime.threads import ThreadPool

_Result = TypeVar("_Result")
_EXACT_SHARE = 1e-3  # of the gap target: a convex problem is solved well past it, for its prices
_FIRST_SCHEDULE_SHARE = 0.5  # of the time limit, where a search is to follow
_TRAINING_SHARE = 0.9  # of the time that is left, where a table has to be learned first


class Dispatch:
    """The steps of one solve, and what they hand to each other."""

    def __init__(
        self,
        problem: StandardForm,
        options: Options,
        warm_start: WarmStart | None,
        deadline: Deadline,
        control: Control,
        first: FirstSchedule | None = None,
    ) -> None:
        self._problem = problem
        self._options = options
        self._warm_start = warm_start
        self._deadline = deadline
        segments = cut_segments(problem.shapes.units, problem.costs)
        share = 1.0 if problem.is_convex or options.max_rounds else _FIRST_SCHEDULE_SHARE
        self._first = first = first or first_schedule_for(
            problem, share * deadline.remaining_seconds
        )
        self._bounds = LowerBounds(first.packed, segments)
        self._prices = first.answer.prices
        online = problem.online
        self._incumbent = Incumbent(
            problem,
            first.packed,
            first.schedule,
            deadline,
            lambda mw: control.on_schedule(mw, online),
        )
        self._restricted = (
            RestrictedSearch(problem, first, self._incumbent, deadline)
            if problem.couplings
            else None
        )
        self._incumbent.raise_bound(self._bounds.by_programme(first.answer, first.schedule))
        if warm_start is not None:
            self._incumbent.offer(resumed(first, warm_start))
        self._population = carried_population(first, warm_start)

    def run(self, table: QTable | None, *, by_milp: bool) -> Solution:
        """`by_milp` takes the place of whichever method the options name."""
        if by_milp:
            return self._finish(self._improve_by_milp(), Method.AUTO)
        return self._finish(self._improve(table), self._options.method)

    def _improve_by_milp(self) -> Stop:
        if self._restricted and not self._problem.is_convex:
            outputs = cheapest_stretches(self._problem, self._deadline)
            self._restricted.take(sweep(self._first.packed, outputs))
        self._descend()
        if self._incumbent.gap <= self._options.gap_target:
            return Stop.GAP_TARGET
        return Stop.TIME_LIMIT if self._deadline.passed else Stop.STALLED

    def _improve(self, table: QTable | None) -> Stop:
        options = self._options
        is_auto = options.method == Method.AUTO
        stop = Stop.FINISHED
        if options.method == Method.QTABLE:
            stop = self._search(lambda incumbent: self._look_up(incumbent, table), replaces=True)
        elif not is_auto:
            stop = self._search(self._run_alone, replaces=True)
        if is_auto or options.refines:
            if self._problem.is_convex:
                self._descend()
            if self._incumbent.gap <= options.gap_target:
                return Stop.GAP_TARGET
            if (
                self._problem.is_convex and self._restricted
            ):  # no search does better than the programme
                return Stop.TIME_LIMIT if self._deadline.passed else Stop.STALLED
        if is_auto and not self._deadline.passed:
            self._search(self._open, replaces=False)
        if self._deadline.passed:
            return Stop.TIME_LIMIT
        return self._refine() if options.refines else stop

    def try_briefly(self) -> None:
        """Only what tells one set of statuses from another: no population, and no bounds."""
        if self._problem.is_convex:
            self._descend()
        elif self._restricted:
            self._restricted.refine(self._options)
        else:
            self._refine_alone(None)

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

    def _search(self, work: Callable[[Incumbent], _Result], *, replaces: bool) -> _Result:
        if self._restricted:
            return self._restricted.search(work, replaces=replaces)
        self._secure()
        return work(self._incumbent)

    def _population_search(self, incumbent: Incumbent) -> tuple[Search, Outcome]:
        rng = np.random.default_rng(self._options.seed)
        search = Search(incumbent.packed, self._options, rng, self._deadline)
        return search, Outcome(incumbent.schedule, self._population)

    def _open(self, incumbent: Incumbent) -> None:
        search, start = self._population_search(incumbent)
        self._population = opening_pass(search, incumbent, start).population

    def _run_alone(self, incumbent: Incumbent) -> Stop:
        search, start = self._population_search(incumbent)
        is_warm = incumbent.schedule is not self._first.schedule
        outcome, stop = run_alone(search, incumbent, start, is_warm=is_warm)
        self._population = outcome.population
        return stop

    def _look_up(self, incumbent: Incumbent, table: QTable | None) -> Stop:
        units = at_mean_prices(self._problem.units, self._problem.prices)
        with Deadline(_TRAINING_SHARE * self._deadline.remaining_seconds) as for_training:
            table = table or train(units, self._options, for_training)
            stop = Stop.TIME_LIMIT if for_training.passed else Stop.FINISHED
        incumbent.replace(look_up(incumbent.packed, table, incumbent.schedule))
        return stop

    def _descend(self) -> None:
        """To the optimum, if the costs are convex."""
        incumbent = self._incumbent
        gap = self._options.gap_target * _EXACT_SHARE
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
        if self._restricted:
            with ThreadPool(self._options.threads) as threads:
                bound = self._bounds.by_paths(
                    self._first.answer, self.schedule, threads, self._deadline.flag
                )
            self._incumbent.raise_bound(bound)
            return self._restricted.refine(self._options)
        return self._refine_alone(self._bounds)

    def _refine_alone(self, bounds: LowerBounds | None) -> Stop:
        prices = self._prices
        if self._warm_start is not None:
            prices = prices._replace(energy=overlay(prices.energy, self._warm_start.price))
        is_narrowed = self._secure() is not self._first.packed
        afresh = self.schedule if is_narrowed else self._first.schedule
        refinement = Refinement(
            self._incumbent,
            bounds,
            self._problem.units,
            (afresh, prices),
            self._options,
            self._deadline,
        )
        return refinement.run()

    def _finish(self, stop: Stop, method: Method) -> Solution:
        incumbent = self._incumbent
        is_exact = self._problem.is_convex and incumbent.gap <= OPTIMAL_GAP
        solution = verified(
            self._problem, self._first, method, incumbent.schedule, is_convex_optimum=is_exact
        )
        # The bound is for exact balance, so a schedule may pass it by the verifier's tolerance.
        rounding = TOLERANCE_MW * np.abs(self._prices.energy).sum() + 1e-9 * abs(solution.cost)
        bound = incumbent.as_fuel_cost(incumbent.bound)
        is_sound = -math.inf < bound <= solution.cost + rounding
        return replace(
            solution,
            population=of_units(self._problem, self._population),
            solve_seconds=self._deadline.elapsed_seconds,
            stop_reason=stop,
            lower_bound=min(bound, solution.cost) if is_sound else None,
            progress=incumbent.progress,
        )
