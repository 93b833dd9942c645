"""The tests' judge can fail: it finds each kind of fault, and its costs can be checked by hand."""

import math

import pytest

from tests.support.fleets import unit
from tests.support.judge import judge
from tests.support.small_systems import BATTERY, TIE, triangle

NAN = math.nan
OFF = {"switchable": True, "initially_off_hours": 1}
ON = {"switchable": True, "initially_on_hours": 1}
RESERVE = {"reserve_mw": 30}
WITHIN_RAMP = RESERVE | {"reserve_within_ramp": True}
LOSSES = {"losses": {"base_mva": 100, "b": [[0.04]]}}


def judged(members, setpoints_mw, claims=(), **keys):
    """Of one member, against a demand of just what it gives."""
    (name,) = (member["name"] for table in members.values() for member in table)
    case = {"demand_mw": setpoints_mw, "prices": {"spot": 40}, **members, **keys}
    online = {name: [mw > 1 for mw in setpoints_mw]}
    return judge(case, {"setpoints_mw": {name: setpoints_mw}, "online": online, **dict(claims)})


def gas(**keys):
    return {"units": [unit("gas", 10, 100, **keys)]}


def battery(**keys):
    return {"storage": [BATTERY | keys]}


@pytest.mark.parametrize(
    ("kind", "members", "right_mw", "wrong_mw", "keys"),
    [
        ("balance", gas(), [50], [50.00001], {"demand_mw": [50]}),
        ("balance", gas(), [50], [49], {"demand_mw": [49]} | LOSSES),
        ("above_max", gas(), [100], [101], {}),
        ("above_max", gas(available_mw=[60]), [60], [61], {}),
        ("below_min", gas(), [10], [9], {}),
        ("below_min", gas(must_run_mw=40), [40], [39], {}),
        ("below_min", gas(must_run_mw=60, ramp=9, pinned_mw=[20, NAN]), [20, 29], [20, 28], {}),
        ("zone", gas(prohibited_mw=[[20, 30]]), [20], [21], {}),
        ("ramp_up", gas(ramp=20), [10, 20], [10, 21], {"interval_minutes": 30}),
        ("ramp_up", gas(ramp=20, initial_mw=10, first_rise_mw=5), [15], [16], {}),
        ("ramp_up", gas(ramp=20, available_mw=[0, 100]), [0, 20], [0, 21], {}),
        ("ramp_up", gas(**OFF, start_mw=30), [30], [31], {}),
        ("ramp_down", gas(ramp=20, initial_mw=50), [30], [29], {}),
        ("final_mw", gas(ramp=20, final_mw=50), [30], [29], {}),
        ("output_while_off", gas(available_mw=[9]), [0], [9], {}),
        ("stop_mw", gas(**ON, stop_mw=30), [30, 0], [31, 0], {}),
        ("min_up", gas(**ON, min_up_hours=2), [10, 0], [0, 0], {}),
        ("min_down", gas(**OFF, min_down_hours=2), [0, 10], [10, 10], {}),
        ("notice", gas(**OFF, start_notice_minutes=60), [0, 10], [10, 10], {}),
        ("may_not_start", gas(**OFF, may_not_start=[1]), [10, 10], [0, 10], {}),
        ("must_be_on", gas(**OFF, must_be_on=[0]), [10], [0], {}),
        ("must_be_off", gas(**ON, must_be_off=[0]), [0], [10], {}),
        ("must_run", gas(**ON, must_run_mw=1), [10], [0], {}),
        ("pin", gas(ramp=20, initial_mw=10, pinned_mw=[90]), [30], [29], {}),
        ("reserve", gas(), [70], [71], RESERVE),
        ("reserve", gas(ramp=40, initial_mw=10), [20], [21], WITHIN_RAMP),
        ("reserve", battery(), [-5], [-4], {"reserve_mw": 4}),
        ("cover", gas(**ON), [0], [10], {"reserve_covers_largest": True}),
        ("min_online", gas(**ON, group="a"), [10], [0], {"min_online": {"a": 1}}),
        ("overfull", battery(), [-10, 0], [-10, -1], {}),
        ("overfull", battery(inflow_mw=9), [-10, 0], [-10, -1], {}),
        ("empty", battery(discharge_efficiency=0.5), [-5, 2, -5], [-5, 2.1, -5], {}),
        ("final_level", battery(initial_mwh=4, leak_per_h=0.5), [-2.5], [-2.4], {}),
        ("above_max", battery(inflow_mw=9, available_mw=3), [3], [4], {}),
        ("below_min", battery(available_charge_mw=3), [-3], [-4], {}),
        ("first_mw", battery(first_mw=-2), [-2], [-3], {}),
        ("above_max", {"ties": [TIE]}, [50], [51], {}),
        ("below_min", {"ties": [TIE | {"available_mw": 5}]}, [-5], [-6], {}),
        ("not_a_number", gas(), [50], [NAN], {}),
    ],
)  # fmt: skip
def test_a_limit_passes_and_a_step_beyond_it_fails(kind, members, right_mw, wrong_mw, keys):
    assert judged(members, right_mw, **keys)[1] == []
    assert {fault.kind for fault in judged(members, wrong_mw, **keys)[1]} == {kind}


