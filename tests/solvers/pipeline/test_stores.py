"""Prices, stores and ties, on examples that can be checked by hand."""

import numpy as np
import pytest

from solvers import fast_plan, solve, without_search
from solvers.problem.options import Method
from solvers.problem.priority import Kind
from solvers.problem.solution import WarmStart
from tests.support.fleets import problem_of, unit
from tests.support.solving import unhurried

pytestmark = pytest.mark.usefixtures("kernels")

TIE = {"name": "grid", "max_import_mw": 50, "max_export_mw": 50, "price": "spot"}


def store(name="battery", **keys):
    limits = {"max_charge_mw": 10, "max_discharge_mw": 10, "max_mwh": 8, "initial_mwh": 0}
    return {"name": name, **limits, **keys}


def trading(spot, **keys):
    battery = store(**{"charge_efficiency": 0.8} | keys)
    return {
        "demand_mw": [0] * len(spot),
        "prices": {"spot": spot},
        "storage": [battery],
        "ties": [TIE],
    }


def solved(case, **options):
    return solve(problem_of(case), unhurried(threads=1, **options))


def kinds(solution):
    return [
        (each.interval, each.kind, round(each.amount_mw, 6)) for each in solution.verdict.violations
    ]


@pytest.mark.parametrize("method", Method)
def test_a_battery_buys_cheap_and_sells_dear(method):
    solution = solved(trading([10, 40, 90, 40]), method=method, max_rounds=1, iterations=5)
    assert pytest.approx(np.array([[-10, 0, 8, 0], [10, 0, -8, 0]])) == solution.setpoints_mw.T
    assert solution.cost == pytest.approx(100 - 720)
    assert solution.price == pytest.approx([10, 40, 90, 40])
    assert solution.status == "optimal"


def test_at_negative_prices_a_battery_burns_nothing_by_going_both_ways():
    solution = solved(trading([-50, -50, 90]))
    assert solution.setpoints_mw[:2, 0].sum() == pytest.approx(-10)
    assert solution.verdict.stored_mwh[1:, 0] == pytest.approx([8, 0])
    assert solution.cost == pytest.approx(-500 - 720)


def test_it_does_cycle_where_that_pays():
    """Emptying it at -50 costs 400, and filling it again earns 500."""
    assert solved(trading([-50, -50, -50])).setpoints_mw[:, 0] == pytest.approx([-10, 8, -10])


def test_a_reservoir_spends_its_inflow_in_the_dearest_hours_and_spills_only_when_full():
    lake = {"max_charge_mw": 0, "max_mwh": 100, "initial_mwh": 50, "inflow_mw": 5}
    assert solved(trading([20, 80, 30, 70], **lake)).setpoints_mw[:, 0] == pytest.approx(
        [0, 10, 0, 10]
    )
    flooded = solved(trading([-5, -5, -5, 70], **lake | {"max_mwh": 58}))
    assert flooded.setpoints_mw[:, 0] == pytest.approx([0, 0, 0, 10])
    assert flooded.verdict.stored_mwh[:, 0] == pytest.approx([55, 58, 58, 53])


def test_spare_sun_is_stored_as_soon_as_it_comes():
    sun = unit("sun", 0, 20, 0, available_mw=[20, 20, 0])
    case = {"demand_mw": [5, 5, 9], "units": [sun, unit("diesel", 0, 9, 200)], "storage": [store()]}
    for solution in solved(case), fast_plan(problem_of(case), None, None):
        assert solution.setpoints_mw[:, 2] == pytest.approx([-8, 0, 8])


def test_a_tie_that_sells_dearer_than_it_buys_goes_one_way():
    """Selling 50 at 40 from a unit at 30 saves 500; buying the demand at 20 would save 100."""
    case = {
        "demand_mw": [10],
        "prices": {"spot": 20, "sell": 40},
        "units": [unit("gas", 0, 80, 30)],
    }
    solution = solved(case | {"ties": [TIE | {"export_price": "sell"}]})
    assert solution.setpoints_mw[0] == pytest.approx([60, -50])
    assert solution.cost == pytest.approx(-200)
    assert solution.status == "optimal"


def test_fuel_upkeep_and_co2_decide_the_merit_order_in_each_interval():
    coal = unit("coal", 0, 10, 2, fuel_price="coal", co2_t_per_mwh=1, cost_per_mwh=3)
    gas = unit("gas", 0, 10, 2, fuel_price="gas")
    prices = {"coal": 5, "gas": [10, 10, -1], "co2": [0, 20, 0]}
    solution = solved({"demand_mw": [10, 10, 10], "prices": prices, "units": [coal, gas]})
    assert solution.setpoints_mw[:, 0] == pytest.approx([10, 0, 0])
    parts = {part: cost.sum() for part, cost in solution.verdict.cost_parts.items()}
    assert parts == pytest.approx({"fuel": 280, "starts": 0, "upkeep": 30, "co2": 0, "trade": 0})
    assert solution.lower_bound == pytest.approx(310)


