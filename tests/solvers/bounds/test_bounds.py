"""A lower bound is never above the cost of a valid schedule, and is tight where it should be."""

import numpy as np
import pytest

from solvers.bounds.lower_bounds import LowerBounds
from solvers.bounds.segments import Terms, added, cut_segments, least
from solvers.kernels.costs import plain_costs
from solvers.kernels.packed import pack, search_cost
from solvers.kernels.prices import Prices
from solvers.pipeline.search import solve
from solvers.problem.dispatch import Problem
from solvers.runtime.deadline import Deadline
from solvers.runtime.threads import ThreadPool
from solvers.verify.schedule import verify_schedule
from tests.support.enumeration import cheapest_on_a_grid
from tests.support.fleets import bundled, feasible_case, problem_of, unit
from tests.support.sampling import seeds
from tests.support.solving import unhurried

pytestmark = pytest.mark.usefixtures("kernels")


def test_the_floor_of_a_priced_cost_is_under_every_output_and_near_the_least():
    for seed in seeds(200):
        case, _ = feasible_case(seed, most_units=1)
        problem, rng = problem_of(case), np.random.default_rng(seed)
        (only,), costs = problem.units, pack(problem).costs
        low, high = np.sort(rng.uniform(only.min_mw, only.max_mw, 2))
        knee, centre = rng.uniform(only.min_mw, only.max_mw, 2)
        terms = Terms(
            rng.uniform(0, 30), rng.choice([0, 9.0]), knee, rng.choice([0, -0.01]), centre
        )
        mw = np.linspace(low, high, 2001)
        mw = mw[[not any(a < x < b for a, b in only.prohibited_mw) for x in mw]]
        priced = plain_costs([only], mw[:, None].copy())[:, 0] + [added(terms, x) for x in mw]
        floor, _ = least(costs, cut_segments([only], costs), 0, low, high, terms)
        assert floor <= priced.min(initial=np.inf) + 1e-8, seed
        if len(mw) == 2001 and len(only.curves) == 1:
            assert floor > priced.min() - 10, seed


def test_no_bound_passes_the_optimum_found_by_enumeration():
    compared = 0
    for seed in range(100):
        case, outputs = feasible_case(seed, most_units=3, most_intervals=3, widest=60)
        problem, rng = problem_of(case), np.random.default_rng(seed)
        optimum = min(cheapest_on_a_grid(case), verify_schedule(problem, outputs).cost)
        solution = solve(problem, unhurried(max_rounds=2))
        optimum = min(optimum, solution.cost) + 1e-9 * abs(optimum)
        assert solution.lower_bound <= optimum, seed
        compared += solution.lower_bound > optimum - 1e-3 * abs(optimum)

        # The same must hold at any prices, negative ones too.
        packed, count = pack(problem), len(outputs)
        bounds = LowerBounds(packed, cut_segments(problem.units, packed.costs))
        prices = Prices(solution.price + rng.normal(0, 8, count), rng.uniform(0, 3, count))
        branching = bounds.by_branching(prices, outputs)
        branching.advance(outputs, 60, Deadline())
        by_paths = bounds.by_paths(prices, outputs, ThreadPool(1), Deadline().flag)
        assert max(by_paths, branching.bound) * problem.interval_hours <= optimum + 1e-5, seed
    assert compared > 40


def test_identical_units_are_searched_in_one_order_without_losing_the_optimum():
    cost = {"linear": 8, "quadratic": 0.002, "valve_amplitude": 90, "valve_frequency": 0.08}
    units = [unit(f"U{i}", 10, 120, cost=cost | {"constant": i}) for i in range(3)]
    for demand_mw in (77, 151, 203, 290):
        case = {"units": units, "demand_mw": [demand_mw]}
        solution = solve(problem_of(case), unhurried())
        assert solution.status == "optimal"
        assert solution.lower_bound <= solution.cost <= cheapest_on_a_grid(case) + 1e-6


@pytest.mark.parametrize(
    "name", ["smooth-6", "smooth-15-losses", "reserve-3", "valve-13", "zones-15", "fuels-10"]
)
def test_convex_cases_and_lone_intervals_are_proven_optimal(name):
    solution = solve(problem_of(bundled(name)), unhurried())
    assert (solution.status, solution.stop_reason) == ("optimal", "gap_target")
    assert solution.lower_bound == pytest.approx(solution.cost, rel=1e-6)


def test_a_gap_that_is_not_closed_is_not_called_optimal():
    solution = solve(problem_of(bundled("day-10")), unhurried(max_rounds=16))
    assert solution.status == "feasible"
    assert 1e-3 < solution.gap < 2e-3


def test_a_unit_on_outage_adds_nothing_to_the_bound_and_short_intervals_count_for_less():
    units = problem_of(
        {
            "units": [unit(n, 0, 100, cost={"constant": 500, "linear": 10}) for n in "AB"],
            "demand_mw": [0],
        }
    ).units
    problem = Problem.of(units, [40], max_mw=[0, 100], interval_hours=0.25)
    solution = solve(problem, unhurried())
    assert (solution.cost, solution.lower_bound) == pytest.approx((225, 225))
    assert search_cost(pack(problem), solution.setpoints_mw) == 1400


def test_the_price_of_a_convex_problem_is_the_cost_of_one_more_megawatt():
    for name in ("smooth-15-losses", "smooth-6"):
        case = bundled(name)
        more = case | {"demand_mw": [case["demand_mw"][0] + 0.5]}
        less = case | {"demand_mw": [case["demand_mw"][0] - 0.5]}
        rise = solve(problem_of(more), unhurried()).cost - solve(problem_of(less), unhurried()).cost
        assert solve(problem_of(case), unhurried()).price[0] == pytest.approx(rise, rel=1e-4)
