"""From a problem to a verified schedule, by the method that the options name."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.bounds.prover import Prover
from solvers.bounds.stretches import cut_stretches
from solvers.convex.descent import descend
from solvers.convex.pieces import knots_of
from solvers.costs import is_convex, pack_costs
from solvers.deadline import Deadline, new_flag
from solvers.options import Method, Options
from solvers.population.passes import prelude, run_alone
from solvers.population.strategies import Outcome, Search
from solvers.problem import Problem
from solvers.qlearning.learning import train
from solvers.qlearning.lookup import look_up
from solvers.qlearning.table import QTable
from solvers.refine.rounds import Refinement
from solvers.solution import Solution, Stop, WarmStart
from solvers.standing import Standing
from solvers.start import carried_population, guide_for, overlay, resumed, verified
from solvers.verify import TOLERANCE_MW

_EXACT_SHARE = 1e-3  # of the gap target: a convex problem is solved well past it, for its prices
_GUIDE_SHARE = 0.5  # of the time limit, where a search is to follow
_TRAINING_SHARE = 0.9  # of the time that is left, where a table has to be learned first
_VERIFY_SECONDS_A_UNIT, _VERIFY_SECONDS_A_CELL = 3e-5, 2e-7  # kept back from the time limit


@dataclass(frozen=True, eq=False)
class Watch:
    """A supervisor's hold on a solve: it can stop it, and sees each better schedule."""

    stop: Ints = field(default_factory=new_flag)
    on_schedule: Callable[[Floats], None] = lambda _: None


def solve(
    problem: Problem,
    options: Options,
    warm_start: WarmStart | None = None,
    *,
    table: QTable | None = None,
    watch: Watch | None = None,
) -> Solution:
    """Without a `table` for these units, the method `qtable` learns one."""
    watch = watch or Watch()
    kept_back = _VERIFY_SECONDS_A_UNIT + _VERIFY_SECONDS_A_CELL * len(problem.demand_mw)
    with Deadline(options.seconds - kept_back * len(problem.units), watch.stop) as deadline:
        run = _Run(problem, options, warm_start, deadline, watch)
        return run.finish(run.improve(table))


class _Run:
    """The steps of one solve, and what they hand to each other."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        warm_start: WarmStart | None,
        deadline: Deadline,
        watch: Watch,
    ) -> None:
        self._problem, self._options = problem, options
        self._warm_start, self._deadline = warm_start, deadline
        self._is_convex = all(map(is_convex, problem.units))
        stretches = cut_stretches(problem.units, pack_costs(problem.units))
        share = 1.0 if self._is_convex or options.max_rounds else _GUIDE_SHARE
        self._guide = guide = guide_for(problem, share * deadline.remaining_seconds)
        self._prover, self._prices = Prover(guide.model, stretches), guide.answer.prices
        self._standing = Standing(problem, guide.model, guide.schedule, deadline, watch.on_schedule)
        self._standing.prove(self._prover.by_programme(guide.answer, guide.schedule))
        if warm_start is not None:
            self._standing.offer(resumed(guide, warm_start))
        self._population = carried_population(guide, warm_start)

    def improve(self, table: QTable | None) -> Stop:
        options, standing = self._options, self._standing
        stop, is_auto = Stop.FINISHED, options.method == Method.AUTO
        search = Search(
            standing.model, options, np.random.default_rng(options.seed), self._deadline
        )
        if options.method == Method.QTABLE:
            stop = self._look_up(table)
        elif not is_auto:
            is_warm = standing.schedule is not self._guide.schedule
            outcome, stop = run_alone(search, standing, self._outcome(), is_warm=is_warm)
            self._population = outcome.population
        if is_auto or options.refines:
            if self._is_convex:
                self._solve_exactly()
            if standing.gap <= options.gap_target:
                return Stop.GAP_TARGET
        if is_auto:
            self._population = prelude(search, standing, self._outcome()).population
        if self._deadline.passed:
            return Stop.TIME_LIMIT
        return self._refine() if options.refines else stop

    def _outcome(self) -> Outcome:
        return Outcome(self._standing.schedule, self._population)

    def _look_up(self, table: QTable | None) -> Stop:
        standing = self._standing
        with Deadline(_TRAINING_SHARE * self._deadline.remaining_seconds) as for_training:
            table = table or train(self._problem.units, self._options, for_training)
            stop = Stop.TIME_LIMIT if for_training.passed else Stop.FINISHED
        standing.replace(look_up(standing.model, table, standing.schedule))
        return stop

    def _solve_exactly(self) -> None:
        standing, gap = self._standing, self._options.gap_target * _EXACT_SHARE
        standing.offer(self._guide.schedule)
        if standing.gap <= gap or self._deadline.passed:
            return
        for answer in descend(standing, knots_of(self._problem.units), 0.25, self._deadline):
            bound = self._prover.by_programme(answer, standing.schedule)
            if bound > standing.bound:
                self._prices = answer.prices
            standing.prove(bound)
            if standing.gap <= gap:
                break

    def _refine(self) -> Stop:
        prices = self._prices
        if self._warm_start is not None:
            prices = prices._replace(energy=overlay(prices.energy, self._warm_start.price))
        refinement = Refinement(
            *(self._standing, self._prover, self._problem.units),
            *((self._guide.schedule, prices), self._options, self._deadline),
        )
        stop = refinement.run()
        self._prices = refinement.pricing.best
        return stop

    def finish(self, stop: Stop) -> Solution:
        standing, price = self._standing, self._prices.energy
        found = verified(self._problem, self._guide, self._options.method, standing.schedule, price)
        # The bound is for exact balance, so a schedule may pass it by the verifier's tolerance.
        rounding = TOLERANCE_MW * np.abs(price).sum() + 1e-9 * abs(found.cost)
        bound = standing.as_fuel_cost(standing.bound)
        is_sound = -math.inf < bound <= found.cost + rounding
        return replace(
            found,
            population=self._population,
            solve_seconds=self._deadline.elapsed_seconds,
            stop_reason=stop,
            lower_bound=min(bound, found.cost) if is_sound else None,
            progress=standing.progress,
        )
