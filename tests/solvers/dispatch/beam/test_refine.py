import numpy as np
import pytest

from benchmarks.fleets import variant
from solvers.dispatch.beam.splice import splice
from solvers.kernels.packed import is_feasible, pack, search_cost
from solvers.pipeline.search import solve
from solvers.problem.options import Method
from solvers.problem.solution import WarmStart
from tests.support.enumeration import cheapest_on_a_grid
from tests.support.fleets import bundled, feasible_case, problem_of, unit
from tests.support.sampling import seeds
from tests.support.solving import unhurried

pytestmark = pytest.mark.usefixtures("kernels")


@pytest.mark.parametrize(("name", "best_known"), [("day-5", 42_985.4834), ("day-10", 1_016_119.03)])
def test_the_best_known_cost_is_reached(name, best_known):
    solution = solve(problem_of(bundled(name)), unhurried(max_rounds=50))
    assert solution.cost <= best_known * (1 + 1e-5)


def test_no_schedule_on_a_grid_is_cheaper():
    for seed in seeds(200, 280):
        case, _ = feasible_case(seed, most_units=3, most_intervals=3, widest=60)
        cost = solve(problem_of(case), unhurried(max_rounds=6)).cost
        assert cost <= cheapest_on_a_grid(case) + 1e-5 * abs(cost), seed


@pytest.mark.parametrize("units", [10, 80])
def test_a_seed_and_a_number_of_rounds_decide_the_schedule_on_any_number_of_threads(units):
    problem = variant(units, hours=8, zones=True).problem()
    one, two, many, other = (
        solve(problem, unhurried(max_rounds=3, threads=threads, seed=seed))
        for threads, seed in ((1, 0), (2, 0), (8, 0), (2, 1))
    )
    assert one.stop_reason == "max_rounds"
    assert one.setpoints_mw.tolist() == two.setpoints_mw.tolist() == many.setpoints_mw.tolist()
    assert one.lower_bound == two.lower_bound
    assert one.progress[1][1] != other.progress[1][1]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"gap_target": 0.03}, "gap_target"),
        ({}, "stalled"),
        ({"time_limit_seconds": 1e-6}, "time_limit"),
        ({"refine": False}, "finished"),
    ],
)
def test_the_reason_for_stopping_is_given(options, reason):
    case = bundled("day-5-lossless")
    solution = solve(problem_of(case | {"demand_mw": case["demand_mw"][:8]}), unhurried(**options))
    assert (solution.stop_reason, solution.status) == (reason, "feasible")


def test_refinement_can_follow_a_named_method():
    problem = problem_of(bundled("day-10"))
    alone, refined = (
        solve(problem, unhurried(Method.CLPSO, refine=refine, max_rounds=8)).cost
        for refine in (None, True)
    )
    assert refined < alone - 500


def test_an_earlier_plan_gives_a_head_start():
    case = bundled("day-10")
    earlier = solve(problem_of(case), unhurried(max_rounds=30))
    hints = WarmStart(earlier.setpoints_mw[1:], earlier.price[1:], earlier.population)
    later = problem_of(case | {"demand_mw": case["demand_mw"][1:]})
    warm, cold = (solve(later, unhurried(max_rounds=1), h) for h in (hints, None))
    assert warm.cost <= earlier.verdict.interval_cost[1:].sum() + 1e-6 < cold.cost
    assert warm.lower_bound > cold.lower_bound


def test_splicing_takes_the_cheaper_runs_only_where_the_ramps_allow():
    units = [unit("cheap", 0, 100, ramp=10), unit("dear", 0, 100, price=20)]
    packed = pack(problem_of({"units": units, "demand_mw": [100] * 4}))
    one, other = (
        np.array([[mw, 100.0 - mw] for mw in path]) for path in ([70, 60, 50, 40], [40, 50, 60, 70])
    )
    spliced = splice(packed, one, other)
    assert spliced[:, 0].tolist() == [70, 60, 60, 70]
    assert is_feasible(packed, spliced)
    assert search_cost(packed, splice(packed, one, one - [30, -30])) == search_cost(packed, one)


@pytest.mark.parametrize("method", Method)
def test_rounding_never_moves_a_setpoint_across_a_border_to_a_dearer_fuel(method):
    fuels = [{"up_to_mw": 74.32008508938691, "linear": 3}, {"up_to_mw": 90, "linear": 30}]
    case = {"units": [unit("A", 60, 90, fuels=fuels), unit("B", 0, 90, 20)], "demand_mw": [120]}
    solution = solve(problem_of(case), unhurried(method, refine=True, max_rounds=2))
    assert solution.cost == pytest.approx(2400 - 17 * fuels[0]["up_to_mw"])
