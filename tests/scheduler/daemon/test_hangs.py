"""A database, a solver or a clock that stands still must not make dispatch do the same."""

import subprocess
import threading
from datetime import datetime, timedelta

import pytest

import solvers
from scheduler.cycles.lease import DAEMON, Lease
from scheduler.daemon.service import Daemon
from scheduler.files.config import load_settings
from scheduler.store.engine.database import Database, DatabaseError
from scheduler.store.runs import leases
from tests.support.commands import PATIENCE_SECONDS, eventually
from tests.support.fleets import unit
from tests.support.paths import ROOT
from tests.support.processes import stopped
from tests.support.relay import Relay
from tests.support.site import DRIVEN, hour

ENDLESS = {
    "sqlite": "(WITH RECURSIVE n(k) AS (SELECT 1 UNION ALL SELECT k FROM n) SELECT sum(k) FROM n)",
    "postgresql": "(SELECT 1 FROM pg_sleep(600))",
    "mariadb": "(SELECT count(*) FROM seq_1_to_1000000000000 WHERE seq + 1 = 0)",
}
IMPATIENT = {"time_limit_seconds": 0.05, "grace_seconds": 0.1}


def stock(site, **sections):
    site.configure(day_ahead={"enabled": False}, **sections)
    site.load(unit("A", 0, 500))
    site.forecast(100, 110, 120)


def test_stopped_backends_halt_neither_dispatch_nor_sigterm(own_server_site, forks):
    site = own_server_site
    site.configure(database={"url": f"{site.url}?application_name=daemon"})
    query = "SELECT interval_start, demand_mw FROM demand_forecast WHERE interval_start "
    stock(site, forecast={"query": query + "BETWEEN :start AND :end"}, lease={"seconds": 600})
    site.configure(database={"timeout_seconds": 1})
    site.set_clock(0)
    backends = "SELECT pid FROM pg_stat_activity WHERE application_name = 'daemon'"
    with site.daemon() as daemon:
        daemon.wait_for("table_trained")
        with stopped(first := site.column(backends)):
            assert len(first) > 1
            site.set_clock(1)
            eventually(lambda: site.setpoints() == {"A": [100, 110]})
            with stopped(site.column(backends)):
                daemon.process.terminate()
                assert daemon.process.wait(PATIENCE_SECONDS) == 0


def test_a_backend_that_stops_within_a_transaction_is_given_up(own_server_site):
    with Database(own_server_site.url, timeout_seconds=1) as database:

        def stop_and_ask():
            with database.reading() as connection:
                pid = connection.exec_driver_sql("SELECT pg_backend_pid()").scalar()
                with stopped([pid]):
                    connection.exec_driver_sql("SELECT 1")

        with pytest.raises(DatabaseError, match=r"silent for 1\.5 s"):
            stop_and_ask()
        with database.reading() as connection:
            assert connection.exec_driver_sql("SELECT 1").scalar() == 1


@pytest.mark.parametrize("database_url", ["mariadb"], indirect=True)
def test_a_silent_mariadb_is_given_up(database_url):
    with Relay(database_url) as relay, Database(relay.url, timeout_seconds=1) as database:

        def silence_and_ask():
            with database.reading() as connection:
                relay.silence()
                connection.exec_driver_sql("SELECT 1")

        with pytest.raises(DatabaseError, match="timed out"):
            silence_and_ask()
        with database.reading() as connection:
            assert connection.exec_driver_sql("SELECT 1").scalar() == 1


def test_an_endless_forecast_query_counts_as_no_forecast(any_site):
    stock(any_site)
    any_site.cycle(0)
    endless = ENDLESS[any_site.url.partition(":")[0]]
    any_site.configure(
        database={"timeout_seconds": 1},
        forecast={"query": f"SELECT '2026-03-01 01:00', {endless} WHERE :start < :end"},
    )
    assert any_site.cycle(1).status == 3
    assert any_site.setpoints() == {"A": [100, 110]}
    assert ("forecast_unreadable",) in any_site.of_last_run("dispatch_notice", "kind")


