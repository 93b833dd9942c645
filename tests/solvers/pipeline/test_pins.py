"""An operator's pins, in examples that can be checked by hand and in random systems."""

import math

import numpy as np
import pytest

from scheduler.files.results import result_document
from solvers import fast_plan, find_trajectories, solve, verify_schedule, without_compiling
from solvers.problem.options import Method
from tests.support.fleets import problem_of, strained_case, unit
from tests.support.judge import judge
from tests.support.pins import FREE, pinned, random_pins
from tests.support.sampling import seeds
from tests.support.small_systems import trader, triangle
from tests.support.solving import unhurried
from tests.support.switching import convex_case, mixed_case
from tests.support.systems import least_cost_by_milp, random_system, roughened

pytestmark = pytest.mark.usefixtures("kernels")

_ = FREE
SPARE = unit("spare", 0, 500, 20)


def coal(**keys):
    return unit("coal", 50, 250, 30, ramp=30, **{"initial_mw": 100} | keys)


def gas(price, **keys):
    return unit("gas", 40, 200, price, switchable=True, **keys)


def broken(solution):
    return [
        (v.interval, v.unit, v.kind, round(v.amount_mw, 4)) for v in solution.verdict.violations
    ]


def both_ways(problem):
    return fast_plan(problem, None, None), solve(problem, unhurried(threads=1))


ON, OFF = {"initially_on_hours": 9}, {"initially_off_hours": 9}
COURSES = {
    "ramps ahead and away": (coal(), [_, _, _, 160, _, _], [70, 100, 130, 160, 130, 100]),
    "arrives late": (coal(), [200] * 4, [130, 160, 190, 200]),
    "the earlier pin first": (coal(), [130, 130, 50, 50], [130, 130, 100, 70]),
    "an outage": (coal(available_mw=[250, 0, 250, 250]), [100] * 4, [100, 0, 50, 80]),
    "a derate": (coal(available_mw=[250, 250, 80, 250]), [130] * 4, [130, 110, 80, 110]),
    "a must-run minimum": (
        coal(initial_mw=130, must_run_mw=130),
        [_, _, 70, _, _],
        [130, 100, 70, 100, 130],
    ),
    "above its range": (coal(initial_mw=240), [300], [250]),
    "in a zone": (coal(prohibited_mw=[[105, 120]]), [115], [120]),
    "at 0 though never off": (coal(), [0, 0], [70, 50]),
    "its notice": (gas(90, start_notice_minutes=90, **OFF), [80] * 3, [0, 0, 80]),
    "its rest": (gas(90, min_down_hours=3, initially_off_hours=1), [80] * 3, [0, 0, 80]),
    "starts ahead": (gas(90, ramp=40, **OFF), [_, _, 80, _, _], [0, 40, 80, 40, 0]),
    "its run": (gas(1, min_up_hours=3, initially_on_hours=1), [0] * 3, [40, 40, 0]),
    "no stop before it": (gas(90, min_down_hours=3, **ON), [_, _, 80, _], [40, 40, 80, 0]),
    "no start before it": (gas(1, min_up_hours=3, **OFF), [_, _, 0, _], [0, 0, 0, 200]),
    "off though it must run": (
        gas(90, min_down_hours=2, must_run_mw=60, **ON),
        [_, 0, _, _],
        [60, 0, 0, 60],
    ),
}


@pytest.mark.parametrize(("keys", "pins_mw", "expected"), COURSES.values(), ids=list(COURSES))
def test_a_unit_is_as_near_its_pin_as_it_can_be_and_that_is_no_violation(keys, pins_mw, expected):
    case = {"units": [keys, SPARE], "demand_mw": [300] * len(pins_mw)}
    problem = pinned(case, **{keys["name"]: pins_mw})
    (fast, best), is_pinned = both_ways(problem), ~np.isnan(pins_mw)
    assert best.setpoints_mw[:, 0] == pytest.approx(expected)
    assert fast.setpoints_mw[is_pinned, 0] == pytest.approx(best.setpoints_mw[is_pinned, 0])
    assert best.status == "optimal"
    for solution in fast, best:
        assert not verify_schedule(problem, solution.setpoints_mw, solution.online).violations


def test_balance_gives_way_first_and_a_pinned_unit_holds_no_reserve():
    case = {"units": [unit("A", 0, 200), unit("B", 0, 50)], "demand_mw": [80, 170, 140]}
    for solution in both_ways(pinned(case | {"reserve_mw": [0, 0, 30]}, A=100)):
        assert broken(solution) == [
            (0, None, "surplus", 20),
            (1, None, "shortfall", 20),
            (2, None, "reserve", 20),
        ]


@pytest.mark.parametrize(
    ("battery", "pins_mw", "expected"),
    [
        ({}, [_, 3, 3, 3], [-10, 3, 3, 2]),
        ({}, -4, [-4, -4, -2, 0]),
        ({"initial_mwh": 8, "final_mwh": 0}, [_, -10, _, _], [8, -10, 8, 0]),
    ],
)
def test_a_store_is_made_ready_for_its_pin_and_keeps_to_its_energy(battery, pins_mw, expected):
    for solution in both_ways(pinned(trader(battery), battery=pins_mw)):
        assert solution.setpoints_mw[:, 0] == pytest.approx(expected)
        assert broken(solution) == []


