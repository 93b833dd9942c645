"""No green light on a daemon in trouble."""

import resource
from contextlib import contextmanager

import pytest

from scheduler.daemon.service import Daemon
from scheduler.files.config import load_settings
from scheduler.store.engine.database import Database
from tests.support.commands import eventually
from tests.support.databases import engine_for
from tests.support.fleets import unit
from tests.support.markup import rows
from tests.support.site import get, hour, scrape
from tests.support.standby import standby

QUICK_TO_NOTICE = {"database": {"timeout_seconds": 1}, "lease": {"seconds": 2}}


def stock(site, *cycles):
    site.configure(day_ahead={"enabled": False}, schedule={"horizon_hours": 4})
    site.load(unit("A", 0, 500))
    site.forecast(*range(100, 160))
    for hours in cycles:
        assert site.cycle(hours).status == 0


@contextmanager
def active(site, now):
    settings = load_settings()
    with (
        Database.of(settings.database) as database,
        Daemon(database, settings, lambda: now[0]) as daemon,
    ):
        eventually(lambda: scrape(daemon.server.url)["dispatchd_leader"])
        yield daemon.server.url


def lights(url):
    page = get(url)[1]
    is_up = scrape(url)["dispatchd_database_up"]
    return get(f"{url}/readyz")[0], is_up, "Healthy" in page, "standby" in page


def assert_red_once_the_lease_is_gone(url):
    eventually(lambda: not scrape(url)["dispatchd_leader"])
    assert lights(url) == (503, 0, False, False)
    assert "takes no writes" in get(f"{url}/readyz")[1]


def test_a_write_lock_shows_until_it_is_let_go(any_site, forks):
    stock(any_site, 0)
    any_site.configure(**QUICK_TO_NOTICE)
    with active(any_site, [hour(0.5)]) as url:
        with engine_for(any_site.url).begin() as other:
            other.exec_driver_sql("UPDATE dispatch_fleet SET inputs_digest = inputs_digest")
            assert_red_once_the_lease_is_gone(url)
        eventually(lambda: lights(url) == (200, 1, True, False))


def test_a_disk_without_room_shows_until_there_is_some(site, forks):
    stock(site, 0)
    site.configure(**QUICK_TO_NOTICE)
    site.set_clock(0.5)
    with site.daemon() as daemon:
        url, pid = daemon.url, daemon.process.pid
        daemon.wait_for("lease_taken")
        limits = resource.prlimit(pid, resource.RLIMIT_FSIZE)
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, limits[1]))
        assert_red_once_the_lease_is_gone(url)
        resource.prlimit(pid, resource.RLIMIT_FSIZE, limits)
        eventually(lambda: lights(url) == (200, 1, True, False))


def test_a_database_that_takes_the_lease_but_no_schedule_shows(site, forks):
    stock(site, 0)
    site.sql(
        "CREATE TRIGGER full BEFORE INSERT ON dispatch_advice "
        "BEGIN SELECT raise(ABORT, 'no room for advice'); END"
    )
    with active(site, [hour(0.92)]) as url:
        eventually(lambda: lights(url) == (503, 0, False, False))
        assert "no room for advice" in get(url)[1]
        site.sql("DROP TRIGGER full")
        eventually(lambda: lights(url) == (200, 1, True, False))


def test_an_overdue_commitment_and_missed_intervals_are_on_the_page(site, forks):
    stock(site, 0, 3)
    site.configure(solver={"time_limit_seconds": 10})  # which a cycle is allowed to be late by
    with standby(site, 3.95) as url:
        page, metrics = get(url)[1], scrape(url)
        ready = get(f"{url}/readyz")
    assert ready == (503, "the commitment for 2026-03-01T04:00:00Z is overdue\n")
    assert metrics["dispatchd_commitment_overdue_seconds"] == pytest.approx(120)
    texts = [
        '<body class="overdue"',
        "standby",
        "was due at 03:55",
        "2 intervals missed",
    ]
    assert [text for text in texts if text not in page] == []
    assert rows(page, "missed") == [["2026-03-01 01:00 UTC", "2026-03-01 03:00 UTC", "2"]]


@pytest.mark.parametrize(
    ("hours", "is_committed", "missed", "said"),
    [(0.5, 1, 0, "Committed until 01:00"), (3.5, 0, 2, "Stale.")],
)
def test_a_commitment_far_ahead_hides_nothing(site, hours, is_committed, missed, said, forks):
    stock(site, 0, 40)
    with standby(site, hours) as url:
        page, metrics = get(url)[1], scrape(url)
    expected = {
        "committed_until_timestamp_seconds": hour(1).timestamp(),
        "running_interval_committed": is_committed,
        "commitments_beyond_gap": 1,
        "missed_cycles_total": missed,
        "demand_megawatts": 100,
    }
    assert {name: metrics[f"dispatchd_{name}"] for name in expected} == expected
    status = site.run("status", "--now", hour(hours).isoformat()).out
    assert (said in page, "stale" in status) == (True, not is_committed)
    assert "after a gap: 2 Mar 16:00" in page
    assert "after a gap: 2 Mar 16:00" in status
    assert "Committed until 01:00" in status
