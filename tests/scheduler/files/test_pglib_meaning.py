"""PGLib-UC's cases as that library's own model takes them."""

import json

import pytest

from scheduler.domain.errors import InputError
from scheduler.files.cases import read_case
from tests.support.commands import dispatchd
from tests.support.reading import saved


def points(*pairs):
    return [{"mw": mw, "cost": cost} for mw, cost in pairs]


def starts(*pairs):
    return [{"lag": lag, "cost": cost} for lag, cost in pairs]


STEAM = {
    "must_run": 0,
    "power_output_minimum": 20,
    "power_output_maximum": 80,
    "power_output_t0": 25,
    "ramp_up_limit": 60,
    "ramp_down_limit": 5,
    "ramp_startup_limit": 80,
    "ramp_shutdown_limit": 45,
    "time_up_minimum": 1,
    "time_down_minimum": 1,
    "time_up_t0": 3,
    "time_down_t0": 0,
    "unit_on_t0": 1,
    "startup": starts((1, 0)),
    "piecewise_production": points((20, 200), (80, 800)),
}
ENGINE = STEAM | {
    "power_output_minimum": 0,
    "power_output_t0": 0,
    "ramp_down_limit": 80,
    "ramp_shutdown_limit": 80,
    "piecewise_production": points((0, 1000), (80, 2600)),
}


def case(demand_mw=25, reserve_mw=0, **steam):
    keys = {"time_periods": 2, "demand": [demand_mw, 0], "reserves": [reserve_mw, 0]}
    keys["thermal_generators"] = {"steam": STEAM | steam, "engine": ENGINE}
    return saved(json.dumps(keys), "case.json")


@pytest.mark.parametrize(
    ("demand_mw", "reserve_mw", "cost"), [(25, 20, 250), (25, 21, 1250), (26, 5, 1270)]
)
def test_before_a_stop_the_ramp_binds_output_and_the_shutdown_limit_binds_reserve(
    demand_mw, reserve_mw, cost
):
    result = dispatchd("solve", case(demand_mw, reserve_mw), "--json").json
    assert result["cost"] == pytest.approx(cost)
    assert result["lower_bound"] <= cost + 1e-6
    assert dispatchd("verify", "case.json", saved(json.dumps(result), "result.json")).status == 0


def test_a_curve_is_its_convex_hull():
    path = case(piecewise_production=points((20, 200), (40, 600), (60, 640), (80, 1000)))
    assert read_case(path).units[0].cost_points == [[20, 200], [60, 640], [80, 1000]]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"startup": starts((1, 9), (4, 5))}, "startup costs to rise"),
        ({"startup": starts((2, 5), (4, 9))}, "startup costs to rise"),
        ({"piecewise_production": points((0, 0), (80, 800))}, "begin at power_output_minimum"),
    ],
)
def test_data_that_the_model_takes_otherwise_gets_a_warning(keys, said):
    notes = []
    read_case(case(**keys), notes.append)
    assert [said in note and note.endswith(": steam.") for note in notes] == [True]


def test_a_unit_that_could_never_stop_is_refused():
    with pytest.raises(InputError, match=r"ramp_shutdown_limit \(15\) is below"):
        read_case(case(ramp_shutdown_limit=15))
