"""A live daemon answers each thing that an operator does."""

from contextlib import contextmanager

from scheduler.cycles import redispatch
from scheduler.daemon.service import Daemon
from scheduler.files.config import load_settings
from scheduler.store.engine.database import Database
from tests.support.commands import eventually
from tests.support.fleets import bundled, unit
from tests.support.site import hour
from tests.support.solving import ENDLESS_ROUNDS


def test_an_outage_a_pin_a_release_and_a_withdrawal(any_site, forks):
    site, now = any_site, hour(0.95)
    site.configure(redispatch={"poll_seconds": 0.1, "quiet_seconds": 0})
    site.load(unit("coal", 100, 400, 10), unit("gas", 0, 500, 50))
    site.forecast(300, 300, 300)
    site.cycle(0)

    def comes_to(words, *coal_mw):
        ran = site.run(*words.split(), "--now", now.isoformat())
        assert (ran.status, "No daemon" in ran.out) == (0, False), ran.err
        eventually(lambda: site.setpoints("current_schedule")["coal"] == list(coal_mw))

    with Database(site.url) as database, Daemon(database, load_settings(), lambda: now):
        eventually(lambda: site.setpoints()["coal"] == [300, 300])
        comes_to("pin coal 150", 150, 150, 150)
        comes_to("release coal", 150, 150, 300)
        comes_to("withdraw --from now", 150, 300, 300)
        eventually(lambda: site.setpoints()["coal"] == [150, 300])
        comes_to("outage coal --from 01:00", 150, 0, 0)
        comes_to("outage coal --end", 150, 0, 300)
        assert site.run("limits", "--json").json == {"limits": []}


def test_a_revision_that_a_withdrawal_overtakes_is_made_again(site, monkeypatch, forks):
    site.load(unit("coal", 100, 400, 10), unit("gas", 0, 500, 50))
    site.forecast(*[300] * 49)
    site.cycle(0), site.cycle(48)
    now, fast_plan = ("--now", hour(0.5).isoformat()), redispatch.fast_plan

    def withdrawing(*arguments):
        monkeypatch.setattr(redispatch, "fast_plan", fast_plan)
        site.run("withdraw", "--from", "+1d", *now)
        return fast_plan(*arguments)

    monkeypatch.setattr(redispatch, "fast_plan", withdrawing)
    site.run("outage", "coal", *now)
    with Database(site.url) as database, Daemon(database, load_settings(), lambda: hour(0.5)):
        eventually(lambda: site.setpoints()["coal"] == [0])


@contextmanager
def outage_during_a_long_search(site, hours):
    site.load(*bundled("day-10")["units"])
    site.forecast(*bundled("day-10")["demand_mw"])
    site.cycle(0)
    site.configure(
        solver={"method": "clpso", "time_limit_seconds": 100, "max_rounds": ENDLESS_ROUNDS}
    )
    site.set_clock(hours)
    with site.daemon() as daemon:
        daemon.wait_for("cycle_started")
        site.set_clock(hours + 0.01)
        assert site.run("outage", "G9", "--now", hour(hours + 0.01).isoformat()).status == 0
        yield daemon
        assert daemon.events("cycle_failed") == daemon.events("solver_failed") == []


def test_an_outage_during_a_cycles_search_is_answered_before_that_begins_again(site, forks):
    with outage_during_a_long_search(site, 0.92) as daemon:
        eventually(lambda: len(daemon.events("cycle_started")) == 2)
        assert site.setpoints()["G9"] == [0]
        assert {run["kind"] for run in daemon.events("run_published")} == {"fast"}
        assert site.last_run().started_at == "2026-03-01 00:55:48"


def test_with_no_time_to_begin_again_the_search_is_cut_short(site, forks):
    with outage_during_a_long_search(site, 0.98):
        eventually(lambda: site.setpoints()["G9"] == [0, 0])
        kinds = site.column("SELECT kind FROM dispatch_run ORDER BY id")
        assert kinds[:3] == ["rolling", "rolling", "fast"]
