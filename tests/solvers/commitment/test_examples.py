"""Coal of 0 to 200 MW at 10, and gas of 30 to 100 MW at 50, with 100 an hour and 200 a start."""

from dataclasses import replace

import numpy as np
import pytest

from solvers import fast_plan, reaches_final, solve, without_search
from solvers.problem.options import Method
from solvers.problem.solution import WarmStart
from tests.support.fleets import problem_of, unit
from tests.support.solving import unhurried

pytestmark = pytest.mark.usefixtures("kernels")

WAYS = {
    "solve": lambda problem, warm=None: solve(problem, unhurried(), warm),
    "fast": lambda problem, warm=None: fast_plan(problem, None, warm),
    "fallback": lambda problem, warm=None: without_search(problem, warm),
}
each_way = pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)


def coal_and_gas(demand_mw, **keys):
    if not any(key.startswith("initial") for key in keys):
        keys["initially_off_hours"] = 9
    cost = {"constant": 100, "linear": 50}
    gas = unit("gas", 30, 100, cost=cost, switchable=True, **{"start_cost": 200, **keys})
    return problem_of({"units": [unit("coal", 0, 200), gas], "demand_mw": demand_mw})


def gas_mw(solution):
    return solution.setpoints_mw[:, 1].round(6).tolist()


def broken(solution):
    return [(v.interval, v.kind, round(v.amount_mw, 6)) for v in solution.verdict.violations]


def with_statuses(problem, **changes):
    """Each change is a value for gas, in each interval or for all."""
    statuses = {key: getattr(problem.statuses, key).copy() for key in changes}
    for key, value in changes.items():
        statuses[key][..., 1] = value
    return replace(problem, statuses=replace(problem.statuses, **statuses))


def rolled(demand_mw, cycles, horizon, **keys):
    """What gas is committed to, when each cycle is told only how things stand."""
    found, state, hours = [], "off", 9
    for cycle in range(cycles):
        stands = {f"initially_{state}_hours": hours, "initial_mw": found[-1] if found else 0}
        problem = coal_and_gas(demand_mw[cycle : cycle + horizon], **keys, **stands)
        found.append(gas_mw(solve(problem, unhurried()))[0])
        now = "on" if found[-1] else "off"
        state, hours = now, 1 + hours * (now == state)
    return found


def test_a_minimum_run_outlasts_the_horizon():
    assert rolled([250] + [150] * 8, 7, 3, min_up_hours=6) == [50, 30, 30, 30, 30, 30, 0]


def test_a_minimum_time_off_holds_in_the_next_cycle():
    demand_mw = [250, 150, 150, 250, 250, 250, 250]
    assert rolled(demand_mw, 6, 2, min_down_hours=4) == [50, 0, 0, 0, 0, 50]


def test_a_slow_unit_starts_early_and_stops_late():
    problem = coal_and_gas([150, 150, 270, 150, 150, 150], ramp=20)
    solution = solve(problem, unhurried())
    assert gas_mw(solution) == [30, 50, 70, 50, 30, 0]
    assert (solution.status, solution.verdict.start_cost.sum()) == ("optimal", 200)
    assert gas_mw(fast_plan(problem, None, None))[:3] == [30, 50, 70]


@each_way
def test_a_start_waits_for_its_notice(way):
    solution = way(coal_and_gas([250] * 3, start_notice_minutes=120))
    assert gas_mw(solution) == [0, 0, 50]
    assert broken(solution) == [(0, "shortfall", 50), (1, "shortfall", 50)]


@each_way
def test_a_trip_ends_the_minimum_run_and_begins_the_time_off(way):
    keys = {"min_up_hours": 6, "min_down_hours": 3, "stop_cost": 70, "initially_on_hours": 1}
    solution = way(coal_and_gas([250] * 5, available_mw=[100, 0, 100, 100, 100], **keys))
    assert gas_mw(solution) == [50, 0, 0, 0, 50]
    assert solution.verdict.start_cost.tolist() == [0, 0, 0, 0, 200]


@each_way
def test_must_run_starts_a_unit_as_soon_as_it_may(way):
    keys = {"min_down_hours": 2, "initially_off_hours": 1}
    solution = way(coal_and_gas([100] * 3, must_run_mw=[10, 10, 40], **keys))
    assert (gas_mw(solution), broken(solution)) == ([0, 30, 40], [(0, "below_min", 30)])


@each_way
def test_a_firm_start_is_kept_though_it_does_not_pay(way):
    problem = coal_and_gas([100] * 3, start_notice_minutes=180)
    firm = [False, True, False]
    assert gas_mw(way(with_statuses(problem, may_start=firm, must_be_on=firm)))[:2] == [0, 30]


@each_way
def test_the_first_interval_is_balanced_whatever_that_costs_later(way):
    solution = way(coal_and_gas([201, 5, 5], min_up_hours=3))
    assert broken(solution) == [(1, "surplus", 25), (2, "surplus", 25)]


@each_way
def test_reserve_gives_way_before_balance(way):
    problem = replace(coal_and_gas([20]), reserve_mw=np.array([200.0]))
    assert broken(way(problem)) == [(0, "reserve", 20)]


def test_a_unit_ends_able_to_stop_where_that_is_committed():
    def ending(initial_mw):
        problem = coal_and_gas([300, 300], ramp=20, initial_mw=initial_mw)
        return with_statuses(problem, stops_after=True)

    assert gas_mw(fast_plan(ending(60), None, None)) == [50, 30]
    assert reaches_final(ending(60))
    assert not reaches_final(ending(80))


@pytest.mark.parametrize("way", ["fast", "fallback"])
def test_quick_plans_keep_starts_and_add_one_only_for_a_shortfall(way):
    def gas_after(demand_mw, planned):
        online = np.array([[1.0, on] for on in planned])
        warm = WarmStart(np.full(online.shape, np.nan), np.empty(0), np.empty((0, 2)), online)
        return gas_mw(WAYS[way](coal_and_gas(demand_mw), warm))

    assert gas_after([150] * 4, [0, 1, 1]) == [0, 30, 30, 30]
    assert gas_after([150, 150, 250, 150], [0, 0, 0, 0]) == [0, 0, 50, 0]


@pytest.mark.parametrize("method", Method)
def test_each_method_dispatches_the_units_that_are_on(method):
    solution = solve(coal_and_gas([150, 250]), unhurried(method, iterations=20))
    assert solution.online.tolist() == [[True, False], [True, True]]
    assert solution.cost == pytest.approx(1500 + 2000 + 2600 + 200, rel=1e-3)


def test_the_price_is_of_the_next_mwh_with_the_starts_held():
    assert solve(coal_and_gas([150, 210, 250]), unhurried()).price == pytest.approx([10, 10, 50])
