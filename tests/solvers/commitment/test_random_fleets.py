import math

import numpy as np
import pytest

from scheduler.files.results import result_document
from solvers import fast_plan, solve, verify_schedule
from solvers.commitment.milp import whole as small
from solvers.problem.options import Method
from tests.support.fleets import feasible_case, problem_of, unit
from tests.support.judge import judge
from tests.support.sampling import seeds
from tests.support.solving import unhurried
from tests.support.switching import convex_case, least_cost_by_enumeration, mixed_case

pytestmark = pytest.mark.usefixtures("kernels")


@pytest.mark.parametrize("seed", seeds(40))
def test_the_cost_equals_the_optimum_and_the_bound_never_passes_it(seed, monkeypatch):
    """The second solve has no MILP, so it tests the search and the bound that large fleets get."""
    case = convex_case(seed)
    least = least_cost_by_enumeration(case)
    whole = solve(problem_of(case), unhurried(threads=1))
    monkeypatch.setattr(small, "_MOST_OPEN_CELLS", 0)
    searched = solve(problem_of(case), unhurried(threads=1, max_rounds=4))
    for solution in (whole, searched):
        assert (solution.status == "degraded") == math.isinf(least)
        if least < math.inf:
            assert solution.cost == pytest.approx(least, rel=1e-7)
            assert solution.lower_bound <= least + 1e-6


@pytest.mark.parametrize("seed", seeds(12))
def test_the_judge_agrees_with_valve_points_zones_fuels_and_losses(seed):
    case = mixed_case(seed)
    problem = problem_of(case)
    for solution in solve(problem, unhurried(max_rounds=1)), fast_plan(problem, None, None):
        cost, faults = judge(case, result_document(problem, solution))
        assert bool(faults) == (solution.status == "degraded")
        assert faults or solution.cost == pytest.approx(cost)


@pytest.mark.parametrize("method", Method)
@pytest.mark.parametrize("seed", seeds(6))
def test_each_method_holds_reserve_within_ramps(seed, method):
    case, outputs = feasible_case(seed)
    case["reserve_within_ramp"] = True
    held_mw = verify_schedule(problem_of(case), outputs).held_reserve_mw
    problem = problem_of(case | {"reserve_mw": (0.95 * held_mw).tolist()})
    solution = solve(problem, unhurried(method, max_rounds=1, iterations=5))
    assert solution.status != "degraded"
    assert solution.lower_bound <= verify_schedule(problem, outputs).cost + 1e-6


def test_a_unit_climbs_early_to_have_its_reserve_in_reach():
    """In the second hour, 130 MW must be within reach, so slow leaves the first at 10 MW."""
    units = [unit("cheap", 0, 100), unit("slow", 0, 100, 50, ramp=20, initial_mw=0)]
    case = {"units": units, "demand_mw": [80, 100], "reserve_mw": [0, 30]}
    solution = solve(problem_of(case | {"reserve_within_ramp": True}), unhurried())
    assert solution.setpoints_mw == pytest.approx(np.array([[70, 10], [100, 0]]))
    assert solution.status == "optimal"
    assert solution.price == pytest.approx([10, 90])