def test_a_daemon_whose_loop_is_stuck_gives_up_the_lease_until_it_turns_again(site, forks):
    stock(site, http={"stuck_seconds": 2})
    site.cycle(0)
    site.configure(solver={"time_limit_seconds": 0.05})  # the daemon waits that long too
    may_go_on = threading.Event()

    def holder():
        return site.column("SELECT lease_holder FROM dispatch_fleet")[0]

    with (
        Database(site.url) as database,
        Daemon(
            database, load_settings(), lambda: hour(1), lambda _: may_go_on.wait(PATIENCE_SECONDS)
        ),
    ):
        eventually(lambda: len(site.setpoints()["A"]) == 2)
        eventually(lambda: holder() is None)
        may_go_on.set()
        eventually(holder)


@pytest.mark.parametrize("step", [timedelta(hours=-1), timedelta(days=3650)], ids=["back", "on"])
def test_a_step_of_the_system_clock_does_not_pause_the_daemon(site, monkeypatch, step, forks):
    class Stepped(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + step

    stock(site)
    site.cycle(0)
    now = [hour(0)]
    with Database(site.url) as database, Daemon(database, load_settings(), lambda: now[0]):
        eventually(lambda: site.column("SELECT lease_holder FROM dispatch_fleet")[0])
        for module in ("apscheduler.schedulers.base", "scheduler.daemon.jobs"):
            monkeypatch.setattr(f"{module}.datetime", Stepped)
        for count in (1, 2):
            now[0] = hour(count)
            eventually(lambda count=count: len(site.setpoints()["A"]) > count)


def test_a_lease_runs_out_though_the_clock_of_the_database_steps_back(site, monkeypatch):
    site.configure(lease={"seconds": 2})
    read_lease = leases.read_lease

    def an_hour_back(*arguments, **options):
        row = read_lease(*arguments, **options)
        return leases.LeaseRow(row.holder, row.token, row.expires_at, row.now - timedelta(hours=1))

    with Database(site.url) as database:
        frozen, standby = (Lease(database, load_settings(), DAEMON) for _ in range(2))
        assert (frozen.keep(), standby.keep()) == (True, False)
        monkeypatch.setattr(leases, "read_lease", an_hour_back)
        eventually(standby.keep)


def test_a_command_publishes_the_best_so_far_of_a_hung_solve(site, monkeypatch):
    stock(site)
    may_end = threading.Event()

    def hangs_at_the_end(problem, *_arguments, control, **_options):
        setpoints_mw = problem.demand_mw[:, None]  # at once, however busy the host is
        control.on_schedule(setpoints_mw, setpoints_mw > 0)
        may_end.wait(PATIENCE_SECONDS)

    site.cycle(0)
    site.configure(solver=IMPATIENT | {"grace_seconds": 1})
    monkeypatch.setattr(solvers, "solve", hangs_at_the_end)
    for command in (["run", "--once"], ["redispatch"]):
        assert site.run(*command, "--now", hour(1).isoformat()).status == 0
        run = site.last_run()
        assert (run.fallback, "overran" in run.error) == ("best_so_far", True)
    may_end.set()
    assert site.setpoints("current_schedule") == {"A": [100, 110, 120]}


def test_the_process_of_such_a_command_ends_with_its_status_and_output(site):
    stock(site, solver=IMPATIENT)
    site.forecast(600)
    command = [*DRIVEN, "hung", "run", "--once", "--now", str(hour(0)), "--config", site.config]
    done = subprocess.run(
        command, cwd=ROOT, capture_output=True, text=True, timeout=PATIENCE_SECONDS
    )
    assert (done.returncode, done.stdout[:9]) == (3, "Committed")
    assert (site.last_run().fallback, site.setpoints()) == ("guide", {"A": [500]})
    assert site.column("SELECT lease_holder FROM dispatch_fleet") == [None]
