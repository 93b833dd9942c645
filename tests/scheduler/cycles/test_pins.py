"""Pins in plans, and the commitments that they revise."""

import pytest

import solvers
from tests.support.fleets import unit
from tests.support.site import hour
from tests.support.small_systems import BATTERY, TIE

COAL, SPARE = unit("coal", 50, 250, 30, ramp=30, initial_mw=50), unit("spare", 0, 500, 20)


def gas(price, **keys):
    return unit("gas", 40, 200, price, switchable=True, **keys)


def do(site, at, *arguments):
    """Times are hours after the start."""
    spelt = [own.isoformat() if hasattr(own, "isoformat") else str(own) for own in arguments]
    ran = site.run(*spelt, "--now", hour(at).isoformat())
    assert ran.status == 0, ran.err


def begin(site, *units, cycles=1, **keys):
    site.configure(schedule={"horizon_hours": 6}, day_ahead={"enabled": False})
    site.load(*units, SPARE, **keys)
    site.forecast(*[300] * 12)
    for k in range(cycles):
        do(site, k - 0.05, "run", "--once")


def planned(site, name):
    return site.setpoints("current_schedule")[name]


def committed(site, name, column):
    query = f"SELECT {column} FROM committed_setpoint WHERE unit = :name ORDER BY interval_start"
    return site.column(query, name=name)


def notices(site):
    return dict(site.of_last_run("dispatch_notice", "kind, message"))


def test_a_pin_revises_what_it_overlaps_once_and_a_release_revises_nothing(any_site):
    begin(site := any_site, COAL, cycles=2)
    do(site, 0.96, "pin", "coal", 130)
    for now in (0.97, 0.98):
        do(site, now, "run", "--once")
        assert committed(site, "coal", "revision") == [1, 1]
    assert planned(site, "coal")[:4] == [80, 110, 130, 130]
    do(site, 1.95, "run", "--once")
    assert committed(site, "coal", "limited_by") == ["ramp_up", "ramp_up", "pin"]
    do(site, 1.96, "release", "coal")
    do(site, 1.97, "run", "--once")
    do(site, 2.95, "run", "--once")
    assert committed(site, "coal", "setpoint_mw") == [80, 110, 130, 100]
    assert committed(site, "coal", "revision") == [1, 1, 0, 0]


def test_a_pin_revises_no_commitment_that_keeps_it_but_the_next_if_that_is_out_of_reach(site):
    begin(site, COAL | {"initial_mw": 110}, cycles=2)
    do(site, 0.96, "pin", "spare", 220, "--to", hour(1))
    do(site, 0.96, "run", "--once")
    assert committed(site, "coal", "revision") == [0, 0]
    do(site, 0.97, "release", "spare")
    do(site, 0.97, "pin", "coal", 120, "--to", hour(1))
    do(site, 0.97, "run", "--once")
    assert committed(site, "coal", "setpoint_mw") == [120, 90]


def test_the_newest_pin_holds_and_what_beats_it_gets_a_notice(site):
    begin(site, COAL)
    do(site, 0.5, "pin", "coal", 100, "--from", hour(1))
    do(site, 0.5, "pin", "coal", 120, "--from", hour(3.5), "--to", hour(4))
    site.limit("coal", hour(5), max_mw=70)
    site.limit("coal", hour(1), hour(5), min_mw=200)
    do(site, 0.95, "run", "--once")
    assert planned(site, "coal") == [50, 80, 100, 120, 100, 70, 70]
    assert notices(site) == {
        "pin_delayed": "'coal' is pinned at 100 MW, and gets there in the interval from "
        "2026-03-01T02:00:00Z",
        "pin_limited": "'coal' is pinned at 100 MW, but a derate holds it to 70 MW at "
        "2026-03-01T05:00:00Z",
    }


def test_the_way_back_to_a_must_run_minimum_is_no_violation(site):
    begin(site, COAL)
    do(site, 0.5, "pin", "coal", 50, "--to", hour(2))
    site.limit("coal", hour(1), min_mw=140)
    for k in range(1, 4):
        do(site, k - 0.05, "run", "--once")
    assert planned(site, "coal")[:5] == [50, 50, 80, 110, 140]


