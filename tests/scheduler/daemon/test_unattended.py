"""Dispatch rules 9 and 10, with real processes that are killed, paused and cut off."""

import os
import signal

import pytest
import sqlalchemy as sa

from scheduler.cycles.lease import COMMAND, DAEMON, Lease
from scheduler.files.config import load_settings
from scheduler.store.engine.database import Database
from scheduler.store.runs.leases import LeaseLostError
from tests.support import forking
from tests.support.commands import eventually
from tests.support.fleets import bundled, unit
from tests.support.oracle import breaches
from tests.support.processes import bytes_written, stop, stopped
from tests.support.relay import Relay
from tests.support.site import get
from tests.support.solving import ENDLESS_ROUNDS

UNITS = [unit("cheap", 0, 300, ramp=20), unit("dear", 0, 300, price=50)]
DEMAND_MW = [100 + 60 * (k % 3) for k in range(1000)]
on_servers = pytest.mark.parametrize("database_url", ["postgresql", "mariadb"], indirect=True)


def stocked(site, **sections):
    site.configure(lease={"seconds": 600}, day_ahead={"enabled": False})
    site.configure(**sections)
    site.load(*UNITS)
    site.forecast(*DEMAND_MW)
    site.set_clock(0)


def committed(site):
    return len(site.setpoints().get("cheap", []))


def advance(site, hours):
    for _ in range(hours):
        count = committed(site)
        site.set_clock(count)
        eventually(lambda count=count: committed(site) > count)


def worker_of(daemon):
    return daemon.events("worker_started")[-1]["pid"]


def assert_whole(site):
    """Every run has all its rows, no interval was committed twice, and the series verifies."""
    count = committed(site)
    assert breaches({"units": UNITS, "demand_mw": DEMAND_MW[:count]}, site.setpoints()) == {}
    assert site.column("SELECT count(*) FROM dispatch_commitment") == [2 * count]
    rows = ("dispatch_commitment", "dispatch_advice", "interval_result", "dispatch_ramp_origin")
    counts = ", ".join(f"(SELECT count(*) FROM {table} WHERE run_id = r.id)" for table in rows)
    assert site.sql(f"SELECT {counts} FROM dispatch_run r") == [(2, 46, 24, 2)] * count


def lease_of(site, database, seconds, role=DAEMON):
    site.configure(lease={"seconds": seconds})
    return Lease(database, load_settings(), role)


def test_only_the_holder_of_a_live_lease_can_write(any_site):
    with Database(any_site.url) as database:
        one, other = (lease_of(any_site, database, 600) for _ in range(2))
        assert (one.keep(), other.keep()) == (True, False)
        with one.writing():
            pass
        one.give_back()
        brief = lease_of(any_site, database, 2)
        assert brief.keep()
        eventually(other.keep)
        with pytest.raises(LeaseLostError, match="holds it"), brief.writing():
            pass
        command = lease_of(any_site, database, 600, COMMAND)
        assert (command.keep(), command.keep(borrows=True)) == (False, True)
        with pytest.raises(LeaseLostError), other.writing():
            pass
        command.give_back()
        assert other.keep()


@on_servers
def test_a_holder_frozen_inside_a_transaction_loses_its_locks(any_site):
    with Database(any_site.url) as database:
        frozen = lease_of(any_site, database, 2)
        standby = lease_of(any_site, database, 600)
        frozen.keep()

        def freeze():
            with frozen.writing() as connection:
                eventually(standby.keep)
                connection.execute(sa.select(1))

        with pytest.raises(Exception, match="database "):
            freeze()
        assert standby.is_held


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_two_daemons_commit_each_interval_once_and_the_standby_takes_over(any_site, forks):
    stocked(any_site, lease={"seconds": 15})  # a command is refused once it has seen a renewal
    with any_site.daemon("first") as first:
        first.wait_for("lease_taken")
        with any_site.daemon("second") as second:
            advance(any_site, 4)
            assert [daemon.metrics()["dispatchd_leader"] for daemon in (first, second)] == [1, 0]
            eventually(lambda: second.metrics().get("dispatchd_demand_megawatts") == DEMAND_MW[3])
            refused = any_site.cycle(9)
            assert (refused.status, "holds the lease" in refused.err) == (1, True)
            first.process.kill()
            advance(any_site, 3)
            assert len(second.events("run_published")) == 3
    assert_whole(any_site)


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_a_daemon_paused_past_its_lease_has_its_write_refused(any_site, forks):
    stocked(any_site)
    with any_site.daemon("first") as first:
        first.wait_for("table_trained")
        with any_site.daemon("second") as second:
            second.wait_for("worker_started")
            with stopped([worker_of(first)]):  # so that the pause falls within the solve
                any_site.set_clock(1)
                eventually(lambda: len(first.events("cycle_started")) == 2)
                stop(first.process.pid)
            any_site.expire_lease()
            second.wait_for("run_published")
            first.process.send_signal(signal.SIGCONT)
            assert "refused" in first.wait_for("write_refused")["error"]
            eventually(lambda: first.metrics()["dispatchd_leader"] == 0)
    assert committed(any_site) == 2
    assert_whole(any_site)


