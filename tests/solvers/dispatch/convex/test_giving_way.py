"""Dispatch rule 5: the interval being committed is balanced if it can be."""

import dataclasses

import numpy as np
import pytest

from solvers import fast_plan, solve
from tests.support.fleets import problem_of, strained_case, unit
from tests.support.sampling import seeds
from tests.support.solving import unhurried

pytestmark = pytest.mark.usefixtures("kernels")

WAYS = {
    "search": lambda problem: solve(problem, unhurried(max_rounds=1)),
    "fast": lambda problem: fast_plan(problem, None, None),
}
LOSSES = {"losses": {"base_mva": 100, "b": [[0.001]]}}


@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
@pytest.mark.parametrize(
    ("demand_mw", "minutes", "keys"),
    [
        ([250] + [230] * 287, 5, {"ramp": 120, "initial_mw": 250}),
        ([250] + [230] * 2015, 5, {"ramp": 120, "initial_mw": 250}),
        ([400, 0, 0, 400], 60, {"ramp": 100, "initial_mw": 400}),
        ([400, 0, 0, 400], 60, {"ramp": 100, "initial_mw": 400, "prohibited_mw": [[320, 350]]}),
        ([100] + [900] * 600, 5, {"ramp": 3}),
    ],
)
def test_demand_that_can_be_met_now_is_met(way, demand_mw, minutes, keys):
    case = {"units": [unit("coal", 100, 400, 20, **keys)], "interval_minutes": minutes}
    found = way(problem_of(case | {"demand_mw": demand_mw}))
    assert found.setpoints_mw[0, 0] == pytest.approx(demand_mw[0], abs=1e-6)


def test_so_it_is_with_losses_and_in_each_interval_of_a_revision():
    case = {"units": [unit("coal", 100, 400, ramp=100)], "demand_mw": [390, 390, 0, 0, 0], **LOSSES}
    verdict = solve(dataclasses.replace(problem_of(case), commits=2), unhurried()).verdict
    assert [*verdict.shortfall_mw[:2], *verdict.surplus_mw[:2]] == [0] * 4


def test_reserve_is_not_given_up_to_save_fuel_however_long_the_horizon():
    slow = unit("slow", 0, 1000, price=100, ramp=1.2, initial_mw=100, max_reserve_mw=0)
    case = {"units": [slow, unit("quick", 0, 300, price=1)], "interval_minutes": 5}
    case |= {"demand_mw": [300] * 900, "reserve_mw": [100] + [0] * 899}
    assert solve(problem_of(case), unhurried()).verdict.violations == ()


def test_later_intervals_never_add_to_the_imbalance_of_the_first():
    for seed in seeds(120):
        case = strained_case(seed)
        alone = case | {key: case[key][:1] for key in ("demand_mw", "reserve_mw")}
        whole, first = (fast_plan(problem_of(c), None, None).verdict for c in (case, alone))
        imbalance = [np.add(v.shortfall_mw, v.surplus_mw)[0] for v in (whole, first)]
        assert imbalance[0] <= imbalance[1] + 1e-3, seed
