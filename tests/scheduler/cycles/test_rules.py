"""Dispatch rules 3 and 6 to 8, on each kind of database."""

import math
from datetime import timedelta

import pytest

from tests.support.fleets import unit
from tests.support.site import START, hour

DEAR = unit("dear", 0, 500, price=50)


def statuses(site, hours):
    return [site.cycle(k).status for k in hours]


def test_an_outage_beats_the_ramp_and_the_unit_returns_at_its_minimum(any_site):
    cost = {"constant": 900, "linear": 10}
    any_site.load(unit("A", 70, 100, cost=cost, ramp_up_mw_per_h=20, ramp_down_mw_per_h=30), DEAR)
    any_site.forecast(*[150] * 4)
    any_site.cycle(0)
    any_site.limit("A", hour(1), hour(2), max_mw=0)
    assert any_site.cycle(1).status == 0
    assert any_site.of_last_run("interval_result", "cost")[0] == (150 * 50,)
    assert statuses(any_site, [2, 3]) == [0, 0]
    assert any_site.setpoints() == {"A": [100, 0, 70, 90], "dear": [50, 150, 80, 60]}
    limits = "SELECT limited_by FROM committed_setpoint WHERE unit = 'A' ORDER BY interval_start"
    assert any_site.column(limits) == ["maximum", "outage", "minimum", "ramp_up"]


def test_a_sudden_derate_is_ramped_to_with_its_violations(any_site):
    any_site.load(unit("A", 0, 200, ramp=30), DEAR)
    any_site.forecast(*[250] * 6)
    any_site.cycle(0)
    any_site.limit("A", hour(1), max_mw=100)
    assert statuses(any_site, [1, 2, 3, 4]) == [3, 3, 3, 0]
    assert any_site.setpoints()["A"] == [200, 170, 140, 110, 100]
    assert any_site.sql(
        "SELECT v.kind, v.amount_mw FROM dispatch_violation v JOIN committed_setpoint c "
        "ON (c.run_id, c.interval_start, c.unit) = (v.run_id, v.interval_start, v.unit) "
        "ORDER BY v.interval_start"
    ) == [("above_max", 70), ("above_max", 40), ("above_max", 10)]


def test_a_derate_known_ahead_is_ramped_toward_in_time(any_site):
    any_site.load(unit("A", 0, 200, ramp=30), DEAR)
    any_site.forecast(*[250] * 6)
    any_site.limit("A", hour(4), max_mw=100)
    assert statuses(any_site, range(5)) == [0] * 5
    assert any_site.setpoints()["A"] == [200, 190, 160, 130, 100]


def test_must_run_minimums_wind_caps_and_reserve_hold_and_the_newest_row_wins(any_site):
    any_site.load(unit("wind", 0, 300, price=0), unit("A", 0, 100), DEAR | {"max_reserve_mw": 10})
    any_site.forecast(200, 200, reserve_mw=40)
    any_site.limit("wind", hour(0), hour(2), max_mw=10)
    any_site.limit("wind", hour(0), hour(1), max_mw=80)
    any_site.limit("dear", hour(0), hour(1), min_mw=60)
    assert statuses(any_site, [0, 1]) == [0, 0]
    assert any_site.setpoints() == {"wind": [80, 10], "A": [60, 70], "dear": [60, 120]}


def test_ramps_and_cost_scale_with_the_interval_in_any_order_of_units(site):
    units = [unit("A", 0, 300, ramp=60, initial_mw=100), unit("B", 0, 300, price=20, ramp=600)]
    site.configure(schedule={"interval_minutes": 15})
    site.forecast(*[200] * 4, minutes=15)
    for quarter, order in enumerate([units, units[::-1]]):
        site.load(*order)
        assert site.cycle(quarter / 4).status == 0
    assert site.setpoints() == {"A": [115, 130], "B": [85, 70]}
    assert site.of_last_run("interval_result", "cost")[0] == ((130 * 10 + 70 * 20) / 4,)


