"""Dispatch rules 12 to 15 and 19: units that start and stop, through the commands and plain SQL."""

from datetime import timedelta

import pytest

import solvers
from scheduler.domain.calendar.times import floor_to, system_clock
from tests.support.commands import eventually
from tests.support.fleets import bundled, unit
from tests.support.forking import in_forked_process
from tests.support.judge import judge
from tests.support.markup import rows
from tests.support.site import ANY_FAIR_SCHEDULE, get, hour

COAL = unit("coal", 0, 200, 10)
GAS = unit("gas", 30, 100, cost={"linear": 50, "constant": 100}, switchable=True, start_cost=200)


def stocked(site, demand_mw, horizon=24, **keys):
    site.configure(schedule={"horizon_hours": horizon}, day_ahead={"enabled": False})
    status = {} if "initially_on_hours" in keys else {"initially_off_hours": 9}
    site.load(COAL, GAS | status | keys)
    site.forecast(*demand_mw)


def roll(site, hours):
    """Each cycle five minutes before its interval, as the daemon has it."""
    return [site.cycle(k - 5 / 60).status for k in hours]


def gas(site, view="committed_setpoint"):
    return [round(mw, 6) for mw in site.setpoints(view)["gas"]]


def events(site):
    rows = site.run("export", "--schedule", "events", "--format", "json").json
    return [(int(row["interval_start"][11:13]), row["event"], row["firm"]) for row in rows]


def notices(site):
    return [kind for (kind,) in site.of_last_run("dispatch_notice", "kind")]


def test_a_minimum_run_holds_beyond_the_horizon(any_site):
    stocked(any_site, [250] + [150] * 9, horizon=3, min_up_hours=6)
    assert roll(any_site, range(7)) == [0] * 7
    assert gas(any_site) == [50, 30, 30, 30, 30, 30, 0]
    assert events(any_site) == [(0, "start", True), (6, "stop", True)]
    online = "SELECT online FROM committed_setpoint WHERE unit = 'gas' ORDER BY interval_start"
    assert any_site.column(online) == [True] * 6 + [False]
    costs = "SELECT cost FROM interval_result WHERE run_id = 1 ORDER BY interval_start"
    assert any_site.column(costs)[:2] == [2000 + 2600 + 200, 1200 + 1600]


def test_a_minimum_time_off_holds_in_the_next_cycle_and_across_fleet_versions(site):
    keys = {"initially_on_hours": 9, "min_down_hours": 4}
    stocked(site, [150, 150] + [250] * 5, horizon=2, **keys)
    roll(site, [0])
    stocked(site, [150], horizon=2, start_cost=201, **keys)
    assert roll(site, range(1, 5)) == [3, 3, 3, 0]
    assert gas(site) == [0, 0, 0, 0, 50]


def test_it_ramps_up_from_its_start_and_down_to_its_stop(site):
    stocked(site, [150, 150, 270, 150, 150, 150], ramp_up_mw_per_h=20, ramp_down_mw_per_h=20)
    assert roll(site, range(6)) == [0] * 6
    assert gas(site) == [30, 50, 70, 50, 30, 0]


def test_a_start_waits_for_its_notice_and_the_shortfall_is_recorded(any_site):
    stocked(any_site, [250] * 4, start_notice_minutes=120)
    roll(any_site, [0])
    assert any_site.of_last_run("interval_result", "shortfall_mw") == [(50,), (50,), (0,), (0,)]
    assert events(any_site) == [(2, "start", True)]
    assert roll(any_site, [1, 2]) == [3, 0]
    assert gas(any_site) == [0, 0, 50]


def test_a_firm_start_stays_though_the_need_or_the_forecast_goes_and_others_do_not(site):
    stocked(site, [150, 150, 250, 150, 150, 150, 250], start_notice_minutes=120)
    roll(site, [0])
    assert events(site) == [(2, "start", True), (3, "stop", False), (6, "start", False)]
    site.forecast(150, 150, *[None] * 5)
    roll(site, [1])
    assert events(site) == [(2, "start", True)]
    site.forecast(*[150] * 7)
    roll(site, [2])
    assert (gas(site, "current_schedule"), len(events(site))) == ([0, 0, 30, 0, 0, 0, 0], 2)


