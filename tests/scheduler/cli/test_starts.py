import json
from pathlib import Path

import pytest
import tomli_w

import dispatchd as api
from tests.support.commands import dispatchd
from tests.support.fleets import unit

pytestmark = pytest.mark.usefixtures("kernels", "quick_commands")


def write_case(top=(), **keys):
    keys = {"switchable": True, "start_cost": 200, "initially_off_hours": 9, **keys}
    gas = unit(
        "gas", 30, 100, 50, **{key: value for key, value in keys.items() if value is not None}
    )
    case = {"demand_mw": [150, 250], **dict(top), "units": [unit("coal", 0, 200), gas]}
    Path("case.toml").write_text(tomli_w.dumps(case))
    return "case.toml"


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({"start_mw": 20}, "start_mw (20) is below min_mw"),
        ({"stop_mw": 20}, "stop_mw (20) is below min_mw"),
        ({"initially_on_hours": 1}, "has both initially_on_hours and initially_off_hours"),
        ({"initial_mw": 50}, "initially_off_hours says it is off"),
        ({"initially_off_hours": None, "initially_on_hours": 1, "initial_mw": 0}, "initially_on_"),
        ({"start_cost": [[4, 10], [2, 20]]}, "start_cost: the hours off must rise"),
        ({"start_cost": [[4, -10]]}, "start_cost: hours and costs must not be negative"),
        ({"start_cost": "200"}, "start_cost: must be a number"),
        ({"min_up_hours": -1}, "min_up_hours: must be greater"),
        ({"switchable": None}, "start_cost: is only for a unit with switchable = true"),
        ({"switchable": "yes"}, "switchable: must be true or false"),
        ({"must_run_mw": [0, 120]}, "must_run_mw (120) is above max_mw"),
        ({"available_mw": [100]}, "available_mw: has 1 values, but demand_mw has 2"),
        ({"available_mw": [100, -1]}, "available_mw, item 2: must be greater"),
    ],
)
def test_impossible_keys_are_refused_by_name(keys, text):
    ran = dispatchd("solve", write_case(**keys))
    assert ran.status == 2
    assert f"unit 'gas': {text}" in ran.err


def test_a_result_says_what_is_on_and_verifies():
    case = write_case({"reserve_mw": 10})
    result = dispatchd("solve", case, "--json").json
    assert result["online"] == {"gas": [False, True]}
    assert result["cost_parts"] == {"fuel": 6000, "starts": 200, "upkeep": 0, "co2": 0, "trade": 0}
    for online, status in ([False, True], 0), ([True, True], 1), ([True], 2):
        Path("result.json").write_text(json.dumps(result | {"online": {"gas": online}}))
        assert dispatchd("verify", case, "result.json").status == status
    assert (
        "starts 1, stops 0, at a cost of 200.00" in dispatchd("solve", case, "--plot", "a.svg").out
    )


def test_a_case_without_switchable_units_has_no_new_keys():
    assert not {"online", "cost_parts"} & set(dispatchd("solve", "reserve-3", "--json").json)


def test_a_fleet_keeps_single_numbers_and_passes_over_lists():
    ran = dispatchd("fleet", "load", write_case(available_mw=[90, 80], must_run_mw=40), "--dry-run")
    assert "Passed over available_mw of 1 unit" in ran.err
    assert ran.json["units"][1]["must_run_mw"] == 40
    assert "available_mw" not in ran.json["units"][1]


def test_the_api_has_statuses_and_cost_parts():
    result = api.solve(api.load_case(write_case()))
    assert result.online.to_dict("list") == {"gas": [False, True]}
    assert result.cost_parts["starts"] == 200
