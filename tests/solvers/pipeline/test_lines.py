"""Networks, on examples that can be checked by hand."""

import numpy as np
import pytest

from solvers import fast_plan, solve
from solvers.problem.options import Method
from solvers.problem.priority import Kind
from tests.support.fleets import problem_of, unit
from tests.support.solving import unhurried

pytestmark = pytest.mark.usefixtures("kernels")

WEST_CITY, WEST_NORTH, NORTH_CITY = range(3)


def triangle(demand_mw=150, secure=False, out=(), **of_west):
    """Of a MW from the west to the city, two thirds take the direct line."""
    ends = ("west", "city"), ("west", "north"), ("north", "city")
    lines = [{"name": f"{a}-{b}", "from_bus": a, "to_bus": b, "reactance": 0.1} for a, b in ends]
    lines[WEST_CITY]["max_mw"] = 80
    buses = [{"name": "west"}, {"name": "north"}, {"name": "city", "demand_share": 1}]
    units = [unit("W", 0, 300, 10, bus="west") | of_west, unit("N", 0, 300, 30, bus="north")]
    network = {"buses": buses, "lines": lines, "secure": secure}
    case = {"demand_mw": [demand_mw], "units": units, "network": network}
    return case if out == () else with_lines_out(case, out)


def with_lines_out(case, out):
    problem = problem_of(case)
    problem.grid.derated_mw[:, out] = 0
    return problem


def solved(case, **options):
    return solve(
        problem_of(case) if isinstance(case, dict) else case, unhurried(threads=1, **options)
    )


def faults(solution):
    return [
        (each.unit, each.kind, round(each.amount_mw, 5)) for each in solution.verdict.violations
    ]


def test_a_line_that_binds_gives_each_bus_its_own_price():
    for solution in solved(triangle()), fast_plan(problem_of(triangle()), None, None):
        assert solution.setpoints_mw[0] == pytest.approx([90, 60])
        assert solution.verdict.flow_mw[0] == pytest.approx([80, 10, 70])
        assert solution.congestion.bus_price[0] == pytest.approx([10, 30, 50])
        assert solution.congestion.shadow_price[0] == pytest.approx([60, 0, 0])
        assert solution.congestion.limiting_line[0].tolist() == [WEST_CITY, WEST_CITY]
    assert solved(triangle()).status == "optimal"


@pytest.mark.parametrize("method", Method)
def test_each_method_keeps_to_the_line_with_valve_points(method):
    rippled = {"linear": 10, "valve_amplitude": 100, "valve_frequency": np.pi / 85}
    solution = solved(triangle(cost=rippled), method=method, max_rounds=2, iterations=20)
    assert not solution.verdict.violations
    assert 84.9 < solution.setpoints_mw[0, 0] < 90.001
    assert solution.lower_bound <= solution.cost


@pytest.mark.parametrize(
    ("out", "setpoints_mw", "prices"),
    [([WEST_CITY], [150, 0], [10, 10, 10]), ([WEST_CITY, WEST_NORTH], [0, 150], [10, 30, 30])],
)
def test_with_lines_out(out, setpoints_mw, prices):
    solution = solved(triangle(out=out))
    assert solution.setpoints_mw[0] == pytest.approx(setpoints_mw)
    assert solution.congestion.bus_price[0] == pytest.approx(prices)
    assert solution.status == "optimal"


def test_demand_gives_way_before_a_line():
    solution = solved(triangle(300))
    assert solution.setpoints_mw[0] == pytest.approx([0, 240])
    assert faults(solution) == [(None, Kind.SHORTFALL, 60)]
    assert solution.verdict.flow_mw[0, WEST_CITY] == pytest.approx(80)


def test_only_the_bus_that_lines_cannot_supply_is_shed():
    """Sharing the shortfall out would also shed load in the west, beside a unit with room."""
    case = triangle(600)
    case["network"]["buses"][0]["demand_share"] = 1  # 300 MW beside the unit in the west
    solution = solved(case)
    assert faults(solution) == [("city", Kind.SHORTFALL, 30)]
    assert solution.unserved_mw[0] == pytest.approx([0, 0, 30])
    assert np.isnan(solution.congestion.bus_price[0]).tolist() == [False, False, True]


def test_a_city_that_is_cut_off_is_short_and_a_unit_that_is_has_a_surplus():
    solution = solved(triangle(out=[WEST_CITY, NORTH_CITY], min_mw=20))
    assert solution.verdict.shortfall_mw == pytest.approx([150])
    assert ("west", Kind.SURPLUS, 20) in faults(solution)


def test_a_part_with_no_demand_has_the_price_of_its_first_mwh():
    bus_price = solved(triangle(out=[WEST_CITY, NORTH_CITY])).congestion.bus_price[0]
    assert bus_price == pytest.approx([10, 10, np.nan], nan_ok=True)


def test_a_line_is_overloaded_only_where_a_unit_cannot_come_down():
    solution = solved(triangle(initial_mw=180, ramp_down_mw_per_h=30))
    assert solution.setpoints_mw[0] == pytest.approx([150, 0])
    assert faults(solution) == [("west-city", Kind.OVERLOAD, 20)]


def test_a_secure_schedule_survives_the_loss_of_any_line():
    """Without the line from north to city, all 150 MW would take the direct one."""
    case = triangle(secure=True)
    case["network"]["lines"][WEST_CITY]["emergency_mw"] = 150
    case["network"]["lines"][WEST_NORTH] |= {"max_mw": 70, "emergency_mw": 85}
    solution = solved(case)
    assert (solution.status, solution.setpoints_mw[0].tolist()) == (
        "optimal",
        pytest.approx([85, 65]),
    )
    case["network"]["lines"][WEST_CITY]["emergency_mw"] = 140
    assert faults(solved(case)) == [("west-city", Kind.CONTINGENCY, 10)]


def test_a_unit_is_started_behind_the_line_that_binds():
    case = triangle()
    case["units"][1] |= {"min_mw": 10, "switchable": True, "initially_off_hours": 9}
    case["units"].append(case["units"][1] | {"name": "W2", "bus": "west", "cost": {"linear": 11}})
    for solution in solved(case), fast_plan(problem_of(case), None, None):
        assert solution.setpoints_mw[0] == pytest.approx([90, 60, 0])
