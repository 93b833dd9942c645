"""Backtests with stores, ties, prices and a network."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

from tests.support.commands import dispatchd
from tests.support.fleets import unit
from tests.support.site import hour
from tests.support.small_systems import BATTERY, TIE, line, triangle, written


def series(name, **columns):
    rows = zip(*columns.values(), strict=True)
    lines = [",".join([hour(k).isoformat(), *map(str, row)]) for k, row in enumerate(rows)]
    Path(name).write_text("\n".join([",".join(["interval_start", *columns]), *lines]))
    return name


def verified_outputs_mw():
    """Of `auto`, once the files that were written pass `verify`."""
    assert dispatchd("verify", "out/case.toml", "out/auto.json").status == 0
    setpoints_mw = json.loads(Path("out/auto.json").read_text())["setpoints_mw"]
    return {name: np.array(mw) for name, mw in setpoints_mw.items()}


def backtest_alone(fleet, demand_mw, *flags):
    command = ["backtest", written(fleet), series("demand.csv", demand_mw=demand_mw), *flags]
    (auto,) = dispatchd(*command, "--baseline", "none", "--output", "out", "--json").json["methods"]
    return auto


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
    theirs, ours = (method["cost"] + method["drawn_cost"] for method in (rule, auto))
    assert auto["saving_ratio"] == pytest.approx(1 - ours / theirs)
    assert sum(auto["cost_parts"].values()) == pytest.approx(auto["cost"])
    assert min(auto["co2_t"], auto["curtailed_mwh"], auto["starts"]) > 0
    assert "against the rule baseline" in Path("saving.svg").read_text()
    case = tomllib.loads(Path("out/case.toml").read_text())
    assert (case["reserve_mw"], case["prices"]["oil"][5:7]) == (1, [1, 2])
    assert case["units"][2]["available_mw"][:3] == [0, 5, 18]

    mw = verified_outputs_mw()
    assert sum(mw.values()) == pytest.approx([3, 3, 4, 4, 5, 7, 7, 5, 3])
    assert (mw["sun"] <= np.array([0, 5, 18, 18, 3, 0, 0, 0, 0]) + 1e-6).all()
    level_mwh = 4 - np.cumsum(np.where(mw["battery"] > 0, 1, 0.8) * mw["battery"])
    assert level_mwh == pytest.approx(level_mwh.clip(0, 8), abs=1e-6)
    engines_mw = np.array([mw["A"], mw["B"]])
    is_on = engines_mw > 0
    assert engines_mw[is_on] == pytest.approx(engines_mw[is_on].clip(1, 4))
    assert "010" not in "".join(map(str, 1 * is_on[0]))  # A runs for two hours at least
    of_battery_mw = np.minimum(10 - mw["battery"], level_mwh)
    assert ((4 * is_on - engines_mw).sum(axis=0) + of_battery_mw >= 1 - 1e-6).all()
    starts = (np.diff(1 * is_on, prepend=[[1], [0]]) == 1).sum()
    fuel = (40 * is_on + 100 * engines_mw).sum(axis=0) @ ([1] * 6 + [2] * 3)
    assert (auto["starts"], auto["cost"]) == (starts, pytest.approx(fuel + 30 * starts))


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
    mw = verified_outputs_mw()
    assert mw["W"] + mw["N"] == pytest.approx([150, 100, 150])
    assert (2 * mw["W"] + mw["N"]) / 3 == pytest.approx([80, 200 / 3, 80])  # on the line of 80 MW


@pytest.mark.parametrize(
    ("west", "city_max_mw", "west_mw", "city_mw", "unserved_mwh"),
    [
        ({"demand_mw": 50}, 300, [130, 100, 155], [70, 0, 145], 0),
        ({"demand_mw": 50}, 100, [130, 100, 155], [70, 0, 100], 45),
        ({"demand_share": 1}, 300, [130, 80, 230], [70, 70, 70], 0),
    ],
)
def test_flows_are_judged_on_the_demand_that_was_placed_at_each_bus(
    west, city_max_mw, west_mw, city_mw, unserved_mwh
):
    """With no shares the buses' own demand is scaled to the total. With any, it is fixed."""
    buses = [{"name": "west", **west}, {"name": "city", "demand_mw": 150}]
    fleet = {
        "units": [unit("W", 0, 300, 10, bus="west"), unit("C", 0, city_max_mw, 30, bus="city")],
        "network": {"buses": buses, "lines": [line("west", "city", max_mw=80)]},
    }
    auto = backtest_alone(fleet, [200, 100, 300])
    assert auto["violations"] == (1 if unserved_mwh else 0)
    assert auto["unserved_mwh"] == pytest.approx(unserved_mwh)
    assert auto["cost"] == pytest.approx(10 * sum(west_mw) + 30 * sum(city_mw))
    if not unserved_mwh:
        assert verified_outputs_mw()["W"] == pytest.approx(west_mw)


def with_gas(**keys):
    gas = unit("gas", 10, 100, 50, switchable=True, initially_off_hours=9, **keys)
    return {"units": [unit("coal", 0, 100, 10), gas]}


@pytest.mark.parametrize(
    ("notice_minutes", "lead_minutes", "horizon_hours", "unserved_mwh"),
    [(5, 5, 24, 0), (5, 5, 1, 0), (6, 5, 24, 50), (6, 5, 1, 100), (90, 90, 1, 0)],
)
def test_a_start_is_ordered_the_lead_time_before_its_interval(
    notice_minutes, lead_minutes, horizon_hours, unserved_mwh
):
    settings = f"[schedule]\nlead_minutes = {lead_minutes}\nhorizon_hours = {horizon_hours}"
    Path("config.toml").write_text(settings)
    auto = backtest_alone(with_gas(start_notice_minutes=notice_minutes), [150, 80, 150])
    assert (auto["unserved_mwh"], auto["violations"]) == (unserved_mwh, unserved_mwh // 50)
    assert auto["cost"] == pytest.approx(280 * 10 + (100 - unserved_mwh) * 50)
    if not unserved_mwh:
        assert verified_outputs_mw()["gas"] == pytest.approx([50, 0, 50])


def test_it_commits_what_the_daemon_would_and_leaves_the_installation_alone(site):
    fleet = with_gas(start_notice_minutes=65, min_up_hours=2)
    demand_mw = [80, 150, 80, 80]
    site.configure(solver={"max_rounds": 1, "time_limit_seconds": 600})
    site.load(*fleet["units"])
    site.forecast(*demand_mw)
    backtest_alone(fleet, demand_mw, "--config", site.config)
    assert site.column("SELECT count(*) FROM dispatch_run") == [0]
    for k in range(len(demand_mw)):
        site.cycle(hour(k - 5 / 60))
    assert site.setpoints()["gas"] == verified_outputs_mw()["gas"].tolist() == [0, 50, 10, 0]


def test_the_period_begins_as_the_fleet_file_says_whatever_outage_came_before():
    fleet = {"units": [unit("coal", 0, 100, 10, ramp=10, initial_mw=80), unit("gas", 0, 100, 50)]}
    flags = "--availability", series("caps.csv", coal=[0, 100, 100]), "--from", hour(1).isoformat()
    assert backtest_alone(fleet, [80, 80, 80], *flags)["violations"] == 0
    assert verified_outputs_mw()["coal"] == pytest.approx([80, 80])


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
    ran = dispatchd(
        "backtest", written(triangle()), series("demand.csv", demand_mw=[90, 90]), *flags
    )
    assert (ran.status, text in ran.err) == (2, True)
