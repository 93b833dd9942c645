"""Reading the forecast in place, from the utility's own table."""

import sqlite3
from contextlib import closing

from tests.support.fleets import unit

QUERY = "SELECT at, kwh FROM theirs WHERE at >= :start AND at < :end ORDER BY at"
HALF_HOURS = [("01:30", 50_000), ("02:00", 60_000), ("02:30", 70_000), ("03:00", 70_000)]
LOCAL = {"query": QUERY, "timezone": "Europe/Berlin", "unit": "kWh", "stamp": "end"}


def test_a_query_with_its_own_zone_unit_and_stamp(any_site):
    kind = "TIMESTAMP" if any_site.url.startswith("postgresql") else "DATETIME"
    any_site.sql(f"CREATE TABLE theirs (at {kind}, kwh DECIMAL(9, 1))")
    for time, kwh in HALF_HOURS:
        any_site.sql(f"INSERT INTO theirs VALUES ('2026-03-01 {time}:00', {kwh})")
    any_site.configure(forecast=LOCAL)
    any_site.load(unit("A", 0, 500))
    assert any_site.cycle(0).status == 0
    any_site.sql("DROP TABLE theirs")
    assert any_site.of_last_run("interval_result", "demand_mw") == [(110,), (140,)]
    assert any_site.cycle(1).status == 3
    assert any_site.setpoints() == {"A": [110, 140]}
    assert ("forecast_unreadable",) in any_site.of_last_run("dispatch_notice", "kind")


def test_a_query_cannot_write(any_site):
    any_site.load(unit("A", 0, 500))
    any_site.forecast(100)
    query = "DELETE FROM demand_forecast WHERE :start < :end RETURNING interval_start, demand_mw"
    any_site.configure(forecast={"query": query})
    assert "forecast.query failed" in any_site.cycle(0).err
    assert any_site.column("SELECT demand_mw FROM demand_forecast") == [100]


def test_another_database_is_read_and_left_as_it_was(site, tmp_path):
    with closing(sqlite3.connect(tmp_path / "planning.db")) as theirs, theirs:
        theirs.execute("CREATE TABLE theirs (at, kwh)")
        theirs.executemany("INSERT INTO theirs VALUES ('2026-03-01T' || ?, ?)", HALF_HOURS)
    before = (tmp_path / "planning.db").read_bytes()
    site.configure(forecast=LOCAL | {"url": "sqlite:///planning.db"})
    site.load(unit("A", 0, 500))
    assert site.cycle(0).status == 0
    assert (site.setpoints(), (tmp_path / "planning.db").read_bytes()) == ({"A": [110]}, before)


def test_a_query_without_bounds_is_refused(site):
    site.configure(forecast={"query": "SELECT at, mw FROM theirs"})
    assert ":start and :end" in site.run("status").err
