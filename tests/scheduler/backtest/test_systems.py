"""Backtests with stores, ties, prices and a network."""

import json
import tomllib
from pathlib import Path

import pytest

from tests.support.commands import dispatchd
from tests.support.fleets import unit
from tests.support.shared import system_checker
from tests.support.site import hour
from tests.support.small_systems import BATTERY, TIE, triangle, written


def series(name, **columns):
    rows = zip(*columns.values(), strict=True)
    lines = [",".join([hour(k).isoformat(), *map(str, row)]) for k, row in enumerate(rows)]
    Path(name).write_text("\n".join([",".join(["interval_start", *columns]), *lines]))
    return name


def faults_outside(method):
    case = tomllib.loads(Path("out/case.toml").read_text())
    return system_checker()(case, json.loads(Path(f"out/{method}.json").read_text()))[1]


def test_an_island_is_measured_against_the_rule_and_passes_as_one_schedule():
    Path("config.toml").write_text("[schedule]\nhorizon_hours = 6")
    cost = {"constant": 40, "linear": 100}
    keys = {"cost": cost, "fuel_price": "oil", "switchable": True, "start_cost": 30}
    fleet = {
        "prices": {"oil": 1},
        "units": [
            unit("A", 1, 4, min_up_hours=2, initial_mw=2, co2_t_per_mwh=0.7, **keys),
            unit("B", 1, 4, initial_mw=0, co2_t_per_mwh=0.7, **keys),
            unit("sun", 0, 20, 0, max_reserve_mw=0),
        ],
        "storage": [BATTERY | {"initial_mwh": 4}],
    }
    ran = dispatchd(
        *("backtest", written(fleet), series("demand.csv", demand_mw=[3, 3, 4, 4, 5, 7, 7, 5, 3])),
        *("--availability", series("sun.csv", sun=[0, 5, 18, 18, 3, 0, 0, 0, 0])),
        *("--prices", series("prices.csv", oil=[1] * 6 + [2] * 3)),
        *("--reserve-mw", 1, "--output", "out", "--plot", "saving.svg", "--json"),
    )
    assert "warning" not in ran.err
    rule, auto = ran.json["methods"]
    assert (rule["method"], rule["violations"], auto["violations"]) == ("rule", 0, 0)
    assert (auto["degraded_plans"], auto["final_mwh"]) == (0, pytest.approx(4))
    theirs, ours = (own["cost"] + own["drawn_cost"] for own in (rule, auto))
    assert auto["saving_ratio"] == pytest.approx(1 - ours / theirs)
    assert sum(auto["cost_parts"].values()) == pytest.approx(auto["cost"])
    assert min(auto["co2_t"], auto["curtailed_mwh"], auto["starts"]) > 0
    assert "against the rule baseline" in Path("saving.svg").read_text()
    case = tomllib.loads(Path("out/case.toml").read_text())
    assert (case["reserve_mw"], case["prices"]["oil"][5:7]) == (1, [1, 2])
    assert case["units"][2]["available_mw"][:3] == [0, 5, 18]
    assert faults_outside("auto") == []


def test_a_reservoir_spends_its_inflow_in_the_dearest_hour():
    lake = {"name": "lake", "max_charge_mw": 0, "max_discharge_mw": 9, "max_mwh": 9}
    fleet = {"prices": {"spot": 1}, "storage": [lake | {"initial_mwh": 0}], "ties": [TIE]}
    ran = dispatchd(
        *("backtest", written(fleet), series("demand.csv", demand_mw=[9] * 4)),
        *("--prices", series("prices.csv", spot=[10, 20, 90, 30])),
        *("--inflow", series("inflow.csv", lake=[2, 2, 2, 0]), "--output", "out"),
    )
    result = json.loads(Path("out/auto.json").read_text())
    assert result["setpoints_mw"]["lake"] == pytest.approx([0, 0, 6, 0])
    assert ("drawn from stores" in ran.out, "The rule was tuned to" in ran.out) == (True, True)
    assert dispatchd("verify", "out/case.toml", "out/auto.json").status == 0


def test_sun_that_lacks_a_cap_for_a_part_of_the_period_gets_a_warning():
    fleet = written({"units": [unit("A", 0, 9), unit("sun", 0, 9, 0)]})
    files = series("demand.csv", demand_mw=[5] * 3), "--availability", series("sun.csv", sun=[1, 2])
    ran = dispatchd("backtest", fleet, *files, "--baseline", "none")
    assert "warning: --availability does not cover the period for sun." in ran.err


def test_a_network_is_kept_to_with_a_reserve_that_follows_demand():
    command = ["backtest", written(triangle()), series("demand.csv", demand_mw=[150, 100, 150])]
    ran = dispatchd(*command, "--reserve", 0.03, "--output", "out", "--plot", "a.svg", "--json")
    (auto,) = ran.json["methods"]
    assert (auto["cost"], auto["saving_ratio"]) == (pytest.approx(6400), None)
    assert tomllib.loads(Path("out/case.toml").read_text())["reserve_mw"] == [4.5, 3, 4.5]
    assert faults_outside("auto") == []


@pytest.mark.parametrize(
    ("flags", "text"),
    [
        (["--baseline", "rule"], "--baseline rule: is for a site with no network"),
        (["--reserve", "3"], "--reserve: must be a ratio from 0 to 1"),
        (["--reserve-mw", "nan"], "--reserve-mw: must be"),
        (["--output", "demand.csv"], "demand.csv: cannot be made"),
        (["--prices", "absent.csv"], "absent.csv"),
    ],
)
def test_bad_flags_are_refused_before_any_work(flags, text):
    ran = dispatchd("backtest", written(triangle()), series("demand.csv", demand_mw=[1, 1]), *flags)
    assert (ran.status, text in ran.err) == (2, True)
