"""Rules 12 and 16 for stores, through the commands."""

import pytest

import solvers
from scheduler.cycles.decision import SolveFailedError
from tests.support.fleets import unit
from tests.support.site import hour
from tests.support.storage import GRID, battery, levels, notices, prices, read_level, series, trader

approx = pytest.approx
TIED = {"ties": [GRID], "prices": {"spot": 40}}


def planned(site, name="battery"):
    return site.setpoints("current_schedule")[name]


def redispatch(site, hours):
    return site.run("redispatch", "--now", hour(hours).isoformat())


def test_a_battery_buys_low_sells_high_and_keeps_its_level_across_restarts(any_site):
    trader(any_site, 10, 40, 90, 40)
    assert any_site.cycle(0).status == 0
    assert planned(any_site) == approx([-10, 0, 8, 0])
    assert [any_site.cycle(k).status for k in (1, 2, 3)] == [0, 0, 0]
    assert any_site.setpoints() == {
        "battery": approx([-10, 0, 8, 0]),
        "grid": approx([10, 0, -8, 0]),
    }
    assert levels(any_site, "committed_setpoint") == approx([8, 8, 0, 0])
    query = "SELECT {} FROM committed_setpoint WHERE unit = :name ORDER BY interval_start"
    words = any_site.column(query.format("limited_by"), name="battery")
    assert words == ["max_charge", "full", "empty", "empty"]
    assert any_site.column(query.format("stored_mwh"), name="grid") == [None] * 4
    assert all(any_site.column("SELECT online FROM current_schedule"))


def test_at_negative_prices_it_takes_only_what_it_can_hold(site):
    trader(site, -50, -50, 90)
    assert [site.cycle(k).status for k in range(3)] == [0, 0, 0]
    first, second, third = site.setpoints()["battery"]
    assert (first + second, third) == approx((-10, 8))


def test_a_reading_limits_the_next_discharge_and_still_counts_once_it_is_stale(any_site):
    trader(any_site, 10, 40, 40, 90, 40)
    any_site.cycle(0), any_site.cycle(1)
    read_level(any_site, hour(1.9), 3)
    any_site.measure("battery", hour(1.95), -0.1)
    any_site.measure("grid", hour(1.95), -9)
    prices(any_site, 85, start=hour(2))
    any_site.cycle(2)
    assert notices(any_site) == {("store_corrected", "battery")}
    any_site.cycle(3)
    assert any_site.setpoints()["battery"] == approx([-10, 0, 0, 3])


def test_a_reading_is_carried_through_the_rest_of_its_interval(site):
    trader(site, 10, 90)
    site.cycle(0)
    read_level(site, hour(0.75), 1)
    site.cycle(1)
    assert planned(site) == approx([-10, 3])


@pytest.mark.parametrize("mwh", [95, -3, "full"])
def test_an_unsound_reading_is_reported_and_ignored(site, mwh):
    trader(site, 10, 90)
    site.cycle(0)
    read_level(site, hour(1), mwh)
    site.cycle(1)
    assert (planned(site), notices(site)) == (approx([-10, 8]), {("bad_telemetry", "battery")})


def test_through_missed_intervals_it_holds_its_setpoint_until_full(site):
    trader(site, *[10] * 30, store=battery(max_charge_mw=2))
    prices(site, 90, 90, start=hour(2))
    site.cycle(0), site.cycle(2)
    prices(site, -5, start=hour(3))
    site.cycle(3), site.cycle(20), site.cycle(21)
    origins = site.sql("SELECT source, stored_mwh FROM dispatch_store_origin ORDER BY run_id")
    assert [origins[1], origins[3]] == [("held", approx(3.2)), ("held", 8)]


def test_the_level_outlives_the_hours_in_which_it_is_counted_again(site):
    trader(site, 10, *[40] * 9, 90, store=battery(leak_per_h=0.01))
    site.configure(schedule={"horizon_hours": 11})
    prices(site, *[35 + k for k in range(9)], start=hour(1))
    for k in range(11):
        site.cycle(k)
    mwh, expected = 0, []
    for mw in site.setpoints()["battery"]:
        expected.append(mwh := mwh * 0.99 - (mw if mw > 0 else 0.8 * mw))
    assert levels(site) == approx(expected, abs=1e-9)
    assert site.setpoints()["battery"][-1] > 7


