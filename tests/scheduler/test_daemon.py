import signal
import socket
import time
from datetime import timedelta

import pytest

from scheduler.daemon.service import Daemon
from scheduler.settings import load_settings
from scheduler.store.database import Database
from scheduler.times import floor_to, system_clock
from tests.support.commands import eventually
from tests.support.fleets import unit
from tests.support.site import hour, scrape

UNITS = unit("cheap", 0, 300, ramp=20), unit("dear", 0, 50, price=50)


def test_it_commits_the_running_interval_serves_metrics_and_stops_on_sigterm(site):
    site.load(*UNITS)
    site.configure(schedule={"lead_minutes": 0, "horizon_hours": 3})
    running = floor_to(system_clock(), timedelta(hours=1))
    site.forecast(*[400] * 9, start=running)
    with site.daemon() as daemon:
        daemon.wait_for("run_published")
        eventually(lambda: "dispatchd_schedule_cost" in daemon.metrics())
        metrics = daemon.metrics()
        daemon.process.send_signal(signal.SIGTERM)
        assert daemon.process.wait(30) == 0
        assert daemon.events("daemon_stopped")
    assert metrics["dispatchd_schedule_cost"] == 3 * 5500
    assert metrics["dispatchd_optimality_gap_ratio"] == 0
    assert metrics["dispatchd_committed_cost"] == 5500
    assert metrics["dispatchd_shortfall_megawatts"] == 50
    assert metrics["dispatchd_unit_setpoint_megawatts", "cheap"] == 300
    assert metrics["dispatchd_runs_total", "rolling", "degraded"] >= 1
    assert metrics["dispatchd_runs_total", "rolling", "failed"] == 0
    assert metrics["dispatchd_solve_duration_seconds_count", "auto"] >= 1
    assert metrics["dispatchd_last_success_timestamp_seconds"] == pytest.approx(time.time(), abs=90)


def test_each_interval_is_committed_at_its_lead_time_and_a_late_forecast_is_picked_up(site):
    site.load(*UNITS)
    now = [hour(0.5)]
    with (
        Database(site.url) as database,
        Daemon(database, load_settings(), lambda: now[0]) as daemon,
    ):
        eventually(lambda: scrape(daemon.server.url)["dispatchd_runs_total", "rolling", "failed"])
        site.forecast(100, 150, 150)
        eventually(site.setpoints)
        now[0] = hour(1) - timedelta(minutes=5, seconds=1)
        time.sleep(0.6)
        assert site.setpoints()["cheap"] == [100]
        now[0] += timedelta(seconds=1)
        eventually(lambda: site.setpoints()["cheap"] == [100, 120])
    assert "no forecast" in site.column("SELECT error FROM dispatch_run WHERE status = 'failed'")[0]


def test_a_port_in_use_is_explained(site):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        site.configure(http={"port": taken.getsockname()[1]})
        ran = site.run("run")
    assert ran.status == 1
    assert "cannot listen" in ran.err
