"""Starts chosen together with stores and lines. benchmarks/systems.py does the large systems."""

import pytest

from scheduler.files.results import result_document
from solvers import solve
from tests.support.fleets import bundled, problem_of, unit
from tests.support.judge import judge
from tests.support.small_systems import BATTERY
from tests.support.solving import unhurried
from tests.support.systems import least_cost_by_milp, meshed_system

pytestmark = pytest.mark.usefixtures("kernels")


def small_island():
    """Half a day of the bundled island's demand and sun, with linear costs for the MILP."""
    island = bundled("island")
    hours = slice(32, 80, 4)
    sun_mw = next(keys["available_mw"] for keys in island["units"] if keys["name"] == "sun")
    engine = {"switchable": True, "start_cost": 40, "initially_off_hours": 9, "group": "engines"}
    engines = [
        unit(f"diesel {mw}", 0.3 * mw, mw, cost={"constant": 20 * mw, "linear": 290 - mw}, **engine)
        for mw in (1, 2, 3, 3.5)
    ]
    sun = unit("sun", 0, 9, 0, available_mw=sun_mw[hours], max_reserve_mw=0)
    battery = BATTERY | {"max_charge_mw": 2, "max_discharge_mw": 2, "min_mwh": 1, "initial_mwh": 3}
    return {
        "interval_minutes": 60,
        "demand_mw": island["demand_mw"][hours],
        "reserve_mw": [1.2] * 12,
        "min_online": {"engines": 1},
        "prices": {},
        "units": [*engines, sun],
        "storage": [battery | {"discharge_efficiency": 0.95}],
        "ties": [],
    }


def assert_meets(case, rounds, best_known, within, gap):
    problem = problem_of(case)
    solution = solve(problem, unhurried(max_rounds=rounds))
    cost, faults = judge(case, result_document(problem, solution))
    assert faults == []
    assert cost <= best_known * (1 + within)
    assert solution.gap <= gap


def test_two_rounds_meet_the_target_on_an_island():
    case = small_island()
    assert_meets(case, 2, least_cost_by_milp(case), within=2e-4, gap=0.01)


@pytest.mark.parametrize(
    ("shape", "within", "gap"),
    [
        ({"buses": 15, "intervals": 6, "switchable": True, "secure": True}, 1e-3, 0.01),
        ({"buses": 90, "intervals": 1}, 1e-6, 1e-6),
        ({"buses": 36, "intervals": 8}, 1e-6, 1e-6),
    ],
    ids=["secure with starts", "an hour", "several hours"],
)
def test_one_round_meets_the_target_on_a_congested_network(shape, within, gap):
    case = meshed_system(**shape)
    least = least_cost_by_milp(case)
    without_lines = {key: value for key, value in case.items() if key != "network"}
    assert least_cost_by_milp(without_lines) * 1.005 < least < float("inf")
    assert_meets(case, 1, least, within, gap)
