"""`explain` names the true cause, and no other."""

import math
import subprocess
import sys

import pytest

from scheduler.cycles.redispatch import redispatch
from tests.support.fleets import unit
from tests.support.paths import ROOT
from tests.support.site import hour
from tests.support.storage import GRID, battery, trader
from tests.support.triangle import load_triangle


def told(site, name, at):
    ran = site.run("explain", name, "--at", hour(at).isoformat(), "--json")
    assert ran.status == 0, ran.err
    return ran.json | {"text": " ".join(ran.json["sentences"])}


def says(site, name, at, *phrases):
    text = told(site, name, at)["text"]
    assert [own for own in phrases if own not in text] == [], text


def order(site, *arguments, now):
    assert site.run(*arguments, "--now", hour(now).isoformat()).status == 0


def test_each_limit_is_traced_to_its_row_even_after_pruning(any_site):
    site = any_site
    site.configure(day_ahead={"enabled": False}, fleet={"timezone": "Europe/Amsterdam"})
    coal = unit("coal", 50, 200, 2, 30, fuel_price="fuel", cost_per_mwh=1, co2_t_per_mwh=0.5)
    site.load(coal, unit("oil", 0, 300, 80), prices={"fuel": 5, "co2": 8})
    site.forecast(*[250] * 6)
    site.measure("coal", hour(-0.1), 100)
    site.limit("coal", hour(1), max_mw=140, issued_at=hour(-3))
    order(site, "outage", "coal", "--from", "+3h", "--to", "+4h", "--reason", "[b]leak", now=0)
    site.cycle(0)
    derate = "unit_availability row issued at 28 Feb 22:00, which gives max_mw 140 from 02:00 on"
    says(site, "coal", 1, "advised to give 140 MW", derate)
    says(site, "coal", 4, "back from an outage")
    site.configure(history={"keep_advice_days": 0})
    for k in range(1, 5):
        site.cycle(k)
    site.limit("coal", hour(0), max_mw=199)  # what comes later rewrites no reason
    order(site, "outage", "coal", "--end", "--to", hour(3).isoformat(), now=2.5)

    first = told(site, "coal", 0.5)
    assert (first["setpoint_mw"], first["limited_by"], first["run_id"]) == (130, "ramp_up", 1)
    assert (first["marginal_cost"], first["price"]) == pytest.approx((15, 80))
    says(site, "coal", 0, "2026-03-01 01:00 CET", "fuel 10.00 with fuel at 5, upkeep 1.00, CO2 4")
    says(site, "coal", 0, "ramp of 30 MW", "reading of 100 MW at 00:54", "not switchable")
    says(site, "coal", 1, "committed to give 140 MW", derate)
    says(site, "coal", 3, "an operator's outage from 04:00 to 05:00", '"[b]leak"')
    says(site, "oil", 2, "where its cost meets the price")
    plain = site.run("explain", "coal", "--now", hour(3.2).isoformat())
    assert plain.out.splitlines() == told(site, "coal", 3)["sentences"]
    assert "01:00 CET" in site.run("explain", "coal", "--now", hour(-9).isoformat()).out
    unknown, beyond = site.run("explain", "cola"), site.run("explain", "coal", "--at", "+1d")
    assert (unknown.status, "nearest name is 'coal'" in unknown.err) == (2, True)
    assert (beyond.status, "nothing is committed or advised" in beyond.err) == (2, True)


def test_why_a_unit_is_on_or_off(site):
    def engine(name, price, **keys):
        return unit(name, 10, 50, price, switchable=True, **{"initially_off_hours": 9} | keys)

    site.configure(day_ahead={"enabled": False})
    site.load(
        unit("base", 0, 500, 30),
        engine("resting", 5, min_down_hours=11),
        engine("slow", 5, start_notice_minutes=150),
        engine("dear", 60, start_cost=40),
        engine("cold", 29, start_cost=900),
        engine("lone", 70, group="diesel"),
        unit("young", 10, 50, 90, switchable=True, initially_on_hours=1, min_up_hours=3),
        min_online={"diesel": 1},
    )
    site.forecast(*[300] * 5)
    site.cycle(0)
    says(site, "resting", 0, "must rest 11 h, until 02:00 (min_down_hours)", "on from 02:00")
    says(site, "resting", 3, "on by choice", "earns 1,250.00 an hour")
    says(site, "slow", 2, "150 minutes' notice", "made 120 minutes ahead")
    says(site, "dear", 0, "costs 60.00 a MWh", "the price is 30.00, so it is not worth running")
    says(site, "cold", 1, "earn up to 250.00", "a start costs 900.00, so that is not worth a start")
    says(site, "lone", 1, "min_online asks for 1 of the group diesel", "at its minimum")
    says(site, "young", 1, "must run 3 h, until 02:00 (min_up_hours)")
    assert "min_up_hours" not in told(site, "young", 2)["text"]
    site.cycle(1)
    says(site, "slow", 3, "its start was firm")
    site.measure("young", hour(1.5), 0)
    order_ran = site.run("redispatch", "--now", hour(1.5).isoformat())
    assert order_ran.status == 0
    says(site, "young", 1, "as revision 1", "'young' has tripped: it reads 0 MW at 01:30.")
    order(site, "redispatch", now=1.6)
    says(site, "young", 1, "as revision 2", "'young' has tripped")


