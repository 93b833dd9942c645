"""Dispatching the units that are on, by the method that the options name."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from solvers.bounds.lower_bounds import LowerBounds
from solvers.bounds.segments import cut_segments
from solvers.dispatch.beam.rounds import Refinement
from solvers.dispatch.convex.descent import descend
from solvers.dispatch.convex.first_schedule import FirstSchedule
from solvers.dispatch.population.passes import opening_pass, run_alone
from solvers.dispatch.population.strategies import Outcome, Search
from solvers.dispatch.qlearning.learning import train
from solvers.dispatch.qlearning.lookup import look_up
from solvers.kernels.incumbent import Incumbent
from solvers.kernels.narrowing import secured
from solvers.kernels.packed import Packed
from solvers.kernels.shapes import at_mean_prices
from solvers.kernels.standard_form import StandardForm
from solvers.model.pieces import knots_of
from solvers.pipeline.control import Control
from solvers.pipeline.coupled import Views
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
        pool: StandardForm,
        options: Options,
        warm_start: WarmStart | None,
        deadline: Deadline,
        control: Control,
        first: FirstSchedule | None = None,
    ) -> None:
        self._pool, self._options = pool, options
        self._warm_start, self._deadline = warm_start, deadline
        segments = cut_segments(pool.shapes.units, pool.costs)
        share = 1.0 if pool.is_convex or options.max_rounds else _FIRST_SCHEDULE_SHARE
        self._first = first = first or first_schedule_for(pool, share * deadline.remaining_seconds)
        self._bounds, self._prices = LowerBounds(first.packed, segments), first.answer.prices
        online = pool.online
        self._incumbent = Incumbent(
            pool, first.packed, first.schedule, deadline, lambda mw: control.on_schedule(mw, online)
        )
        self._views = Views(pool, first, self._incumbent, deadline) if pool.couplings else None
        self._incumbent.raise_bound(self._bounds.by_programme(first.answer, first.schedule))
        if warm_start is not None:
            self._incumbent.offer(resumed(first, warm_start))
        self._population = carried_population(first, warm_start)

    def improve(self, table: QTable | None) -> Stop:
        options, incumbent = self._options, self._incumbent
        stop, is_auto = Stop.FINISHED, options.method == Method.AUTO
        if options.method == Method.QTABLE:
            stop = self._search(lambda seen: self._look_up(seen, table), replaces=True)
        elif not is_auto:
            stop = self._search(self._run_alone, replaces=True)
        if is_auto or options.refines:
            if self._pool.is_convex:
                self._solve_exactly()
            if incumbent.gap <= options.gap_target:
                return Stop.GAP_TARGET
            if self._pool.is_convex and self._views:  # no search does better than the programme
                return Stop.TIME_LIMIT if self._deadline.passed else Stop.STALLED
        if is_auto and not self._deadline.passed:
            self._search(self._open, replaces=False)
        if self._deadline.passed:
            return Stop.TIME_LIMIT
        return self._refine() if options.refines else stop

    def try_briefly(self) -> None:
        """Only what tells one set of statuses from another: no population, and no bounds."""
        if self._pool.is_convex:
            self._solve_exactly()
        elif self._views:
            self._views.refine(self._options)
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
        if self._views:
            return self._views.search(work, replaces=replaces)
        self._secure()
        return work(self._incumbent)

    def _population_search(self, seen: Incumbent) -> tuple[Search, Outcome]:
        rng = np.random.default_rng(self._options.seed)
        search = Search(seen.packed, self._options, rng, self._deadline)
        return search, Outcome(seen.schedule, self._population)

    def _open(self, seen: Incumbent) -> None:
        search, start = self._population_search(seen)
        self._population = opening_pass(search, seen, start).population

    def _run_alone(self, seen: Incumbent) -> Stop:
        search, start = self._population_search(seen)
        is_warm = seen.schedule is not self._first.schedule
        outcome, stop = run_alone(search, seen, start, is_warm=is_warm)
        self._population = outcome.population
        return stop

    def _look_up(self, seen: Incumbent, table: QTable | None) -> Stop:
        units = at_mean_prices(self._pool.units, self._pool.prices)
        with Deadline(_TRAINING_SHARE * self._deadline.remaining_seconds) as for_training:
            table = table or train(units, self._options, for_training)
            stop = Stop.TIME_LIMIT if for_training.passed else Stop.FINISHED
        seen.replace(look_up(seen.packed, table, seen.schedule))
        return stop

    def _solve_exactly(self) -> None:
        incumbent, gap = self._incumbent, self._options.gap_target * _EXACT_SHARE
        incumbent.packed = self._first.packed
        incumbent.offer(self._first.schedule)
        if incumbent.gap <= gap or self._deadline.passed:
            return
        for answer in descend(incumbent, knots_of(self._pool.units), 0.25, self._deadline):
            bound = self._bounds.by_programme(answer, incumbent.schedule)
            if bound > incumbent.bound:
                self._prices = answer.prices
            incumbent.raise_bound(bound)
            if incumbent.gap <= gap:
                break

    def _refine(self) -> Stop:
        if self._views:
            with ThreadPool(self._options.threads) as threads:
                answer, stop = self._first.answer, self._deadline.flag
                self._incumbent.raise_bound(
                    self._bounds.by_paths(answer, self.schedule, threads, stop)
                )
            return self._views.refine(self._options)
        return self._refine_alone(self._bounds)

    def _refine_alone(self, bounds: LowerBounds | None) -> Stop:
        prices = self._prices
        if self._warm_start is not None:
            prices = prices._replace(energy=overlay(prices.energy, self._warm_start.price))
        is_narrowed = self._secure() is not self._first.packed
        afresh = self.schedule if is_narrowed else self._first.schedule
        start, units = (afresh, prices), self._pool.units
        refinement = Refinement(
            self._incumbent, bounds, units, start, self._options, self._deadline
        )
        return refinement.run()

    def finish(self, stop: Stop) -> Solution:
        incumbent, method = self._incumbent, self._options.method
        is_exact = self._pool.is_convex and incumbent.gap <= OPTIMAL_GAP
        found = verified(
            self._pool, self._first, method, incumbent.schedule, is_convex_optimum=is_exact
        )
        # The bound is for exact balance, so a schedule may pass it by the verifier's tolerance.
        rounding = TOLERANCE_MW * np.abs(self._prices.energy).sum() + 1e-9 * abs(found.cost)
        bound = incumbent.as_fuel_cost(incumbent.bound)
        is_sound = -math.inf < bound <= found.cost + rounding
        return replace(
            found,
            population=of_units(self._pool, self._population),
            solve_seconds=self._deadline.elapsed_seconds,
            stop_reason=stop,
            lower_bound=min(bound, found.cost) if is_sound else None,
            progress=incumbent.progress,
        )