def test_an_outage_in_mid_interval_keeps_what_was_stored_and_revises_what_needed_more(any_site):
    trader(any_site, 10, 90, 40)
    any_site.cycle(0), any_site.cycle(hour(0.9))
    any_site.limit("battery", hour(0.25), hour(1), max_mw=0)
    assert any_site.cycle(hour(0.95)).status == 0
    assert planned(any_site) == approx([0, 2, 0])
    assert levels(any_site) == approx([2, 0, 0])
    first = "SELECT online, limited_by FROM committed_setpoint WHERE unit = 'battery'"
    assert any_site.sql(f"{first} ORDER BY interval_start")[0] == (False, "outage")


def test_an_outage_entered_hours_late_corrects_the_level(site):
    trader(site, 10, 85, 85, 90)
    site.cycle(0), site.cycle(1), site.cycle(2)
    site.limit("battery", hour(0.5), hour(0.75), max_mw=0)
    site.cycle(3)
    assert planned(site) == approx([-10, 0, 0, 6])


def test_a_revision_that_changes_nothing_keeps_the_discharge(site):
    trader(site, 10, 90, 40)
    site.cycle(0), site.cycle(1)
    assert redispatch(site, 1.9).status == 0
    assert (planned(site), levels(site)) == (approx([-10, 8, 0]), approx([8, 0, 0]))


def test_a_revision_counts_each_setpoint_for_as_long_as_it_was_in_force(site):
    trader(site, 10, 90, 40)
    site.cycle(0), site.cycle(1)
    prices(site, 45, 50, start=hour(1))
    assert redispatch(site, 1.25).status == 0
    assert (planned(site), levels(site)) == (approx([-10, 0, 6]), approx([8, 6, 0]))


def test_a_store_gives_its_energy_over_what_is_left_of_the_interval(site):
    site.load(unit("engine", 0, 9), storage=[battery(initial_mwh=2, cost_per_mwh=99)])
    site.forecast(6)
    site.cycle(0)
    site.limit("engine", hour(0.75), max_mw=0)
    redispatch(site, 0.75)
    assert (planned(site), levels(site)) == (approx([6]), approx([0.5]))


def test_a_small_store_covers_a_late_trip_at_its_full_power(site):
    store = battery(max_mwh=4, initial_mwh=3, final_mwh=0, cost_per_mwh=99)
    site.load(unit("engine", 0, 10), storage=[store])
    site.forecast(10)
    site.cycle(0)
    site.limit("engine", hour(0.75), max_mw=0)
    assert redispatch(site, 0.75).status == 0
    assert (planned(site), levels(site)) == (approx([10]), approx([0.5]))


def test_a_small_store_takes_a_late_surplus_at_its_full_power(site):
    site.load(unit("coal", 10, 10), storage=[battery(max_mwh=4, final_mwh=0)], **TIED)
    site.forecast(0)
    site.cycle(0)
    site.limit("grid", hour(0.75), max_mw=0)
    assert redispatch(site, 0.75).status == 0
    assert (planned(site), levels(site)) == (approx([-10]), approx([2]))


@pytest.mark.parametrize(
    ("keys", "read_mwh", "mwh"),
    [
        ({"final_mwh": 4}, 1, 4),
        ({"min_mwh": 2, "initial_mwh": 2, "leak_per_h": 0.02}, 2, 2),
        ({"min_mwh": 2, "initial_mwh": 2, "leak_per_h": 0.003}, 2, 2),
        ({"initial_mwh": 0, "final_mwh": 0}, 4, 0),
    ],
)
def test_a_revision_reaches_its_level_in_what_is_left_of_the_interval(site, keys, read_mwh, mwh):
    trader(site, 40, store=battery(**keys))
    site.cycle(0)
    read_level(site, hour(0.5), read_mwh)
    assert (redispatch(site, 0.5).status, levels(site)) == (0, approx([mwh]))