def test_a_trip_is_not_blamed_for_a_later_outage(site):
    site.configure(day_ahead={"enabled": False})
    site.load(unit("gas", 30, 100, switchable=True, initial_mw=50), unit("oil", 0, 300, 80))
    site.forecast(*[50] * 4)
    site.limit("gas", hour(2), max_mw=0)
    site.cycle(0)
    site.measure("gas", hour(0.5), 0)
    with site.dispatcher() as dispatcher:
        redispatch(dispatcher, hour(0.5))
    says(site, "gas", 0.5, "has tripped")
    says(site, "gas", 2, "by run 2", "not available, by the unit_availability row")


def test_a_minimum_that_is_all_that_a_start_or_stop_allows(site):
    site.configure(day_ahead={"enabled": False})
    gas = unit("gas", 30, 100, ramp=20, switchable=True, initially_off_hours=9)
    site.load(gas, unit("oil", 0, 300, 80, 10, initial_mw=20))
    site.forecast(70, 75, 70, 25)
    site.cycle(0)
    says(site, "gas", 0, "at its minimum", "no more in the interval in which it starts")
    says(site, "gas", 0, "It is on, since demand is 10 MW short even with it.")
    says(site, "gas", 2, "at its minimum", "can stop in the next interval from no higher")


def test_what_nothing_accounts_for_may_be_the_time_limit(site):
    site.configure(day_ahead={"enabled": False})
    gas = unit("gas", 30, 100, 50, switchable=True, initial_mw=30, stop_cost=9000)
    site.load(unit("base", 0, 400, 10), gas)
    site.forecast(50)
    site.cycle(0)
    assert "time limit" not in told(site, "gas", 0)["text"]
    site.sql("UPDATE dispatch_run SET stop_reason = 'time_limit'")
    says(site, "gas", 0, "No rule on record keeps it on", "a stop costs 9,000.00", "its time limit")


def test_corners_valve_points_losses_and_reserve(site):
    site.configure(day_ahead={"enabled": False})
    ripple = {"linear": 20, "valve_amplitude": 400, "valve_frequency": math.pi / 50}
    site.load(
        unit("bent", 0, 100, cost_points=[[0, 0], [60, 600], [100, 2600]]),
        unit("valve", 0, 75, cost=ripple),
        unit("free", 0, 500, 25),
    )
    site.forecast(300)
    site.cycle(0)
    says(site, "bent", 0, "cost is 50.00", "a corner of its cost curve: a MWh less would save 10")
    says(site, "valve", 0, "give 50 MW", "cost is 45.13", "a valve point: a MWh less would save -5")
    losses = {"base_mva": 100, "b": [[0, 0], [0, 0]], "b0": [0.2, 0]}
    site.load(unit("far", 0, 100, 10), unit("near", 0, 99, 30, max_reserve_mw=0), losses=losses)
    site.forecast(100, start=hour(1), reserve_mw=25)
    site.cycle(1)
    says(site, "far", 1, "or 12.50 after losses", "held back for reserve", "just the 25 MW")


def test_a_line_a_store_and_a_tie(site):
    trader(site, 10, 40, 90, 40, store=battery(cost_per_mwh=2))
    site.limit("grid", hour(2), hour(3), max_mw=6)
    site.cycle(0)
    says(site, "battery", 0, "charge at 10 MW", "to 8 MWh", "discharge at over 14.50")
    says(site, "grid", 2, "export 6 MW", "sells at 90.00", "capped by the unit_availability row")
    says(site, "battery", 3, "to 0 MWh", "ends the interval empty (min_mwh")
    load_triangle(site)
    site.forecast(150, start=hour(1))
    site.cycle(1)
    says(site, "cheap", 1, "price at bus west is 10.00", "west-city is at its limit of 80 MW")
    gone = site.run("explain", GRID["name"], "--at", hour(1).isoformat())
    assert (gone.status, told(site, "grid", 0)["setpoint_mw"]) == (2, 10)


def test_a_pin_is_told_with_who_and_why_even_after_its_release(site):
    site.configure(day_ahead={"enabled": False})
    site.load(unit("coal", 50, 200, 10, 30, initial_mw=200), unit("oil", 0, 300, 80))
    site.forecast(*[250] * 5)
    order(site, "pin", "coal", 140, "--from", "+1h", "--reason", "mill test", now=0)
    site.cycle(0)
    says(site, "coal", 0, "falls as fast as its ramp", "A pin at 140 MW follows at 01:00")
    assert told(site, "coal", 2)["limited_by"] == "pin"
    site.cycle(1)
    order(site, "release", "coal", now=0.99)
    says(site, "coal", 1, "pinned at 140 MW from 01:00 on (entered by", '"mill test"')
    site.cycle(2)
    assert "pin" not in told(site, "coal", 2)["text"]


def test_it_loads_no_kernels(site):
    trader(site, 10, 40)
    site.cycle(0)
    code = (
        "import atexit, sys; from scheduler.cli.app import main;"
        "atexit.register(lambda: print({'numba', 'highspy'} & set(sys.modules))); main()"
    )
    asked = ["explain", "battery", "--at", hour(1).isoformat(), "--config", site.config]
    done = subprocess.run([sys.executable, "-c", code, *asked], cwd=ROOT, capture_output=True)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, b"set()")