def test_a_final_level_gives_way_to_the_pin_of_a_tie():
    for solution in both_ways(pinned(trader({"initial_mwh": 8}), grid=[-2, -2, -2, 0])):
        assert solution.setpoints_mw[:, 0] == pytest.approx([2, 2, 2, 0])
        assert broken(solution) == [(3, "battery", "final_level", 6)]


@pytest.mark.parametrize(
    ("keys", "pin_mw", "expected", "violations"),
    [
        ({}, 60, [60, 90], []),
        ({}, 100, [100, 40], [(None, "shortfall", 10)]),
        ({}, 140, [120, 0], [(None, "shortfall", 30), ("W", "pin", 20)]),
        (
            {"prohibited_mw": [[110, 125]]},
            140,
            [110, 20],
            [(None, "shortfall", 20), ("W", "pin", 30)],
        ),
        ({"min_mw": 130, "switchable": True}, 140, [0, 150], [("W", "pin", 140)]),
    ],
)
def test_a_pin_gives_way_to_a_line_last_and_least(keys, pin_mw, expected, violations):
    case = triangle()
    case["units"][0] |= keys
    for solution in both_ways(pinned(case, W=pin_mw)):
        assert solution.setpoints_mw[0] == pytest.approx(expected, abs=1e-5)
        assert [own[1:] for own in broken(solution)] == violations


def test_no_surplus_is_made_to_keep_a_pin_behind_a_line():
    case = triangle(demand_mw=[200])
    case["network"]["buses"][0]["demand_share"] = 1
    case["network"]["lines"] = case["network"]["lines"][::2]
    for solution in both_ways(pinned(case, W=200)):
        assert broken(solution) == [(0, "W", "pin", 20)]


@pytest.mark.parametrize(
    ("case", "pins_mw", "mw", "missed"),
    [
        ([coal()], [_, _, 160], [100, 100, 130], [(2, 30)]),
        ([coal()], [200, 200, 200], [130, 150, 180], [(1, 10)]),
        ([gas(9, min_down_hours=3, **ON)], [_, _, 80], [40, 0, 0], [(2, 80)]),
        ([gas(9, min_up_hours=3, **OFF)], [_, _, 0], [0, 40, 40], [(2, 40)]),
        (trader(), [_, _, 5, _], [-5, 0, 4, 0], [(2, 1)]),
        (trader(storage=[]), [_, -5, _, _], [0, 0, 0, 0], [(1, 5)]),
    ],
)
def test_the_verifier_finds_a_pin_that_could_have_been_kept(case, pins_mw, mw, missed):
    case = {"units": case, "demand_mw": mw} if isinstance(case, list) else case
    names = problem_of(case).member_names
    setpoints_mw = np.column_stack([mw, np.negative(mw)])[:, : len(names)].astype(float)
    found = verify_schedule(pinned(case, **{names[0]: pins_mw}), setpoints_mw).violations
    assert [(v.kind, v.interval, v.amount_mw) for v in found] == [("pin", *own) for own in missed]


def test_pins_hold_before_the_kernels_are_compiled():
    with without_compiling(problem := pinned(trader(), battery=[_, 3, 3, 3])):
        assert fast_plan(problem, None, None).setpoints_mw[:, 0] == pytest.approx([-10, 3, 3, 2])


@pytest.mark.parametrize("make", [strained_case, mixed_case, lambda seed: convex_case(seed, 3, 8)])
def test_the_verifier_and_the_plan_agree_on_what_a_unit_can_reach(make):
    for seed in range(15):
        case = make(seed)
        problem = pinned(case, **random_pins(case, seed))
        solution = fast_plan(problem, None, None)
        trajectory_mw = find_trajectories(problem, problem.pinned_mw).mw
        assert not (np.abs(solution.setpoints_mw - trajectory_mw) > 1e-6).any(), seed
        assert "pin" not in [own.kind for own in solution.verdict.violations], seed


def mild_pins(case, seed):
    """Of one member, so that the fleet can often keep all of its limits."""
    return dict([next(iter(random_pins(case, seed).items()))])


@pytest.mark.parametrize("seed", seeds(12))
def test_the_cost_and_the_bound_with_pins_equal_an_independent_milps(seed):
    case = random_system(seed, network=seed % 3 == 0)
    problem = pinned(case, **mild_pins(case, seed))
    solution = solve(problem, unhurried(threads=1))
    least = least_cost_by_milp(case, find_trajectories(problem, problem.pinned_mw).mw)
    assert (solution.status == "degraded") == math.isinf(least)
    if least < math.inf:
        assert solution.cost == pytest.approx(least, rel=1e-6, abs=1e-6)
        assert solution.lower_bound <= least + 1e-5


@pytest.mark.parametrize("seed", seeds(12))
def test_every_method_keeps_pins_and_the_judge_agrees(seed):
    case = roughened(random_system(seed, network=seed % 3 == 0), seed)
    problem = pinned(case, **mild_pins(case, seed))
    options = unhurried(list(Method)[seed % 4], max_rounds=1, iterations=5, threads=1)
    solution, trajectory_mw = (
        solve(problem, options),
        find_trajectories(problem, problem.pinned_mw).mw,
    )
    gave_way = "pin" in [own.kind for own in solution.verdict.violations]
    assert (np.abs(solution.setpoints_mw - trajectory_mw) > 1e-6).any() == gave_way
    assert "network" in case or not gave_way
    result = result_document(problem, solution)
    assert solution.status == "degraded" or judge(case, result)[1] == []
