"""Prices, inflow, stored energy and lines: a live daemon answers a change of each."""

from contextlib import contextmanager

import pytest

from scheduler.daemon.service import Daemon
from scheduler.files.config import load_settings
from scheduler.store.engine.database import Database
from tests.support.commands import eventually
from tests.support.site import hour
from tests.support.storage import prices, read_level, series, trader
from tests.support.triangle import load_triangle, take_out


@contextmanager
def running(site):
    """At 00:30, with that hour committed."""
    site.configure(redispatch={"poll_seconds": 0.1, "quiet_seconds": 0})
    assert site.cycle(0).status == 0
    with Database(site.url) as database, Daemon(database, load_settings(), lambda: hour(0.5)):
        yield


def comes_to(site, name, *mw):
    def is_so():
        return site.setpoints("current_schedule")[name] == pytest.approx(mw, abs=1e-6)

    eventually(lambda: is_so() and site.last_run().kind == "rolling")


def fast_runs(site):
    return site.column("SELECT fleet_version FROM dispatch_run WHERE kind = 'fast'")


def test_a_price_a_reading_and_an_inflow_each_get_one_fast_run(any_site, forks):
    trader(any_site, 10, 80, 90, 40)
    with running(any_site):
        prices(any_site, 95, start=hour(1))
        comes_to(any_site, "battery", -10, 8, 0, 0)
        read_level(any_site, hour(0.4), 3.25)  # near enough
        read_level(any_site, hour(0.5), 1)
        comes_to(any_site, "battery", -10, 5, 0, 0)
        series(any_site, "inflow_forecast", [2, 0], start=hour(2), unit="battery")
        comes_to(any_site, "battery", -10, 5, 2, 0)
    assert fast_runs(any_site) == [1] * 3
    assert any_site.sql("SELECT * FROM dispatch_q_table") == []


def test_a_bus_forecast_and_a_lines_outage_each_get_one_fast_run(any_site, forks):
    load_triangle(any_site)
    any_site.forecast(150, 150)
    with running(any_site):
        series(any_site, "bus_demand_forecast", [30], start=hour(1), bus="west")
        comes_to(any_site, "cheap", 90, 150)
        take_out(any_site, "north-city", hour(0.5))
        comes_to(any_site, "cheap", 80, 110)
    assert fast_runs(any_site) == [1] * 2


def test_a_line_that_is_out_only_until_the_next_commitment_revises_the_running_one(site, forks):
    load_triangle(site)
    site.forecast(150, 150, 150)
    site.cycle(0), site.cycle(1)
    with running(site):
        out = {"line": "north-city", "starts_at": hour(0.5), "ends_at": hour(1), "max_mw": 0}
        site.forecast(30, start=hour(2))
        comes_to(site, "cheap", 90, 90, 30)
        site.insert("line_availability", out)
        comes_to(site, "cheap", 80, 90, 30)
