"""From a problem to a verified schedule."""

import math

import numpy as np

from solvers.arrays import Floats
from solvers.bounds.prover import Prover
from solvers.bounds.stretches import cut_stretches
from solvers.convex.descent import descend
from solvers.convex.guide import find_guide
from solvers.convex.pieces import envelope_samples, knots_of
from solvers.costs import is_convex
from solvers.deadline import Deadline
from solvers.judge import judge
from solvers.model import build_model
from solvers.options import Method, Options
from solvers.population.strategies import iterations_for, run_d3
from solvers.problem import Problem
from solvers.refine.rounds import Refinement
from solvers.repair import follow
from solvers.solution import Solution, Stop, WarmStart
from solvers.standing import Standing
from solvers.verify import TOLERANCE_MW

_EVALUATIONS_ALONE, _EVALUATIONS_BEFORE_REFINING = 3e6, 2e5
_DECIMALS = 10  # so that 119.99999999999999 is published as 120
_EXACT_SHARE = 1e-3  # of the gap target: a convex problem is solved well past it, for its prices
_GUIDE_SHARE = 0.5  # of the time limit, where a search is to follow
_VERIFY_SECONDS_A_UNIT, _VERIFY_SECONDS_A_CELL = 3e-5, 2e-7  # kept back from the time limit


def solve(problem: Problem, options: Options, warm_start: WarmStart | None = None) -> Solution:
    kept_back = _VERIFY_SECONDS_A_UNIT + _VERIFY_SECONDS_A_CELL * len(problem.demand_mw)
    seconds = max(options.time_limit_seconds - kept_back * len(problem.units), 0.0)
    with Deadline(seconds) as deadline:
        run = _Run(problem, options, warm_start, deadline)
        if warm_start is not None:
            run.standing.offer(run.resumed(warm_start))
        stop = run.improve()
        return run.finish(options.method, run.standing.schedule, stop)


def without_search(problem: Problem, warm_start: WarmStart | None) -> Solution:
    """The earlier plan repaired, or the guide if there is none: the fallbacks of rule 9."""
    with Deadline() as deadline:
        run = _Run(problem, Options(), warm_start, deadline)
        if warm_start is None:
            return run.finish("guide", run.guide.schedule, Stop.FINISHED)
        return run.finish("previous_plan", run.resumed(warm_start), Stop.FINISHED)


class _Run:
    """The steps of one solve, and what they hand to each other."""

    def __init__(
        self, problem: Problem, options: Options, warm_start: WarmStart | None, deadline: Deadline
    ) -> None:
        self._problem, self._options = problem, options
        self._warm_start, self._deadline = warm_start, deadline
        self._is_convex = all(map(is_convex, problem.units))
        model, samples = build_model(problem), envelope_samples(problem.units)
        stretches = cut_stretches(problem.units, model.costs)
        share = 1.0 if self._is_convex or options.max_rounds else _GUIDE_SHARE
        with Deadline(share * deadline.remaining_seconds) as for_guide:
            self.guide = guide = find_guide(model, samples, for_guide)
        self._prover = Prover(guide.model, stretches)
        self.standing = Standing(problem, guide.model, guide.schedule, deadline)
        self.standing.prove(self._prover.by_programme(guide.answer, guide.schedule))
        self._prices = guide.answer.prices
        carried = warm_start.population if warm_start else guide.schedule[:0]
        self._population = np.where(np.isnan(carried), guide.schedule[0], carried)

    def resumed(self, warm_start: WarmStart) -> Floats:
        """The earlier plan, filled out from the guide and made feasible."""
        wish = _overlay(self.guide.schedule, warm_start.schedule)
        return follow(self.guide.model, wish, self.guide.schedule)

    def improve(self) -> Stop:
        options, is_auto = self._options, self._options.method == Method.AUTO
        if not is_auto:
            self._search(_EVALUATIONS_ALONE)
        if is_auto or options.refines:
            if self._is_convex:
                self._solve_exactly()
            if self.standing.gap <= options.gap_target:
                return Stop.GAP_TARGET
        if is_auto:
            self._search(_EVALUATIONS_BEFORE_REFINING if options.refines else _EVALUATIONS_ALONE)
        if self._deadline.passed:
            return Stop.TIME_LIMIT
        return self._refine() if options.refines else Stop.FINISHED

    def _search(self, evaluations: float) -> None:
        model, rng = self.guide.model, np.random.default_rng(self._options.seed)
        iterations = iterations_for(model, evaluations)
        outcome = run_d3(
            model, self.standing.schedule, self._population, iterations, rng, self._deadline
        )
        self._population = outcome.population
        self.standing.offer(outcome.schedule)

    def _solve_exactly(self) -> None:
        standing, gap = self.standing, self._options.gap_target * _EXACT_SHARE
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
            prices = prices._replace(energy=_overlay(prices.energy, self._warm_start.price))
        refinement = Refinement(
            *(self.standing, self._prover, self._problem.units),
            *((self.guide.schedule, prices), self._options, self._deadline),
        )
        stop = refinement.run()
        self._prices = refinement.pricing.best
        return stop

    def finish(self, method: str, schedule: Floats, stop: Stop) -> Solution:
        setpoints, price = schedule.round(_DECIMALS) + 0.0, self._prices.energy
        verdict = judge(self._problem, self.guide.model, setpoints)
        # The bound is for exact balance, so a schedule may pass it by the verifier's tolerance.
        rounding = TOLERANCE_MW * np.abs(price).sum() + 1e-9 * abs(verdict.cost)
        bound = self.standing.as_fuel_cost(self.standing.bound)
        is_sound = -math.inf < bound <= verdict.cost + rounding
        return Solution(
            method=method,
            setpoints_mw=setpoints,
            verdict=verdict,
            price=np.where(verdict.shortfall_mw + verdict.surplus_mw > 0, np.nan, price + 0.0),
            population=self._population,
            solve_seconds=self._deadline.elapsed_seconds,
            stop_reason=stop,
            lower_bound=min(bound, verdict.cost) if is_sound else None,
            progress=self.standing.progress,
        )


def _overlay(base: Floats, known: Floats) -> Floats:
    """`base`, with its first rows replaced by what `known` has that is not NaN."""
    result, known = base.copy(), known[: len(base)]
    np.copyto(result[: len(known)], known, where=~np.isnan(known))
    return result
