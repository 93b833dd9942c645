import signal
import socket
import time
from datetime import timedelta
from types import SimpleNamespace

from scheduler.daemon.service import Daemon
from scheduler.domain.calendar.times import floor_to, system_clock
from scheduler.files.config import load_settings
from scheduler.store.engine.database import Database
from tests.support.commands import PATIENCE_SECONDS, eventually
from tests.support.fleets import bundled, unit
from tests.support.oracle import breaches
from tests.support.site import hour, scrape

UNITS = unit("cheap", 0, 300, ramp=20), unit("dear", 0, 50, price=50)


class WatchedClock:
    """It stands still, and its readings show that the daemon has had the chance to act."""

    def __init__(self, now):
        self.now = now
        self._readings = 0

    def __call__(self):
        self._readings += 1
        return self.now

    def wait_for_readings(self, count):
        wanted = self._readings + count
        eventually(lambda: self._readings >= wanted)


def test_it_commits_the_running_interval_serves_metrics_and_stops_on_sigterm(site):
    site.load(*UNITS)
    site.configure(schedule={"lead_minutes": 0, "horizon_hours": 3})
    running = floor_to(system_clock(), timedelta(hours=1))
    site.forecast(*[400] * 9, start=running)
    began = int(time.time())
    with site.daemon() as daemon:
        daemon.wait_for("run_published")
        eventually(lambda: "dispatchd_schedule_cost" in daemon.metrics())
        metrics = daemon.metrics()
        daemon.process.send_signal(signal.SIGTERM)
        assert daemon.process.wait(PATIENCE_SECONDS) == 0
        assert daemon.events("daemon_stopped")
    assert metrics["dispatchd_schedule_cost"] == 3 * 5500
    assert metrics["dispatchd_optimality_gap_ratio"] == 0
    assert metrics["dispatchd_committed_cost"] == 5500
    assert metrics["dispatchd_shortfall_megawatts"] == 50
    assert metrics["dispatchd_unit_setpoint_megawatts", "cheap"] == 300
    assert metrics["dispatchd_runs_total", "rolling", "degraded"] >= 1
    assert metrics["dispatchd_runs_total", "rolling", "failed"] == 0
    assert metrics["dispatchd_solve_duration_seconds_count", "auto"] >= 1
    assert began <= metrics["dispatchd_last_success_timestamp_seconds"] <= time.time()


def test_each_interval_is_committed_at_its_lead_time_and_a_late_forecast_is_picked_up(site, forks):
    site.load(*UNITS)
    clock = WatchedClock(hour(0.5))
    with (
        Database(site.url) as database,
        Daemon(database, load_settings(), clock) as daemon,
    ):
        eventually(lambda: scrape(daemon.server.url)["dispatchd_runs_total", "rolling", "failed"])
        site.forecast(100, 150, 150)
        eventually(site.setpoints)
        clock.now = hour(1) - timedelta(minutes=5, seconds=1)
        clock.wait_for_readings(12)
        assert site.setpoints()["cheap"] == [100]
        clock.now += timedelta(seconds=1)
        eventually(lambda: site.setpoints()["cheap"] == [100, 120])
    assert "no forecast" in site.column("SELECT error FROM dispatch_run WHERE status = 'failed'")[0]


def test_a_port_in_use_is_explained(site):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        site.configure(http={"port": taken.getsockname()[1]})
        ran = site.run("run")
    assert ran.status == 1
    assert "cannot listen" in ran.err


def kinds(site):
    return site.column("SELECT kind FROM dispatch_run ORDER BY id")


def test_a_burst_of_changes_makes_one_fast_run_and_then_a_refined_one(any_site, forks, monkeypatch):
    case = bundled("day-10")
    any_site.configure(redispatch={"poll_seconds": 0.1, "quiet_seconds": 1.5})
    any_site.load(*case["units"])
    any_site.forecast(*case["demand_mw"])
    seconds = WatchedClock(0.0)  # read once at each poll of the inputs
    monkeypatch.setattr("scheduler.daemon.debounce.time", SimpleNamespace(monotonic=seconds))

    def let_pass(more_seconds):
        seconds.wait_for_readings(2)
        seconds.now += more_seconds

    with Database(any_site.url) as database, Daemon(database, load_settings(), lambda: hour(0.5)):
        eventually(lambda: any_site.column("SELECT fleet FROM dispatch_q_table"))
        for k in (3, 4, 5):
            case["demand_mw"][k] -= 40
            any_site.forecast(case["demand_mw"][k], start=hour(k))
            let_pass(1)
        let_pass(1)
        eventually(lambda: len(kinds(any_site)) == 3)
        let_pass(10)
        let_pass(10)
    assert kinds(any_site) == ["rolling", "fast", "rolling"]
    fast, refined = any_site.column("SELECT cost FROM dispatch_run WHERE id > 1 ORDER BY id")
    assert refined <= fast + 1e-6
    assert breaches(case, any_site.setpoints("current_schedule")) == {}
    assert any_site.column("SELECT count(*) FROM dispatch_commitment") == [10]


def test_an_outage_revises_the_running_interval_and_a_command_borrows_the_lease(site, forks):
    site.load(*UNITS)
    site.forecast(*[40] * 48)
    site.set_clock(12.5)
    with site.daemon() as daemon:
        eventually(lambda: "day_ahead" in kinds(site))
        site.limit("cheap", hour(12.4), max_mw=0)
        eventually(lambda: site.setpoints() == {"cheap": [0], "dear": [40]})
        site.forecast(45, start=hour(12))
        assert site.run("redispatch", "--now", hour(12.6).isoformat()).status == 0
        site.set_clock(13)
        eventually(lambda: site.setpoints()["dear"] == [45, 40])
        assert daemon.events("cycle_failed") == []


def test_a_change_made_while_it_was_down_is_noticed_and_nothing_else_is_redone(site, forks):
    site.load(*UNITS)
    site.forecast(100, 100)
    site.cycle(0)
    site.set_clock(0.5)
    with site.daemon() as daemon:
        daemon.wait_for("table_trained")
    assert kinds(site) == ["rolling"]
    site.forecast(110, start=hour(1))
    with site.daemon():
        eventually(lambda: site.setpoints("current_schedule")["cheap"] == [100, 110])


def test_a_longer_interval_takes_effect_without_a_gap(site, forks):
    site.configure(schedule={"interval_minutes": 30})
    site.load(*UNITS)
    site.forecast(*[100] * 8, minutes=30)
    site.cycle(0)
    site.configure(schedule={"interval_minutes": 60})
    site.set_clock(0.45)
    with site.daemon():
        eventually(lambda: len(site.setpoints()["cheap"]) == 2)
        site.set_clock(0.95)
        eventually(lambda: len(site.setpoints()["cheap"]) == 3)
    lengths = "SELECT interval_minutes FROM dispatch_run WHERE committed_intervals = 1 ORDER BY id"
    assert site.column(lengths) == [30, 30, 60]