def test_nor_is_a_units_rest_after_its_release(site):
    begin(site, gas(1, min_down_hours=3, initially_on_hours=9))
    do(site, 0.5, "pin", "gas", 0, "--from", hour(1))
    site.limit("gas", hour(1), min_mw=100)
    do(site, 0.95, "run", "--once")
    do(site, 1.5, "release", "gas")
    for k in range(2, 5):
        do(site, k - 0.05, "run", "--once")
    assert committed(site, "gas", "setpoint_mw") == [200, 0, 0, 0, 200]


def test_a_pin_that_a_new_fleet_does_not_allow_becomes_the_nearest_output(site):
    begin(site, COAL)
    do(site, 0.5, "pin", "coal", 60, "--from", hour(1))
    site.load(COAL | {"min_mw": 70, "initial_mw": 70}, SPARE)
    do(site, 0.95, "run", "--once")
    assert committed(site, "coal", "setpoint_mw") == [50, 70]
    assert list(notices(site)) == ["pin_not_allowed"]


def test_a_pin_at_0_stops_a_unit_at_once_and_its_rest_counts_from_then(site):
    begin(site, gas(1, min_down_hours=2, initially_on_hours=9), cycles=2)
    do(site, 0.96, "pin", "gas", 0, "--to", hour(1))
    do(site, 0.96, "redispatch")
    do(site, 0.97, "release", "gas")
    do(site, 0.98, "redispatch")
    for k in (2, 3):
        do(site, k - 0.05, "run", "--once")
    assert committed(site, "gas", "setpoint_mw") == [0, 0, 0, 200]


def test_a_pin_starts_a_unit_with_its_notice_and_one_at_0_takes_that_firm_start_away(site):
    begin(site, gas(90, start_notice_minutes=120, min_up_hours=2, initially_off_hours=9))
    do(site, 0.5, "pin", "gas", 80)
    do(site, 0.5, "redispatch")
    do(site, 0.95, "run", "--once")
    do(site, 1.2, "release", "gas")
    do(site, 1.2, "redispatch")
    assert planned(site, "gas")[:5] == [0, 0, 0, 40, 40]
    do(site, 1.3, "pin", "gas", 0, "--from", hour(4))
    do(site, 1.3, "redispatch")
    assert not any(planned(site, "gas"))


def test_a_river_that_keeps_a_store_full_is_no_breach_of_its_pin(site):
    full = BATTERY | {"initial_mwh": 8, "inflow_mw": 1, "cost_per_mwh": 99}
    begin(site, storage=[full], ties=[TIE], prices={"spot": 5})
    do(site, 0.5, "pin", "battery", -2)
    do(site, 0.5, "redispatch")
    assert planned(site, "battery")[0] == 0
    assert not site.of_last_run("dispatch_violation", "kind")


@pytest.mark.parametrize(("pin_mw", "expected"), [(10, [10, 5.5, 0]), (-3, [0, 0, 0])])
def test_a_store_and_a_tie_are_pinned_partway_through_an_interval(site, pin_mw, expected):
    full = BATTERY | {"initial_mwh": 8, "final_mwh": 0, "cost_per_mwh": 99}
    begin(site, storage=[full], ties=[TIE], prices={"spot": 5})
    do(site, 0.75, "pin", "battery", pin_mw)
    do(site, 0.75, "pin", "grid", -20)
    do(site, 0.75, "redispatch")
    assert planned(site, "battery")[:3] == pytest.approx(expected)
    assert committed(site, "grid", "setpoint_mw") == [-20]
    assert "its stored energy" in notices(site)["pin_limited"]


def test_a_fallback_and_the_day_ahead_plan_keep_a_pin(site, monkeypatch):
    begin(site, COAL)
    site.configure(day_ahead={"enabled": True, "time": "00:00"})
    site.forecast(*[300] * 48)
    do(site, 0.5, "pin", "coal", 70, "--from", hour(1))
    monkeypatch.setattr(solvers, "solve", lambda *_, **__: 1 / 0)
    site.cycle(0.95)
    assert site.last_run().fallback == "previous_plan"
    assert planned(site, "coal") == [50, *[70] * 6]
    assert site.setpoints("day_ahead_schedule")["coal"] == [70] * 24