@pytest.mark.parametrize(
    ("initial_mwh", "kind", "setpoints_mw"),
    [(0, Kind.STORE_LOW, [-2, -1]), (11, Kind.STORE_HIGH, [2, 1])],
)
def test_a_store_outside_its_limits_is_brought_back_whatever_the_price(
    initial_mwh, kind, setpoints_mw
):
    limits = {"max_charge_mw": 2, "max_discharge_mw": 2, "min_mwh": 3, "charge_efficiency": 1}
    spot = [900, 900] if initial_mwh == 0 else [-900, -900]
    solution = solved(trading(spot, initial_mwh=initial_mwh, **limits))
    assert solution.setpoints_mw[:, 0] == pytest.approx(setpoints_mw)
    assert kinds(solution) == [(0, kind, 1)]


def test_the_final_level_gives_way_first_and_then_the_reserve():
    case = {"units": [unit("diesel", 0, 5, 100)], "storage": [store(initial_mwh=4)]}
    assert kinds(solved(case | {"demand_mw": [5, 8]})) == [(1, Kind.FINAL_LEVEL, 3)]
    short = solved(case | {"demand_mw": [5, 8], "reserve_mw": [0, 2]})
    assert kinds(short) == [(1, Kind.RESERVE, 1), (1, Kind.FINAL_LEVEL, 3)]


def test_the_interval_to_commit_is_balanced_whatever_that_costs_later():
    battery = store(initial_mwh=4, final_mwh=0, leak_per_h=0)
    solution = solved({"demand_mw": [9, 9], "units": [unit("diesel", 0, 5)], "storage": [battery]})
    assert kinds(solution) == [(1, Kind.SHORTFALL, 4)]


def engines(**keys):
    own = {"switchable": True, "group": "diesel", "cost": {"constant": 50, "linear": 200}}
    return {"demand_mw": [3], "units": [unit(name, 1, 4, **own) for name in "AB"], **keys}


def each_way(case):
    problem = problem_of(case)
    return solve(problem, unhurried(threads=1)), fast_plan(problem, None, None)


def test_min_online_keeps_one_engine_on_in_full_sun():
    case = engines(min_online={"diesel": 1})
    case["units"].append(unit("sun", 0, 5, 0))
    for solution in each_way(case):
        assert sorted(solution.setpoints_mw[0, :2]) == pytest.approx([0, 1])
        assert not solution.verdict.violations


def test_reserve_that_covers_the_largest_takes_both_engines():
    assert solved(engines()).online.sum() == 1
    for solution in each_way(engines(reserve_covers_largest=True)):
        assert solution.online.all()
        assert not solution.verdict.violations


def test_a_battery_covers_an_engine_only_with_energy_behind_it():
    for initial_mwh, running in ((3, 1), (2, 2)):
        battery = store(initial_mwh=initial_mwh, max_charge_mw=0)
        solution = solved(engines(reserve_covers_largest=True, storage=[battery]))
        assert (solution.online.sum(), solution.verdict.violations) == (running, ())


def test_an_earlier_plan_that_the_store_cannot_follow_is_not_kept():
    problem = problem_of(trading([90, 40], initial_mwh=3, final_mwh=0))
    planned = WarmStart(np.array([[8.0, -8], [0, 0]]), np.full(2, np.nan), np.empty((0, 0)))
    for solution in without_search(problem, planned), fast_plan(problem, None, planned):
        assert solution.setpoints_mw[:, 0] == pytest.approx([3, 0])


def test_the_beam_search_moves_a_store_to_put_a_unit_on_its_valve_points():
    """At 45 MW the ripple costs 500 an hour. Going 15 MW either way and back avoids it."""
    rippled = {"linear": 10, "valve_amplitude": 500, "valve_frequency": np.pi / 30}
    battery = store(max_charge_mw=20, max_discharge_mw=20, max_mwh=40, initial_mwh=20)
    case = {
        "demand_mw": [45] * 4,
        "units": [unit("coal", 0, 90, cost=rippled)],
        "storage": [battery],
    }
    solution = solved(case, max_rounds=4)
    assert sorted(solution.setpoints_mw[:, 0]) == pytest.approx([30, 30, 60, 60])
    assert solution.cost == pytest.approx(1800)


def test_a_setpoint_that_is_settled_for_the_first_interval_stays():
    problem = problem_of(trading([10, 40, 90]))
    problem.storage.first_mw[:] = -5
    assert solve(problem, unhurried()).setpoints_mw[:, 0] == pytest.approx([-5, -5, 8])


def test_a_long_surplus_goes_into_the_battery_as_far_as_it_can():
    """Six hours of 1 MW too much, of which the battery holds 2 MWh and can waste a little."""
    battery = store(max_mwh=2, discharge_efficiency=0.9)
    case = {"interval_minutes": 5, "demand_mw": [2] * 72, "units": [unit("diesel", 3, 6)]}
    verdict = fast_plan(problem_of(case | {"storage": [battery]}), None, None).verdict
    assert 3 < verdict.surplus_mw.sum() / 12 <= 4 + 1e-6
    assert verdict.surplus_mw[0] == 0
