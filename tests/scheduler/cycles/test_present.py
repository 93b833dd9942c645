"""The present is committed, whatever was committed for later."""

from datetime import timedelta

from scheduler.domain.calendar.times import floor_to, system_clock
from tests.support.commands import eventually
from tests.support.fleets import unit
from tests.support.oracle import breaches
from tests.support.site import hour

HOUR = timedelta(hours=1)
UNITS = [unit("cheap", 0, 300, ramp=20), unit("dear", 0, 300, price=50)]


def test_a_mistyped_year_stops_nothing_and_is_no_missed_interval(any_site):
    running = floor_to(system_clock(), HOUR)
    any_site.load(*UNITS)
    any_site.forecast(100, 110, 110, 110, start=running)
    any_site.cycle(running)
    any_site.cycle(running + timedelta(days=36 * 365))
    assert any_site.last_run().missed_intervals == 0
    assert any_site.run("run", "--once").status == 0
    assert any_site.setpoints()["cheap"] == [100, 110, 100]
    assert any_site.run("redispatch").status == 0


def _overtake(site, demand_mw):
    """Commit hours 0 and 3 out of turn, then let a daemon come to them."""
    site.load(*UNITS)
    site.forecast(*[100] * 6)
    site.cycle(0)
    site.cycle(3)
    site.forecast(*demand_mw)
    site.set_clock(1)
    with site.daemon() as daemon:
        eventually(lambda: len(site.setpoints()["cheap"]) == 3)
        starts = site.column("SELECT interval_start FROM current_schedule WHERE unit = 'cheap'")
        assert len(starts) == len(set(starts)) == 4
        site.set_clock(2)
        eventually(lambda: len(site.setpoints()["cheap"]) == 4)
        site.set_clock(4)
        eventually(lambda: len(site.setpoints()["cheap"]) == 5)
        assert daemon.events("cycle_failed") == []
    assert breaches({"units": UNITS, "demand_mw": demand_mw[:5]}, site.setpoints()) == {}
    return site.setpoints()["cheap"]


def test_the_daemon_commits_up_to_a_later_commitment_and_keeps_it(site, forks):
    assert _overtake(site, [100, 200, 200, 100, 100, 100]) == [100, 120, 120, 100, 100]


def test_a_later_commitment_that_the_fleet_cannot_come_to_is_revised(site, forks):
    assert _overtake(site, [100, 80, 60, 60, 60, 60]) == [100, 80, 60, 60, 60]


def test_the_daemon_commits_a_running_interval_though_the_next_one_is(site, forks):
    site.load(*UNITS)
    site.forecast(200, 100, 100)
    site.cycle(1)
    site.set_clock(0.5)
    with site.daemon():
        eventually(lambda: site.setpoints()["cheap"] == [120, 100])


def test_a_running_interval_with_no_forecast_holds_up_neither_the_next_nor_its_revision(
    site, forks
):
    site.load(*UNITS)
    site.forecast(100, 100, start=hour(1))
    site.set_clock(0.95)
    with site.daemon():
        eventually(lambda: site.setpoints().get("cheap") == [100])
        site.limit("cheap", hour(1), max_mw=0)
        eventually(lambda: site.setpoints()["cheap"] == [0])
        site.forecast(90)
        eventually(lambda: site.setpoints()["cheap"] == [90, 0])


def test_a_commitment_out_of_turn_is_not_taken_for_a_change_of_the_inputs(site, forks):
    site.load(*UNITS)
    site.forecast(*[100] * 48)
    site.cycle(6)
    site.set_clock(0)
    with site.daemon() as daemon:
        daemon.wait_for("table_trained")
    assert site.column("SELECT kind FROM dispatch_run") == ["rolling", "rolling"]


def test_future_dates_are_replayed_in_order_with_their_gaps(site):
    first = floor_to(system_clock(), HOUR) + timedelta(days=400)
    site.load(*UNITS)
    site.forecast(*[200] * 6, start=first)
    assert [site.cycle(first + k * HOUR).status for k in (0, 1, 4)] == [0, 0, 0]
    assert site.last_run().missed_intervals == 2