def test_kills_at_random_moments_leave_nothing_partial(any_site, forks):
    stocked(any_site, history={"keep_advice_days": 999})
    count = os.environ.get("DISPATCHD_TEST_KILLS", "15")
    code = "import sys; from tests.support.driven import kills; kills(*sys.argv[1:])"
    assert forking.Forked(["-c", code, any_site.config, count]).wait() == 0
    assert committed(any_site) > 2
    assert_whole(any_site)


@on_servers
def test_a_database_cut_off_in_mid_publication_is_waited_for(any_site, forks):
    stocked(any_site)
    with Relay(any_site.url) as relay:
        any_site.configure(database={"url": relay.url})
        with any_site.daemon() as daemon:
            advance(any_site, 1)
            daemon.wait_for("table_trained")
            relay.cut_at = b"INSERT INTO interval_result"
            any_site.set_clock(1)
            eventually(lambda: daemon.metrics()["dispatchd_database_up"] == 0)
            assert [get(daemon.url + path)[0] for path in ("/healthz", "/readyz")] == [200, 503]
            assert committed(any_site) == 1
            assert_whole(any_site)
            relay.is_down = False
            eventually(lambda: get(f"{daemon.url}/readyz")[0] == 200)
            assert daemon.metrics()["dispatchd_database_errors_total"] > 0
    assert committed(any_site) == 2
    assert_whole(any_site)


@on_servers
def test_no_password_is_shown_and_a_daemon_outlives_a_database_that_is_down_at_its_start(
    any_site, forks
):
    with Relay(any_site.url) as relay:
        relay.cut()
        url = sa.make_url(relay.url).set(password="hunter%2/@x")
        any_site.configure(database={"url": url.render_as_string(hide_password=False)})
        any_site.set_clock(0)
        with any_site.daemon() as daemon:
            daemon.wait_for("database_error")
            shown = [get(daemon.url + path)[1] for path in ("/", "/metrics", "/readyz")]
            assert daemon.process.poll() is None
        ran = any_site.run("status")
    assert ran.status == 1
    assert "hunter" not in "".join([*shown, daemon.log.read_text(), ran.out, ran.err])


def with_a_plan_for_day_10(site, **solver):
    """The first hour is committed before these settings hold."""
    case = bundled("day-10")
    site.load(*case["units"])
    site.forecast(*case["demand_mw"])
    site.cycle(0)
    site.configure(solver=solver)
    site.set_clock(0)
    return case


def commitment_run(site, daemon, hours):
    """That of the interval so many hours after START. The metrics must answer meanwhile."""
    query = "SELECT * FROM dispatch_run WHERE committed_intervals > 0 ORDER BY id"
    return eventually(lambda: daemon.metrics() and site.sql(query)[hours:])[0]


def test_a_worker_that_crashes_leaves_its_best_so_far_and_is_replaced(site, forks):
    case = with_a_plan_for_day_10(site, max_rounds=ENDLESS_ROUNDS, gap_target=0)
    with site.daemon() as daemon:
        daemon.wait_for("table_trained")
        worker = worker_of(daemon)
        with_a_schedule = bytes_written(worker) + 8 * 23 * len(case["units"])
        site.set_clock(1)
        eventually(lambda: bytes_written(worker) > with_a_schedule)
        os.kill(worker, signal.SIGKILL)
        crashed = commitment_run(site, daemon, 1)
        assert (crashed.fallback, crashed.error) == ("best_so_far", "the worker process ended")
        site.load(*(keys | {"cost": {"linear": 20}} for keys in case["units"]))  # needs no search
        site.set_clock(2)
        assert commitment_run(site, daemon, 2).fallback is None
    assert breaches(case, site.setpoints("current_schedule")) == {}


def test_a_worker_that_hangs_ends_in_a_fallback_while_metrics_answer(site, forks):
    case = with_a_plan_for_day_10(site, time_limit_seconds=0.5, grace_seconds=0.5)
    with site.daemon() as daemon:
        daemon.wait_for("table_trained")
        stop(worker_of(daemon))
        site.set_clock(1)
        hung = commitment_run(site, daemon, 1)
        assert (hung.fallback, "overran" in hung.error) == ("previous_plan", True)
        eventually(lambda: daemon.metrics()["dispatchd_fallbacks_total", "previous_plan"] == 1)
    assert breaches(case, site.setpoints("current_schedule")) == {}


def test_with_no_plan_to_fall_back_on_the_first_schedule_is_published(site):
    site.configure(solver={"method": "qtable", "step_mw": 0.001})
    stocked(site)
    assert site.cycle(0).status == 0
    assert (site.last_run().fallback, "would fit" in site.last_run().error) == ("guide", True)
    assert_whole(site)


def test_a_running_daemon_steps_down_when_the_schema_becomes_newer(site, forks):
    stocked(site)
    with site.daemon() as daemon:
        advance(site, 1)
        site.sql("UPDATE dispatchd_schema_version SET version_num = '9999'")
        assert "newer" in daemon.wait_for("database_error")["error"]
        assert site.column("SELECT lease_holder FROM dispatch_fleet") == [None]