def test_a_trial_that_fails_does_not_cost_the_interval(site, monkeypatch):
    trader(site, 10, 10, 90, store=battery(max_charge_mw=2))
    site.cycle(0)
    monkeypatch.setattr(solvers, "fast_plan", None)
    with site.dispatcher() as dispatcher:
        dispatcher.commit(hour(1), hour(1.5), dispatcher.solve_here)
    assert planned(site) == approx([-2, -2, 3.2])


def test_a_first_commitment_made_after_a_reading_counts_from_when_it_was_made(site):
    trader(site, 10, 90)
    read_level(site, hour(0.6), 0)
    redispatch(site, 0.75)
    assert (planned(site), levels(site)) == (approx([-10, 2]), approx([2, 0]))


def test_a_unit_that_takes_a_stores_name_does_not_ramp_from_below_zero(site):
    trader(site, 10, 90)
    site.cycle(0)
    site.load(unit("battery", 0, 5, ramp=2), **TIED)
    assert (site.cycle(1).status, planned(site)) == (0, approx([-10, 2]))


def test_a_late_commitment_counts_from_when_it_was_made(site):
    trader(site, 90, 10, 90, store=battery(max_charge_mw=5))
    site.cycle(0)
    redispatch(site, 1.5)
    assert (planned(site), levels(site)) == (approx([0, -5, 2]), approx([0, 2, 0]))


def test_a_revision_keeps_the_next_commitment_if_there_is_energy_for_it(site):
    site.load(unit("engine", 0, 9, 50), storage=[battery()], ties=[GRID], prices={"spot": 40})
    site.forecast(5, 5)
    prices(site, 10, 90)
    site.cycle(0), site.cycle(hour(0.9))
    site.limit("engine", hour(0.9), hour(1), max_mw=0)
    redispatch(site, 0.95)
    revisions = "SELECT revision FROM committed_setpoint WHERE unit = 'grid'"
    assert site.column(f"{revisions} ORDER BY interval_start") == [1, 0]
    assert planned(site) == approx([-10, 8])


def test_a_commitment_out_of_turn_neither_spoils_the_count_nor_overdraws(site):
    trader(site, 10, 40, 90, 40, store=battery(max_charge_mw=5))
    site.configure(schedule={"horizon_hours": 4})
    site.cycle(0), site.cycle(2)
    assert site.setpoints()["battery"] == approx([-5, 8])
    site.limit("battery", hour(1), hour(2), max_mw=0)
    with site.dispatcher() as dispatcher:
        dispatcher.commit(hour(1), hour(1), dispatcher.solve_here, present=hour(1))
    assert site.setpoints()["battery"] == approx([-5, 0, 4])


def test_a_smaller_store_in_a_new_fleet_version_is_brought_back(site):
    trader(site, 10, 40, 90)
    site.cycle(0)
    site.load(storage=[battery(max_mwh=5)], ties=[GRID], prices={"spot": 40})
    assert site.cycle(1).status == 0
    assert planned(site) == approx([-10, 3, 5])
    assert notices(site) == {("store_outside_limits", "battery")}


def test_a_store_below_its_minimum_charges_whatever_the_price(site):
    trader(site, 90, 90, 10, store=battery(min_mwh=3, max_charge_mw=2.5))
    assert site.cycle(0).status == 3
    assert levels(site) == approx([2, 3, 3])
    assert site.of_last_run("dispatch_violation", "kind, amount_mw") == [("store_low", approx(1))]


def test_a_reservoir_spends_its_inflow_in_the_dearest_hours_and_spills_only_when_full(any_site):
    lake = battery(name="lake", max_charge_mw=0, max_discharge_mw=4, max_mwh=6, initial_mwh=0)
    trader(any_site, 20, 30, 90, 10, 80, 25, store=lake)
    series(any_site, "inflow_forecast", [2, 2, 0, 4, 0, 0], unit="lake")
    series(any_site, "inflow_forecast", [1], unit="grid")
    for k in range(6):
        assert any_site.cycle(k).status == 0
    assert planned(any_site, "lake") == approx([0, 0, 4, 0, 4, 0])
    assert notices(any_site) == {("unknown_unit", "grid")}
    series(any_site, "inflow_forecast", [9], start=hour(6), unit="lake")
    any_site.forecast(0, 0, start=hour(6))
    any_site.cycle(6)
    assert levels(any_site, name="lake")[6:] == approx([5, 6])