@pytest.mark.parametrize(
    ("line_keys", "most_mw"),
    [
        ({}, 90),  # the line takes 2/3 of W's output and 1/3 of N's
        ({"available_mw": [70]}, 60),
        ({"shift_degrees": math.degrees(0.03)}, 120),  # 10 MW less
    ],
)
def test_a_line_limits_the_cheap_unit(line_keys, most_mw):
    case = triangle()
    case["network"]["lines"][0] |= line_keys
    assert kinds_with(case, most_mw) == set()
    assert kinds_with(case, most_mw + 0.01) == {"line"}


def kinds_with(case, west_mw):
    _, faults = judge(case, {"setpoints_mw": {"W": [west_mw], "N": [150 - west_mw]}})
    return {fault.kind for fault in faults}


def test_the_loss_of_a_line_counts_and_each_part_balances_alone():
    case = triangle()
    lines = case["network"]["lines"]
    case["network"]["secure"] = True
    lines[0]["emergency_mw"] = 150
    lines[1]["max_mw"] = 110
    lines[2]["max_mw"] = 150
    assert kinds_with(case, 60) == set()
    assert kinds_with(case, 39) == {"secure"}  # without north-city, all of N's goes by the west
    lines[0]["available_mw"] = lines[1]["available_mw"] = [0]
    assert kinds_with(case, 0) == set()
    assert kinds_with(case, 1) == {"bus_balance"}


@pytest.mark.parametrize(
    ("members", "setpoints_mw", "cost"),
    [
        (gas(cost={"constant": 5, "linear": 2, "quadratic": 0.1}), [20], 85),
        (gas(cost={"valve_amplitude": 7, "valve_frequency": 0.15 * math.pi}), [20], 7),
        (gas(fuels=[{"up_to_mw": 50, "linear": 3}, {"up_to_mw": 100, "linear": 2}]), [20, 50], 160),
        (gas(cost_points=[[10, 100], [100, 280]], fuel_price="spot", cost_per_mwh=1), [20], 4820),
        (gas(**OFF, start_cost=[[1, 5], [2, 9]], stop_cost=3), [10, 0, 0, 10], 217),
        (battery(cost_per_mwh=2), [-10, 8], 16),
        ({"ties": [TIE]}, [5, -2], 120),
    ],
)
def test_a_cost_and_a_false_claim_about_it(members, setpoints_mw, cost):
    assert judged(members, setpoints_mw, {"cost": cost}) == (pytest.approx(cost), [])
    _, faults = judged(members, setpoints_mw, {"cost": cost - 0.01, "lower_bound": cost + 0.01})
    assert [fault.kind for fault in faults] == ["stated_cost", "lower_bound"]
