"""Rule 11: waiting for prices, and what makes a day be planned again."""

from datetime import timedelta

import pytest

from scheduler.cycles.lease import DAEMON, Lease
from scheduler.daemon.service import Daemon
from scheduler.domain.calendar.times import HOUR, floor_to, system_clock
from scheduler.domain.records.inputs import Span
from scheduler.files.config import load_settings
from scheduler.planning.inputs.awaited_prices import lacking_from
from scheduler.settings import DayAheadSettings
from scheduler.store.engine.database import Database
from tests.support.commands import eventually
from tests.support.fleets import unit
from tests.support.site import hour
from tests.support.storage import GRID, prices

DAY = timedelta(days=1)


def buying(site, *spot):
    """Gas at 50 gives the 10 MW only where the grid is dearer."""
    site.configure(day_ahead={"time": "11:00", "deadline": "14:00"}, schedule={"horizon_hours": 1})
    site.load(unit("gas", 0, 10, 50), ties=[GRID], prices={"spot": 40})
    site.forecast(*[10] * 48)
    if spot:
        prices(site, *spot)


def plans(site):
    return site.column("SELECT id FROM dispatch_run WHERE kind = 'day_ahead' ORDER BY id")


def gas_mw(site):
    return {round(mw, 6) for mw in site.setpoints("day_ahead_schedule").get("gas", [])}


def lacked(site):
    return site.column("SELECT unit FROM dispatch_notice WHERE kind = 'price_missing'")


def again(site, at):
    return site.run("run", "--day-ahead", "--now", hour(at).isoformat())


def test_it_waits_for_a_price_that_is_usually_supplied(site):
    buying(site, *[30] * 24)
    assert "waits until 2026-03-01T14:00:00Z for the price of 'spot'" in site.cycle(11).out
    assert plans(site) == []
    prices(site, *[90] * 24, start=hour(24))
    site.cycle(12)
    assert (gas_mw(site), lacked(site)) == ({10}, [])


def test_at_the_deadline_it_says_what_it_lacked_and_a_command_plans_again(any_site):
    buying(any_site, *[30] * 24)
    any_site.cycle(14)
    prices(any_site, *[90] * 24, start=hour(24))
    any_site.cycle(14)
    assert (gas_mw(any_site), lacked(any_site)) == ({0}, ["spot"])
    assert again(any_site, 15).status == 0
    first, second = plans(any_site)
    assert any_site.column("SELECT DISTINCT run_id FROM day_ahead_schedule") == [second]
    assert gas_mw(any_site) == {10}
    assert any_site.setpoints("dispatch_advice", f"run_id = {first}")["gas"] == [0] * 24
    assert any_site.run("export", "--run", first).out.count(",gas,") == 24


def test_a_plan_on_the_fleet_files_price_gives_way_to_the_first_prices(site):
    buying(site)
    site.cycle(11)
    assert (gas_mw(site), lacked(site)) == ({0}, [])
    prices(site, *[90] * 24, start=hour(24))
    site.cycle(12)
    site.cycle(13)
    assert (gas_mw(site), len(plans(site))) == ({10}, 2)


def test_the_daemon_plans_once_the_prices_have_come(site, forks):
    buying(site, *[30] * 24)
    site.cycle(11)
    prices(site, *[90] * 24, start=hour(24))
    with Database(site.url) as database, Daemon(database, load_settings(), lambda: hour(11.5)):
        assert eventually(lambda: gas_mw(site)) == {10}


def test_the_command_borrows_a_daemons_lease(site):
    buying(site)
    with Database(site.url) as database:
        assert Lease(database, load_settings(), DAEMON).keep()
        assert again(site, 9).status == 0
    assert len(plans(site)) == 1


def test_the_command_refuses_a_day_with_no_forecast_or_that_has_begun(site):
    buying(site)
    ran = again(site, 30)
    assert (ran.status, "does not cover all of 2026-03-03" in ran.err) == (2, True)
    site.cycle(25)
    ran = again(site, 12)
    assert (ran.status, "2026-03-02 has begun" in ran.err, plans(site)) == (2, True, [])


def test_a_plan_from_a_future_now_stands_only_until_it_is_withdrawn(site):
    start = floor_to(system_clock(), HOUR) + 3 * DAY
    site.configure(day_ahead={"time": "00:00"}, schedule={"horizon_hours": 1})
    site.load(unit("gas", 0, 500))
    site.forecast(*[150] * 49, start=start)
    site.cycle(start)
    site.forecast(*[300] * 49, start=start)
    site.cycle(start)
    assert gas_mw(site) == {150}
    assert site.run("withdraw", "--from", "+3h").status == 0
    site.cycle(start)
    assert gas_mw(site) == {300}


def test_a_plan_that_was_published_before_its_time_is_made_again_then(site):
    buying(site)
    site.cycle(11)
    site.sql("UPDATE dispatch_run SET published_at = :at", at=site.time(hour(-13)))
    site.cycle(12)
    site.cycle(13)
    assert len(plans(site)) == 2


@pytest.mark.parametrize(
    ("hours", "lacks_from"),
    [
        ([], None),
        ([-100], None),
        ([-140, -70, 0], None),
        (range(24), 24),
        (range(25), 25),
        (range(47), 47),
        (range(48), None),
        ([-18, 6], 24),
        ([-18, 6, 30], None),
        ([-1, 7, 23], 24),
        ([-1, 7, 23, 31, 47], None),
    ],
)
def test_which_prices_a_day_lacks(hours, lacks_from):
    rows = {hour(40): None} | {hour(k): 5 for k in hours}
    assert lacking_from(rows, Span(hour(24), hour(48))) == (lacks_from and hour(lacks_from))


def test_the_deadline_follows_the_time_and_is_never_before_it():
    waits = [str(DayAheadSettings(time=time).waits_until) for time in ("11:30", "20:00")]
    assert waits == ["17:30:00", "23:00:00"]
    with pytest.raises(ValueError, match=r"deadline \(10:00\) is before time \(12:00\)"):
        DayAheadSettings(deadline="10:00")
