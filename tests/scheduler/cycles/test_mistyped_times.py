"""A wrong `--now` rewrites nothing that has run, and costs no plan."""

from datetime import timedelta

import pytest

from scheduler.domain.calendar.times import HOUR, floor_to, system_clock
from tests.support.fleets import unit
from tests.support.live import go_live, record_of, writing_commands
from tests.support.site import hour

GAS = unit("gas", 0, 500, 50)
CCGT = unit("ccgt", 20, 100, 40, switchable=True, start_notice_minutes=180, initial_mw=0)


@pytest.fixture
def clock():
    return [hour(0)]


@pytest.fixture
def live(site, monkeypatch, clock):
    """Hours 0 and 2 have run at 100 MW, it is 03:30, and the forecast has become 200."""
    site.configure(schedule={"horizon_hours": 2}, day_ahead={"enabled": False})
    site.load(GAS)
    site.forecast(*[100] * 8)
    go_live(site, monkeypatch, lambda: clock[0])
    for hours in (0, 2):
        clock[0] = hour(hours)
        site.run("run", "--once")
    clock[0] = hour(3.5)
    site.forecast(*[200] * 8)
    return site


def at(site, hours, *command):
    return site.run(*command, "--now", hour(hours).isoformat())


def test_no_command_acts_in_the_past_or_the_far_future_of_a_live_fleet(live):
    before = record_of(live)
    for command in writing_commands("gas"):
        for hours, why in ((-24, "has passed"), (2.3, "has passed"), (27, "still to come")):
            ran = at(live, hours, *command)
            assert (ran.status, why in ran.err) == (2, True), command
    assert record_of(live) == before


def test_a_cycle_in_its_past_repeats_or_is_refused_and_revises_nothing(live):
    live.limit("gas", hour(2), hour(3), max_mw=0)
    before = record_of(live)
    assert [live.cycle(hours).status for hours in (-24, 1, 2)] == [2, 2, 0]
    assert record_of(live) == before


def test_a_late_cycle_commits_its_interval_as_of_the_true_time(live):
    assert live.cycle(2.9).status == 0
    assert live.setpoints() == {"gas": [100, 100, 200]}
    assert live.last_run().started_at.startswith("2026-03-01 03:30")


def test_a_time_just_behind_the_clock_withdraws_nothing_that_has_begun(live, clock):
    clock[0] = hour(2.02)
    ran = at(live, 1.98, "withdraw", "--from", "now")
    assert (ran.status, "has begun" in ran.err) == (2, True)


def test_cycles_can_step_a_live_fleet_ahead_and_other_commands_follow(live):
    assert [live.cycle(27).status, at(live, 27.5, "pin", "gas", "50").status] == [3, 0]


def test_stepping_up_to_the_present_closes_the_hours_before_it(any_site):
    running = floor_to(system_clock(), HOUR)
    any_site.configure(day_ahead={"enabled": False})
    any_site.load(GAS)
    any_site.forecast(100, 100, 100, start=running - 2 * HOUR)
    early = ["redispatch", "--now", (running - 1.5 * HOUR).isoformat()]
    any_site.cycle(running - 2 * HOUR)
    assert any_site.run(*early).status == 0
    any_site.run("run", "--once")
    assert any_site.run(*early).status == 2


def test_a_mistyped_year_prunes_nothing_and_a_simulated_future_prunes_its_runs(live):
    plans = "SELECT run_id FROM dispatch_warm_start ORDER BY run_id"
    live.cycle(365 * 24)
    assert live.column(plans) == [1, 2, 3]
    live.cycle(375 * 24)
    assert live.column(plans) == [1, 2, 4]


def _firm_start_at_three(site):
    site.configure(schedule={"horizon_hours": 5}, day_ahead={"enabled": False})
    site.load(unit("coal", 0, 100, 20), CCGT)
    site.forecast(80, 80, 80, 150, 150, 150)
    site.cycle(-0.08)


def test_in_a_replay_too_withdrawing_a_mistyped_year_restores_a_firm_start(any_site):
    _firm_start_at_three(any_site)
    any_site.cycle(30 * 24)
    assert at(any_site, 0.5, "withdraw", "--from", "+1d").status == 0
    any_site.cycle(0.92)
    assert any_site.setpoints("current_schedule")["ccgt"][:4] == [0, 0, 0, 50]


def test_a_firm_start_outlives_several_cycles_out_of_turn(site, monkeypatch):
    go_live(site, monkeypatch, lambda: hour(0) - timedelta(minutes=4))
    _firm_start_at_three(site)
    for hours in (48, 49, 0.92):
        site.cycle(hours)
    assert site.setpoints("current_schedule")["ccgt"][:4] == [0, 0, 0, 50]
