"""Health and metrics of a running daemon."""

import threading
from xml.etree import ElementTree

import pytest
import tomli_w

from scheduler.daemon.service import Daemon
from scheduler.files.config import load_settings
from scheduler.store.engine.database import Database
from tests.support.commands import PATIENCE_SECONDS, dispatchd, eventually
from tests.support.fleets import unit
from tests.support.site import get, hour, scrape
from tests.support.standby import standby

UNITS = unit("cheap", 0, 300, ramp=20), unit("dear", 0, 50, price=50)


def test_metrics_are_right_at_once_on_a_standby_and_a_removed_unit_goes(site, forks):
    losses = {"base_mva": 100, "b": [[0, 0], [0, 0]], "b00": 0.05}
    site.load(*UNITS, unit("old", 0, 10))
    site.forecast(100, 100, 100, 100, 900, reserve_mw=30)
    site.cycle(0)
    site.load(*UNITS, losses=losses)
    site.cycle(3)
    with standby(site, 3.5) as url:
        metrics = scrape(url)
    expected = {
        "leader": 0,
        "database_up": 1,
        "demand_megawatts": 100,
        "loss_megawatts": 5,
        "reserve_megawatts": 245,
        "reserve_required_megawatts": 30,
        "shortfall_megawatts": 0,
        "planned_shortfall_megawatts": 730,
        "missed_cycles_total": 2,
        "forecast_coverage_seconds": 5400,
        "committed_until_timestamp_seconds": hour(4).timestamp(),
    }
    assert {name: metrics[f"dispatchd_{name}"] for name in expected} == pytest.approx(expected)
    assert [metrics["dispatchd_violations", kind] for kind in ("shortfall", "zone")] == [1, 0]
    assert {key[1] for key in metrics if key[0] == "dispatchd_unit_setpoint_megawatts"} == {
        "cheap",
        "dear",
    }
    assert 0 <= metrics["dispatchd_forecast_age_seconds"] < 600


def test_health_and_readiness_each_fail_and_nothing_else_is_served(site, forks):
    site.load(*UNITS)
    site.configure(http={"stuck_seconds": 1})
    may_go_on = threading.Event()
    with (
        Database(site.url) as database,
        Daemon(
            database, load_settings(), lambda: hour(0), lambda _: may_go_on.wait(PATIENCE_SECONDS)
        ) as daemon,
    ):
        url = daemon.server.url
        assert url.startswith("http://127.0.0.1:")
        assert get(f"{url}/readyz") == (
            503,
            "the running interval, 2026-03-01T00:00:00Z, is not committed\n",
        )
        site.forecast(100)
        eventually(lambda: get(f"{url}/readyz") == (200, "ok\n"))
        eventually(lambda: get(f"{url}/healthz")[0] == 503)
        may_go_on.set()
        eventually(lambda: get(f"{url}/healthz") == (200, "ok\n"))
        assert {get(url + path)[0] for path in ("/metrics/", "/static/x", "/config.toml")} == {404}
        assert get(f"{url}/metrics", data=b"x")[0] == 405


def test_solve_draws_a_chart_whose_names_stay_text(tmp_path, kernels, quick_commands):
    names = ["<script>", r"$\frac{$", "_under", "発電所"]
    case = {"units": [unit(name, 0, 9) for name in names], "demand_mw": [20, 30]}
    (tmp_path / "case.toml").write_text(tomli_w.dumps(case))
    for name in ("plan.svg", "plan.png"):
        assert dispatchd("solve", "case.toml", "--plot", name).status == 0
    drawn = {text.text for text in ElementTree.parse("plan.svg").iterfind(".//{*}text")}
    assert {"demand and losses", *names} <= drawn
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")
    assert dispatchd("solve", "look-ahead-2", "--plot", "plan.doc").status == 2
