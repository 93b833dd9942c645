"""Switchable units from tables, MATPOWER and PGLib-UC, and in the backtest."""

import json
from pathlib import Path

import pytest
import tomli_w

from tests.support.commands import dispatchd
from tests.support.fleets import unit
from tests.support.site import hour

pytestmark = pytest.mark.usefixtures("quick_commands")

TABLE = """\
name,min_mw,max_mw,linear,Min Up Time (min),min down (h),Start-up cost,notice (h),Initial status
coal,50,200,10,90,4,8:4500; 14:9000,2,6
gas,30,100,50,,,200,,-3
wind,0,80,0,,,,,
"""
MATPOWER = """\
mpc.bus = [1 3 100 0; 2 1 20 0; 3 4 999 0];
mpc.gen = [1 0 0 0 0 1 100 1 200 10; 2 0 0 0 0 1 100 1 100 30];
mpc.gencost = [2 500 0 2 10 0; 2 200 70 2 50 100];
"""
THERMAL = {
    "must_run": 0,
    "power_output_minimum": 30,
    "power_output_maximum": 100,
    "power_output_t0": 0,
    "ramp_up_limit": 20,
    "ramp_down_limit": 90,
    "ramp_startup_limit": 100,
    "ramp_shutdown_limit": 100,
    "time_up_minimum": 3,
    "time_down_minimum": 1,
    "time_up_t0": 0,
    "time_down_t0": 4,
    "unit_on_t0": 0,
    "startup": [{"lag": 1, "cost": 200}, {"lag": 5, "cost": 900}],
    "piecewise_production": [{"mw": 30, "cost": 1500}, {"mw": 100, "cost": 5000}],
}
PGLIB = {
    "time_periods": 4,
    "demand": [40, 100, 40, 10],
    "reserves": [0, 0, 0, 0],
    "thermal_generators": {"gas": THERMAL},
    "renewable_generators": {
        "wind": {"power_output_minimum": [0] * 4, "power_output_maximum": [40] * 4}
    },
}


def loaded(name, text, *flags):
    Path(name).write_text(text)
    return dispatchd("fleet", "load", name, "--dry-run", *flags)


def test_a_table_has_its_starts_read_only_when_asked():
    coal, gas, wind = loaded("units.csv", TABLE, "--starts").json["units"]
    assert coal.items() >= {"min_up_hours": 1.5, "min_down_hours": 4, "switchable": True}.items()
    assert (coal["start_cost"], coal["start_notice_minutes"]) == ([[8, 4500], [14, 9000]], 120)
    assert (coal["initially_on_hours"], gas["initially_off_hours"], gas["start_cost"]) == (
        6,
        3,
        200,
    )
    assert "switchable" not in wind
    plain = loaded("units.csv", TABLE)
    assert ("switchable" in plain.out, "--starts reads them" in plain.err) == (False, True)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("Start-up cost", "Start penalty", "'Start penalty' is not known"),
        ("Start-up cost", "Start cost (MMBtu)", "start_cost must be in $"),
        ("min down (h)", "min down (periods)", "min_down_hours must be in h"),
        ("notice (h)", "notice", "must say its unit"),
        ("8:4500; 14:9000", "14:9000; 8:4500", "unit 'coal': start_cost: the hours off must rise"),
        ("notice (h)", "start_mw", "unit 'coal': start_mw (2) is below min_mw"),
        ("notice (h)", "switchable", "'2' is neither true nor false"),
        (",-3", ",0", "line 3: Initial status"),
    ],
)
def test_what_a_table_leaves_in_doubt_is_refused(old, new, said):
    ran = loaded("units.csv", TABLE.replace(old, new), "--starts")
    assert (ran.status, said in ran.err) == (2, True), ran.err


def test_a_matpower_case_stops_a_unit_only_when_asked(kernels):
    Path("case.m").write_text(MATPOWER)
    plain, switched = (dispatchd("solve", "case.m", "--json", *f) for f in ([], ["--starts"]))
    assert (plain.json["cost"], "without --starts" in plain.err) == (900 + 1600, True)
    assert (switched.json["cost"], switched.json["online"]["G2"]) == (1200 + 70, [False])
    assert loaded("case.m", MATPOWER, "--starts").json["units"][0]["start_cost"] == 500


def test_a_pglib_case_is_solved_as_that_library_means_it(kernels):
    """Gas needs 60 MW in the second hour, and starts at no more than its minimum plus a ramp."""
    Path("case.json").write_text(json.dumps(PGLIB))
    result = dispatchd("solve", "case.json", "--json").json
    assert result["setpoints_mw"]["gas"] == pytest.approx([40, 60, 30, 0])
    assert result["cost"] == pytest.approx(200 + 50 * 130)
    Path("result.json").write_text(json.dumps(result))
    assert dispatchd("verify", "case.json", "result.json").status == 0


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('"time_up_minimum"', '"time_up_min"', "gas time_up_min: is not a known key"),
        ('"time_periods": 4', '"time_periods": 5', "demand has 4 values for 5"),
        ('"wind"', '"gas"', "is a duplicate"),
        ('"must_run": 0', '"must_run": 0, "must_run": 1', "'must_run' is given twice"),
        ('"ramp_up_limit": 20', '"ramp_up_limit": NaN', "must be a finite number"),
    ],
)
def test_a_faulty_pglib_case_is_refused(old, new, said):
    ran = loaded("case.json", json.dumps(PGLIB).replace(old, new))
    assert (ran.status, said in ran.err) == (2, True), ran.err


def test_the_backtest_carries_minimum_times_and_counts_the_starts(kernels):
    keys = {"switchable": True, "min_up_hours": 4, "start_cost": 200, "initially_off_hours": 9}
    units = [unit("coal", 0, 200, 10), unit("gas", 30, 100, 50, **keys)]
    Path("fleet.toml").write_text(tomli_w.dumps({"units": units}))
    Path("config.toml").write_text("[schedule]\nhorizon_hours = 2")
    lines = [f"{hour(k).isoformat()},{150 if k % 6 else 250}" for k in range(12)]
    Path("demand.csv").write_text("\n".join(["time,mw", *lines]))
    for method in dispatchd("backtest", "fleet.toml", "demand.csv", "--json").json["methods"]:
        assert (method["starts"], method["violations"]) == (2, 0)
        assert method["cost"] == pytest.approx(2 * (200 + 4500 + 3 * 2700 + 2 * 1500))


def test_a_limit_that_is_not_available_is_not_dropped_in_silence():
    ran = loaded("units.csv", TABLE.replace("90,4", "90,n/a"), "--starts")
    assert "'min down (h)' is taken as not given for coal" in ran.err


def test_fleet_show_lists_what_starts_take(site):
    site.run("fleet", "load", "starts-10")
    assert "G1 8.0 8.0 0.0 4,500 to 9,000 0" in " ".join(site.run("fleet", "show").out.split())


def test_a_switchable_unit_stops_for_a_derate_below_its_minimum_and_pays_for_that(kernels):
    keys = {"switchable": True, "stop_cost": 70, "initially_on_hours": 9, "available_mw": [99, 20]}
    case = {
        "demand_mw": [250, 150],
        "units": [unit("coal", 0, 200), unit("gas", 30, 100, 5, **keys)],
    }
    Path("case.toml").write_text(tomli_w.dumps(case))
    result = dispatchd("solve", "case.toml", "--json").json
    assert (result["online"], result["cost_parts"]["starts"]) == ({"gas": [True, False]}, 70)