def test_an_outage_takes_a_firm_start_away(site):
    stocked(site, [150, 150, 250], start_notice_minutes=120)
    roll(site, [0])
    site.limit("gas", hour(1), max_mw=0)
    roll(site, [1, 2])
    assert (gas(site), events(site)) == ([0, 0, 0], [])


@pytest.mark.parametrize("is_declared", [True, False])
@pytest.mark.parametrize("minute", [1, 58])
def test_a_trip_ends_the_minimum_run_and_begins_the_time_off(site, is_declared, minute):
    stocked(site, [250] * 9, min_up_hours=6, min_down_hours=2)
    roll(site, [0, 1, *[2] * (minute > 55)])
    tripped = hour(1) + timedelta(minutes=minute)
    if is_declared:
        site.limit("gas", tripped, tripped + timedelta(minutes=1), max_mw=0)
    else:
        site.measure("gas", tripped, 0)
    site.cycle(tripped)
    roll(site, [3, 4])
    assert gas(site) == [50, 0, 0, 0, 50]
    assert events(site) == [(0, "start", True), (1, "stop", True), (4, "start", True)]


def test_the_time_of_a_trip_is_kept_through_missed_intervals(site):
    stocked(site, [250] * 12, min_down_hours=8)
    roll(site, [0])
    site.limit("gas", hour(0.5), hour(0.6), max_mw=0)
    site.run("redispatch", "--now", hour(0.5).isoformat())
    roll(site, [8, 9])
    assert gas(site) == [0, 0, 50]


def test_a_trip_that_a_restart_has_answered_is_not_answered_again(site):
    stocked(site, [250] * 5)
    roll(site, [0])
    for k, mw in ((2, 0), (3, 50)):
        site.measure("gas", hour(k - 0.1), mw)
        assert roll(site, [k]) == [0]
    assert (gas(site), events(site)) == ([50, 50, 50], [(0, "start", True), (2, "start", True)])
    assert site.column("SELECT max(revision) FROM dispatch_commitment") == [0]


@pytest.mark.parametrize(("hours", "expected"), [(5, 0), (9, 50), (70, 50)])
def test_an_outage_in_missed_intervals_ends_the_run_however_long_ago(site, hours, expected):
    stocked(site, [250] * 72, horizon=2, initially_on_hours=9, min_down_hours=8)
    roll(site, [0])
    site.limit("gas", hour(1), hour(2), max_mw=0)
    roll(site, [hours])
    assert gas(site) == [50, expected]
    assert site.column("SELECT count(*) FROM unit_event WHERE event = 'start'") == [expected / 50]


def test_an_outage_that_is_entered_late_ends_the_run_too(site):
    stocked(site, [250] * 9, initially_on_hours=9, min_down_hours=5)
    roll(site, range(4))
    site.limit("gas", hour(0.1), hour(0.2), max_mw=0)
    site.cycle(3.5)
    assert gas(site, "current_schedule") == [50, 50, 50, 0, 0, 0, 50, 50, 50]


def test_a_reading_from_before_a_revision_does_not_undo_its_stop(site):
    stocked(site, [250] * 6, initially_on_hours=9, min_down_hours=4)
    roll(site, [0])
    site.measure("gas", hour(0.17), 50)
    site.limit("gas", hour(0.1), hour(1), max_mw=0)
    site.run("redispatch", "--now", hour(0.2).isoformat())
    roll(site, [1])
    assert gas(site, "current_schedule") == [0, 0, 0, 0, 0, 50]


@pytest.mark.parametrize("committed", [[0], [0, 1]])
def test_the_minimum_run_of_a_late_start_counts_from_then(site, committed):
    stocked(site, [150] * 4, min_up_hours=1)
    roll(site, committed)
    site.limit("coal", hour(0.9), hour(1), max_mw=100)
    site.run("redispatch", "--now", hour(0.95).isoformat())
    roll(site, [1, 2])
    assert gas(site) == [50, 30, 0]


