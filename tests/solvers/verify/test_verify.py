import math

import numpy as np
import pytest

from solvers.kernels.packed import pack
from solvers.kernels.standard_form import standard_form
from solvers.pipeline.acceptance import VerificationError, accept
from solvers.problem.dispatch import Problem
from solvers.verify.schedule import verify_schedule
from tests.support.fleets import problem_of, unit

pytestmark = pytest.mark.usefixtures("kernels")


def found(problem, setpoints):
    verdict = verify_schedule(problem, np.array(setpoints, dtype=float))
    return [(v.interval, v.unit, v.kind, round(v.amount_mw, 7)) for v in verdict.violations]


@pytest.mark.parametrize(
    ("keys", "mw", "expected"),
    [
        ({}, 101, ("above_max", 1)),
        ({}, 8, ("below_min", 2)),
        ({"prohibited_mw": [[40, 60]]}, 57, ("zone", 3)),
        ({"initial_mw": 50, "ramp_up_mw_per_h": 10}, 64, ("ramp_up", 4)),
        ({"initial_mw": 50, "ramp_down_mw_per_h": 10}, 35, ("ramp_down", 5)),
        ({}, 100.000002, ("above_max", 2e-6)),
    ],
)
def test_each_limit_of_a_unit(keys, mw, expected):
    problem = problem_of({"units": [unit("A", 10, 100, **keys)], "demand_mw": [mw]})
    assert found(problem, [[mw]]) == [(0, "A", *expected)]


def test_edges_of_a_zone_are_allowed():
    units = [unit("A", 10, 100, prohibited_mw=[[40, 60]])]
    assert found(problem_of({"units": units, "demand_mw": [40, 60]}), [[40], [60]]) == []


def test_balance_counts_losses():
    losses = {"base_mva": 100, "b": [[0.02]], "b0": [0.01], "b00": 0.005}  # 2 + 1 + 0.5 MW
    problem = problem_of({"units": [unit("A", 0, 100)], "demand_mw": [100, 90], "losses": losses})
    assert found(problem, [[100], [100]]) == [
        (0, None, "shortfall", 3.5),
        (1, None, "surplus", 6.5),
    ]


def test_reserve_is_capped_and_units_with_zones_hold_none():
    units = [unit("A", 0, 100, max_reserve_mw=15), unit("B", 0, 100, prohibited_mw=[[1, 2]])]
    problem = problem_of({"units": units, "demand_mw": [100], "reserve_mw": [20]})
    assert found(problem, [[50, 50]]) == [(0, None, "reserve", 5)]


@pytest.mark.parametrize(
    ("keys", "mw", "hourly"),
    [
        ({"cost": {"constant": 5, "linear": 2, "quadratic": 0.1}}, 20, 85),
        ({"cost": {"valve_amplitude": 7, "valve_frequency": math.pi / 20}}, 40, 7),
        ({"cost_points": [[10, 100], [20, 400], [100, 480]]}, 60, 440),
        ({"fuels": [{"up_to_mw": 50, "linear": 3}, {"up_to_mw": 100, "linear": 2}]}, 50, 100),
        ({"fuels": [{"up_to_mw": 50, "linear": 1}, {"up_to_mw": 100, "linear": 2}]}, 50, 50),
    ],
)
def test_cost_counts_the_length_of_the_interval(keys, mw, hourly):
    case = {"units": [unit("A", 10, 100, **keys)], "demand_mw": [mw], "interval_minutes": 15}
    assert verify_schedule(problem_of(case), np.array([[float(mw)]])).cost == pytest.approx(
        hourly / 4
    )


def test_an_outage_is_free_and_beats_the_ramp_but_the_return_is_limited():
    keys = unit("A", 70, 200, ramp=20, cost={"constant": 1000})
    units = problem_of({"units": [keys], "demand_mw": [0]}).units
    problem = Problem.of(units, [0, 75], max_mw=[[0], [200]], initial_mw=200)
    assert found(problem, [[0], [75]]) == [(1, "A", "ramp_up", 5)]
    assert verify_schedule(problem, np.array([[0.0], [75.0]])).interval_cost.tolist() == [0, 1000]


def test_nan_is_refused():
    with pytest.raises(ValueError, match="finite"):
        found(problem_of({"units": [unit("A", 0, 9)], "demand_mw": [5]}), [[math.nan]])


@pytest.mark.parametrize("setpoints", [[50, 49], [101, -1], [80, 20]])
def test_a_violation_that_was_not_conceded_is_never_passed(setpoints):
    units = [unit("A", 0, 100), unit("B", 0, 100, initial_mw=50, ramp=20)]
    problem = problem_of({"units": units, "demand_mw": [100]})
    with pytest.raises(VerificationError):
        accept(standard_form(problem), pack(problem), np.array([setpoints], dtype=float))