@pytest.mark.parametrize("hole", [None, -5, "absent"])
def test_a_short_hole_is_interpolated_and_flagged(any_site, hole):
    any_site.load(unit("A", 0, 600))
    any_site.forecast(500)
    any_site.forecast(520, start=hour(2))
    if hole != "absent":
        any_site.forecast(hole, start=hour(1))
    assert any_site.cycle(1).status == 0
    assert any_site.of_last_run("interval_result", "demand_mw, demand_source")[0] == (
        510,
        "interpolated",
    )
    assert any_site.of_last_run("dispatch_notice", "kind") == [("forecast_interpolated",)]


def test_a_long_hole_ends_the_horizon_then_advice_is_committed_then_the_last_is_held(any_site):
    any_site.load(unit("A", 0, 600))
    any_site.forecast(500, 400, *[None] * 4, 300)
    any_site.cycle(0)
    assert len(any_site.of_last_run("interval_result", "cost")) == 2
    any_site.sql("DELETE FROM demand_forecast")
    assert statuses(any_site, [1, 2]) == [3, 3]
    assert any_site.setpoints()["A"] == [500, 400, 400]
    assert any_site.of_last_run("interval_result", "demand_source") == [("held",)]


@pytest.mark.parametrize(
    ("mw", "minutes_old", "expected", "source"),
    [
        (60, 2, 80, "telemetry"),
        (100.5, 2, 120, "commitment"),
        (60, 40, 120, "commitment"),
        (math.nan, 2, 120, "commitment"),
        (None, 2, 120, "commitment"),
        (1e9, 2, 120, "commitment"),
    ],
)
def test_only_fresh_sound_telemetry_replaces_the_commitment(
    any_site, mw, minutes_old, expected, source
):
    if mw is math.nan and any_site.url.startswith("mariadb"):
        mw = None  # it has no NaN
    any_site.load(unit("A", 0, 300, ramp=20), DEAR)
    any_site.forecast(100, 200)
    any_site.cycle(0)
    any_site.measure("A", hour(1) - timedelta(minutes=minutes_old), mw)
    assert any_site.cycle(1).status == 0
    assert (any_site.setpoints()["A"][1], any_site.last_run().ramp_source) == (expected, source)


def test_rows_for_an_unknown_unit_are_reported_and_stop_nothing(any_site):
    any_site.load(DEAR)
    any_site.forecast(100)
    any_site.limit("ghost", hour(0), max_mw=0)
    any_site.measure("spirit", hour(0), 5)
    assert any_site.cycle(0).status == 0
    assert sorted(any_site.of_last_run("dispatch_notice", "kind, unit")) == [
        ("unknown_unit", "ghost"),
        ("unknown_unit", "spirit"),
    ]


@pytest.mark.parametrize("turn", range(3))
def test_three_spellings_of_a_time_are_one_interval_on_sqlite(site, turn):
    spellings = ["2026-03-01T10:00:00Z", "2026-03-01 10:00:00", "2026-03-01T11:00:00+01:00"]
    site.load(DEAR)
    for mw, text in zip((100, 200, 300), spellings[turn:] + spellings[:turn], strict=True):
        site.insert("demand_forecast", {"interval_start": text, "demand_mw": mw})
    assert site.cycle(10).status == 0
    assert site.setpoints("current_schedule") == {"dear": [300]}


def test_after_a_degraded_cycle_the_next_is_whole_zones_included(any_site):
    any_site.load(unit("A", 0, 300, ramp=15, prohibited_mw=[[100, 160]], initial_mw=125), DEAR)
    any_site.forecast(900, 130, 130)
    assert statuses(any_site, range(3)) == [3, 0, 0]
    assert any_site.setpoints()["A"] == [110, 100, 100]


def test_units_are_added_removed_and_changed_at_the_next_cycle(any_site):
    any_site.load(unit("A", 0, 300, ramp=20), unit("old", 50, 100, price=20))
    any_site.forecast(150, 150, 150)
    any_site.cycle(0)
    any_site.load(unit("new", 0, 100, price=30, ramp=1), unit("A", 0, 300, ramp=5))
    assert any_site.cycle(1).status == 0
    assert any_site.setpoints() == {"A": [100, 105], "old": [50], "new": [45]}
    assert any_site.last_run().fleet_version == 2