def test_a_unit_that_becomes_switchable_keeps_its_time_off(site):
    site.load(COAL, unit("gas", 30, 100, 50))
    site.forecast(*[250] * 9)
    site.limit("gas", hour(1), hour(4), max_mw=0)
    roll(site, range(4))
    stocked(site, [250], min_down_hours=6)
    roll(site, [4])
    assert gas(site, "current_schedule") == [50, *[0] * 6, 50, 50]


def test_a_unit_that_idled_at_zero_is_off_once_it_has_a_minimum(site):
    site.load(COAL, unit("gas", 0, 100, 50))
    site.forecast(150)
    roll(site, [0])
    stocked(site, [150, 250, 250, 250], start_notice_minutes=120)
    roll(site, [1])
    assert gas(site, "current_schedule") == [0, 0, 0, 50]


def test_a_notice_that_no_horizon_can_give_is_reported(site):
    stocked(site, [250] * 4, horizon=2, start_notice_minutes=180)
    roll(site, [0])
    assert notices(site) == ["notice_beyond_horizon"]


def test_a_cycle_for_a_mistyped_day_loses_no_firm_start(site):
    first = floor_to(system_clock(), timedelta(hours=1))
    stocked(site, [0], start_notice_minutes=120)
    site.forecast(150, 150, *[250] * 40, start=first)
    for k in (0, 30, 1):
        site.cycle(first + timedelta(hours=k))
    assert gas(site, "current_schedule")[:3] == [0, 0, 50]


def test_after_a_trip_it_owes_no_more_of_its_minimum_run(site):
    stocked(site, [250] + [150] * 5, min_up_hours=6)
    roll(site, [0, 1])
    site.limit("gas", hour(1), hour(2), max_mw=0)
    site.cycle(1.5)
    assert gas(site, "current_schedule") == [50, 0, 0, 0, 0, 0]


def test_a_start_has_failed_only_once_its_grace_is_over(any_site):
    stocked(any_site, [250] * 5, min_down_hours=1)
    roll(any_site, [0])
    for minutes, expected in ((10, [50] * 5), (20, [0, 0, 50, 50, 50])):
        any_site.measure("gas", hour(minutes / 60), 2)
        any_site.run("redispatch", "--now", hour(minutes / 60).isoformat())
        assert gas(any_site, "current_schedule") == expected
    assert any_site.column("SELECT kind FROM dispatch_notice") == ["failed_start"]
    roll(any_site, [1, 2])
    assert gas(any_site) == [0, 0, 50]


def test_a_unit_that_runs_while_committed_off_is_on(site):
    stocked(site, [150] * 6, min_up_hours=3, ramp_down_mw_per_h=40)
    roll(site, [0])
    site.measure("gas", hour(0.9), 90)
    roll(site, [1])
    assert notices(site) == ["unit_running"]
    roll(site, [2, 3])
    assert gas(site) == [0, 50, 30, 0]


def test_with_nothing_to_tell_it_begins_either_way_with_a_notice_unless_it_is_read(site):
    site.load(COAL, GAS)
    site.forecast(250)
    site.cycle(0)
    assert (site.last_run().cost, notices(site), events(site)) == (4600, ["status_unknown"], [])
    site.configure(fleet={"name": "read"})
    site.load(COAL, GAS)
    site.forecast(250)
    site.measure("gas", hour(-0.1), 0)
    site.cycle(0)
    assert (site.last_run().cost, notices(site)) == (4800, [])


def test_through_missed_intervals_it_stays_as_it_was_and_its_hours_count(site):
    stocked(site, [250] + [150] * 9, min_up_hours=5)
    roll(site, [0, 4, 5])
    assert gas(site) == [50, 30, 0]


def test_a_fast_run_keeps_the_starts_and_adds_one_only_for_a_shortfall(site):
    stocked(site, [150, 150, 150, 250, 150], min_up_hours=2)
    roll(site, [0, 1])
    site.forecast(250, start=hour(0))
    assert site.run("redispatch", "--now", hour(0.95).isoformat()).status == 0
    assert gas(site) == [50, 30]
    fast = "SELECT setpoint_mw FROM dispatch_advice WHERE unit = 'gas' AND run_id = 3"
    assert site.column(f"{fast} ORDER BY interval_start")[1] == 50