def test_a_horizon_ends_at_the_final_level_and_a_short_one_at_the_last_plans(site):
    trader(site, 20, 90, 30, 10, store=battery(initial_mwh=8, final_mwh=4))
    site.cycle(0)
    assert levels(site) == approx([8, 0, 0, 4])
    site.forecast(None, None, start=hour(2))
    site.cycle(1)
    assert levels(site) == approx([8, 0])


def test_the_aim_at_a_hole_is_handed_on_from_plan_to_plan(any_site):
    trader(any_site, 20, 30, 90, 10, store=battery(initial_mwh=8, final_mwh=4))
    any_site.cycle(0)
    any_site.forecast(None, start=hour(3))
    any_site.cycle(1), any_site.cycle(2)
    assert levels(any_site) == approx([8, 8, 0])


def test_at_the_forecasts_end_a_level_that_the_last_plan_passed_is_no_aim(site):
    trader(site, 10, 40, 90, -5)
    site.cycle(0)
    prices(site, 100, start=hour(3))
    site.cycle(1)
    assert planned(site) == approx([-10, 0, 0, 8])


def test_nor_is_one_at_which_it_fell_short(site):
    trader(site, 40, 30, 40, store=battery(final_mwh=8))
    site.limit("battery", hour(0), max_mw=0)
    site.cycle(0)
    site.limit("battery", hour(1), max_mw=10)
    site.cycle(1)
    assert levels(site) == approx([0, 8, 8])


def test_without_a_forecast_or_advice_a_store_is_not_drained(site):
    trader(site, 90, store=battery(initial_mwh=8, final_mwh=6))
    site.cycle(0)
    assert [site.cycle(k).status for k in (1, 2)] == [3, 3]
    assert levels(site) == approx([6, 6, 6])


def test_a_cap_holds_both_ways_for_stores_and_ties(site):
    trader(site, 10, 10, 90, 90)
    site.limit("battery", hour(0), hour(2), max_mw=4)
    site.limit("grid", hour(2), max_mw=3, min_mw=1)
    site.cycle(0)
    assert sorted(planned(site)) == approx([-4, -3.5, 3, 3])
    assert notices(site) == {("bad_availability", "grid")}


def test_tomorrow_begins_where_the_advice_leaves_a_store(site):
    trader(site, *[40] * 23, 10, 90, *[40] * 23)
    site.configure(day_ahead={"enabled": True})
    site.cycle(12)
    assert site.setpoints("day_ahead_schedule")["battery"][0] == approx(8)
    assert levels(site, "day_ahead_schedule")[0] == approx(0)
    assert site.cycle(13).status == 0
    assert levels(site)[:2] == approx([0, 0])


def test_exports_have_the_stored_energy(site):
    trader(site, 10, 90)
    site.cycle(0)
    assert site.run("export").out.splitlines()[:3] == [
        "interval_start,unit,setpoint_mw,committed,stored_mwh",
        "2026-03-01T00:00:00Z,battery,-10.0,true,8.0",
        "2026-03-01T00:00:00Z,grid,10.0,true,",
    ]
    wide = site.run("export", "--layout", "wide")
    assert wide.out.splitlines()[0] == "interval_start,committed,battery,grid,battery stored_mwh"
    wide = site.run("export", "--layout", "wide", "--format", "json")
    assert [record["stored_mwh"] for record in wide.json] == [{"battery": 8}, {"battery": 0}]


def test_a_fallback_keeps_to_the_energy_that_there_is(site):
    def fail(_):
        raise SolveFailedError("it crashed")

    trader(site, 10, 90)
    site.cycle(0)
    read_level(site, hour(1), 3)
    with site.dispatcher() as dispatcher:
        dispatcher.commit(hour(1), hour(1), fail)
    assert (planned(site), site.last_run().fallback) == (approx([-10, 3]), "previous_plan")