def test_missed_intervals_are_counted_and_never_filled(any_site):
    any_site.load(DEAR)
    any_site.forecast(*[100] * 5)
    assert statuses(any_site, [0, 4]) == [0, 0]
    assert (any_site.last_run().missed_intervals, len(any_site.setpoints()["dear"])) == (3, 2)


def test_fleets_that_share_a_database_keep_apart(any_site):
    for name, mw in (("north", 100), ("North", 200)):
        any_site.configure(fleet={"name": name})
        any_site.load(DEAR)
        any_site.forecast(mw)
        assert any_site.cycle(START).status == 0
    rows = any_site.sql("SELECT fleet, setpoint_mw FROM current_schedule ORDER BY setpoint_mw")
    assert rows == [("north", 100), ("North", 200)]


def test_old_advice_is_pruned_and_commitments_are_not(any_site):
    any_site.configure(history={"keep_advice_days": 0.1}, day_ahead={"time": "00:00"})
    any_site.load(DEAR)
    any_site.forecast(*[600] * 48)
    statuses(any_site, range(6))
    day_ahead = any_site.column("SELECT run_id FROM dispatch_day_ahead")
    kept = any_site.column("SELECT run_id FROM committed_setpoint ORDER BY interval_start")
    assert len(kept) == 6
    assert sorted(any_site.column("SELECT run_id FROM dispatch_warm_start")) == kept[3:]
    assert set(any_site.column("SELECT run_id FROM dispatch_advice")) == {*kept[3:], *day_ahead}
    for table in ("interval_result", "dispatch_violation"):
        assert any_site.column(f"SELECT count(*) FROM {table} WHERE run_id = {kept[0]}") == [1]


def test_stand_ins_for_ever_are_read_as_such(any_site):
    ends = {"po": ("-infinity", "infinity"), "ma": ("0000-00-00", "9999-12-31 23:59:59")}
    since, until = ends.get(any_site.url[:2], ("0000-01-01", "9999-12-31 23:59:59"))
    any_site.load(unit("A", 0, 300), DEAR)
    any_site.forecast(100, issued_at=until)
    any_site.limit("A", since, until, max_mw=40, issued_at=since)
    assert any_site.cycle(0).status == 0
    assert any_site.setpoints()["A"] == [40]


@pytest.mark.parametrize(("minute", "expected"), [(44, 70), (56, 200)])
def test_a_reading_counts_against_an_outage_only_if_it_was_taken_during_it(site, minute, expected):
    site.load(unit("A", 70, 200, ramp=20), DEAR)
    site.forecast(250, 250)
    site.cycle(0)
    site.measure("A", hour(minute / 60), 200)
    site.limit("A", hour(0.75), hour(1), max_mw=0)
    site.cycle(55 / 60)
    assert site.setpoints()["A"] == [0, expected]


def test_a_reading_is_judged_by_the_revision_in_force_when_it_was_taken(site):
    site.load(unit("A", 0, 300, ramp=30, initial_mw=130), DEAR)
    site.forecast(100, 100)
    site.cycle(0)
    site.measure("A", hour(0.75), 100)
    site.forecast(200, 200)
    site.run("redispatch", "--now", hour(50 / 60).isoformat())
    site.cycle(55 / 60)
    assert site.setpoints()["A"] == pytest.approx([105, 135])  # ten minutes were left


@pytest.mark.parametrize(("reading", "expected"), [(105, 125), (104.5, 125), (95, 115)])
def test_a_reading_is_carried_through_the_commitments_made_after_it(site, reading, expected):
    site.configure(schedule={"interval_minutes": 5})
    site.load(unit("A", 0, 300, ramp=60, initial_mw=100), DEAR)
    site.forecast(*[250] * 6, minutes=5)
    statuses(site, [k / 12 for k in range(4)])
    site.measure("A", hour(4.9 / 60), reading)
    site.cycle(16 / 60)
    assert site.setpoints()["A"] == [105, 110, 115, 120, expected]