def test_a_revision_does_not_undo_a_stop_that_has_happened(site):
    stocked(site, [150] * 4, initially_on_hours=9, min_down_hours=2)
    roll(site, [0])
    site.forecast(*[250] * 4)
    assert site.run("redispatch", "--now", hour(0.5).isoformat()).status == 3
    assert gas(site, "current_schedule") == [0, 0, 50, 50]


def test_each_fallback_keeps_the_minimum_times(site, monkeypatch):
    stocked(site, [250, 150, 150, 150], min_up_hours=3)
    monkeypatch.setattr(solvers, "solve", lambda *_, **__: 1 / 0)
    roll(site, [0, 1])
    site.sql("DELETE FROM demand_forecast")
    roll(site, [2, 3, 4])
    assert gas(site) == [50, 30, 30, 0, 0]
    assert site.column("SELECT fallback FROM dispatch_run ORDER BY id")[:2] == [
        "guide",
        "previous_plan",
    ]


def test_the_day_ahead_plan_starts_from_the_advice(site):
    stocked(site, [150] * 23 + [250] + [150] * 24, min_up_hours=3)
    site.limit("gas", hour(0), hour(23), max_mw=0)
    site.configure(day_ahead={"enabled": True})
    site.cycle(12)
    assert gas(site, "day_ahead_schedule")[:3] == [30, 30, 0]


def test_status_and_exports_show_them(site):
    stocked(site, [150, 250])
    roll(site, [0])
    status = site.run("status", "--now", hour(0).isoformat()).out
    assert "gas starts at 01:00" in status
    assert site.run("export").out.splitlines()[::2] == [
        "interval_start,unit,setpoint_mw,committed,online",
        "2026-03-01T00:00:00Z,gas,0.0,true,false",
        "2026-03-01T01:00:00Z,gas,50.0,false,true",
    ]
    assert site.run("export", "--layout", "wide").out.splitlines()[:2] == [
        "interval_start,committed,coal,gas,gas online",
        "2026-03-01T00:00:00Z,true,150.0,0.0,false",
    ]


def test_a_daemon_answers_a_failed_start_and_counts_it_once(site, forks):
    stocked(site, [250] * 4, min_down_hours=2)
    site.set_clock(0)
    with site.daemon() as daemon:
        daemon.wait_for("table_trained")
        assert daemon.metrics()["dispatchd_unit_online", "gas"] == 1
        site.set_clock(0.5)
        site.measure("gas", hour(0.5), 0)
        eventually(lambda: len(daemon.events("run_published")) == 3)
        metrics, page = daemon.metrics(), get(daemon.url)[1]
    assert gas(site, "current_schedule") == [0, 0, 0, 50]
    assert (metrics["dispatchd_failed_starts_total"], metrics["dispatchd_units_online"]) == (1, 1)
    assert metrics["dispatchd_unit_next_start_timestamp_seconds", "gas"] == hour(3).timestamp()
    assert ["03:00", "gas", "start"] in [row[:3] for row in rows(page, "events")]


def test_two_days_with_missed_cycles_are_one_schedule_but_for_their_balance(site, forks):
    case, missed = bundled("starts-10"), {9, 10, 30}
    case |= {key: case[key] * 2 for key in ("demand_mw", "reserve_mw")}
    site.configure(day_ahead={"enabled": False}, schedule={"horizon_hours": 12})
    site.configure(solver=ANY_FAIR_SCHEDULE)
    site.load(*case["units"])
    for k, mw in enumerate(case["demand_mw"]):
        site.forecast(mw, start=hour(k), reserve_mw=case["reserve_mw"][k])
    for k in sorted(set(range(48)) - missed):
        if k == 11:
            assert in_forked_process("run", "--once", "--now", hour(k)).wait() == 0
        else:
            assert site.cycle(k).status == 0, k
    rows = site.run(
        "export", "--schedule", "committed", "--layout", "wide", "--format", "json"
    ).json
    for k in sorted(missed):
        rows.insert(k, rows[k - 1])
    result = {
        key: {u: [row[key][u] for row in rows] for u in rows[0][key]}
        for key in ("setpoints_mw", "online")
    }
    faults = {(fault.kind, fault.interval) for fault in judge(case, result)[1]}
    assert faults - {("reserve", k) for k in missed} == {("balance", k) for k in missed}
