"""The keys `max_final_mwh` and `stop_with_reserve_mw`, from the file to an exported run."""

import json

import pytest
import tomli_w

from scheduler.domain.errors import InputError
from scheduler.files.cases import read_case
from tests.support.commands import dispatchd
from tests.support.fleets import unit
from tests.support.reading import saved
from tests.support.site import hour

PAID = unit("paid", 0, 50, -2)
BATTERY = {"name": "battery", "max_charge_mw": 9, "max_discharge_mw": 9, "max_mwh": 30}
BATTERY |= {"initial_mwh": 4, "max_final_mwh": 7}


def case(**keys):
    keys = {"demand_mw": [10, 10], "units": [PAID], "storage": [BATTERY]} | keys
    return saved(tomli_w.dumps(keys), "case.toml")


def test_verify_finds_a_store_that_ends_too_high():
    result = saved(json.dumps({"setpoints_mw": {"paid": [10, 15], "battery": [0, -5]}}), "r.json")
    ran = dispatchd("verify", case(), result)
    assert (ran.status, "1 faults" in ran.out, "above_final_level" in ran.out) == (1, True, True)


def test_the_highest_final_level_gives_way_before_the_balance():
    result = dispatchd("solve", case(units=[unit("firm", 13, 13)]), "--json").json
    assert [(v["kind"], v["amount_mw"]) for v in result["violations"]] == [
        ("above_final_level", pytest.approx(3))
    ]


def test_a_run_and_its_export_keep_the_highest_final_level(site):
    site.load(PAID, storage=[BATTERY])
    site.forecast(10, 10)
    site.cycle(hour(0))
    levels = (
        "SELECT stored_mwh FROM current_schedule WHERE unit = 'battery' ORDER BY interval_start"
    )
    assert site.column(levels)[-1] == pytest.approx(7)
    site.run("export", "--run", 1, "--format", "case", "--output", "run.toml")
    assert dispatchd("solve", "run.toml", "--json").json["cost"] == pytest.approx(-2 * 23)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"storage": [BATTERY | {"final_mwh": 8}]}, "below the least final level"),
        ({"storage": [BATTERY | {"inflow_mw": [0, 1]}]}, "no inflow_mw"),
        ({"units": [PAID | {"switchable": True, "stop_with_reserve_mw": 9}]}, "needs a stop_mw"),
    ],
)
def test_limits_that_contradict_are_refused(keys, said):
    with pytest.raises(InputError, match=said):
        read_case(case(**keys))
