"""Servers that are set up for someone else, and the options of a URL."""

from datetime import timedelta

import pytest
import sqlalchemy as sa

from scheduler.store.engine.database import Database, DatabaseError
from tests.support import databases
from tests.support.commands import dispatchd
from tests.support.fleets import unit
from tests.support.site import Site, hour

pytestmark = pytest.mark.usefixtures("quick_commands")

on_mariadb = pytest.mark.parametrize("database_url", ["mariadb"], indirect=True)
QUERY = "SELECT at, mw FROM theirs WHERE at >= :start AND at < :end ORDER BY at"


def test_an_encoding_date_style_and_precision_of_its_own_change_nothing(kernels, tmp_path):
    options = "ENCODING 'SQL_ASCII' LOCALE 'C' TEMPLATE template0"
    with databases.empty("postgresql", tmp_path, options=options) as url:
        site = Site(tmp_path, f"{url}?client_encoding=utf8")
        for setting in ("datestyle = 'SQL, DMY'", "extra_float_digits = 0", "timezone = 'Japan'"):
            site.sql(f"ALTER DATABASE {sa.make_url(url).database} SET {setting}")
        site.configure(database={"url": url})
        with site:
            site.load(unit("Süd", 0, 500))
            site.forecast(1000 / 3, 200)
            assert site.cycle(0).status == 0
            site.sql("CREATE VIEW theirs AS SELECT interval_start at, 250 mw FROM demand_forecast")
            site.configure(forecast={"query": QUERY})
            assert site.cycle(1).status == 0
            assert site.setpoints() == {"Süd": [pytest.approx(1000 / 3), 250]}
            assert "2026-03-01T01:00:00Z,Süd,250" in site.run("export").out


@on_mariadb
@pytest.mark.parametrize("read_only", [False, True])
def test_no_session_variable_outlives_a_transaction(database_url, read_only):
    query = "SELECT @@wait_timeout, @@idle_transaction_timeout, @@time_zone, @@max_statement_time"
    with databases.engine_for(database_url).connect() as fresh:
        defaults = tuple(fresh.exec_driver_sql(query).one())
    with Database(database_url, read_only=read_only) as database:
        for statement in ("SELECT 1", "SELECT nonsense"):
            try:
                with database.writing(timedelta(seconds=2)) as connection:
                    driver = connection.connection.driver_connection
                    assert tuple(connection.exec_driver_sql(query).one()) != defaults
                    connection.exec_driver_sql(statement)
            except DatabaseError:
                assert "nonsense" in statement
            with driver.cursor() as cursor:
                cursor.execute(query)
                assert cursor.fetchone() == defaults


@on_mariadb
def test_a_timestamp_column_is_an_instant_and_a_zero_date_is_reported(any_site):
    any_site.sql("CREATE TABLE theirs (at TIMESTAMP NULL, mw DOUBLE)")
    rows = [f"(from_unixtime({hour(k).timestamp()}), {100 + k})" for k in range(4)]
    any_site.sql(f"INSERT INTO theirs VALUES {', '.join(rows)}, ('0000-00-00', 9)")
    query = QUERY.replace("ORDER", "OR mw = 9 ORDER")
    any_site.configure(forecast={"query": query, "timezone": "Europe/Berlin"})
    any_site.load(unit("A", 0, 500))
    assert any_site.cycle(0).status == 0
    assert any_site.setpoints("current_schedule") == {"A": [100, 101, 102, 103]}
    assert "0000-00-00" in any_site.of_last_run("dispatch_notice", "message")[0][0]


@on_mariadb
def test_a_date_with_a_zero_in_it_is_reported_and_replaces_no_forecast(any_site):
    any_site.load(unit("A", 0, 500))
    any_site.forecast(100, 100, 100, start=hour(-1), issued_at="0000-00-00 00:00:00")
    any_site.insert("demand_forecast", {"interval_start": "2026-03-00 00:00:00", "demand_mw": 9})
    any_site.limit("A", "2026-00-00", hour(0), max_mw=500, issued_at="2026-02-00")
    any_site.measure("A", "2026-03-00 10:00:00", 100)
    assert any_site.cycle(-1).status == 0
    assert any_site.setpoints("current_schedule") == {"A": [100, 100, 100]}
    assert ("forecast_off_grid",) in any_site.of_last_run("dispatch_notice", "kind")


@on_mariadb
def test_an_outage_that_ends_on_a_zero_date_has_no_end(any_site):
    any_site.load(*(unit(name, 0, 500) for name in "ABC"), unit("dear", 0, 500, price=50))
    any_site.forecast(100, 100)
    any_site.limit("A", hour(-9), "0000-00-00 00:00:00", max_mw=0)
    any_site.limit("B", "0000-00-00 00:00:00", "2026-02-00 00:00:00", max_mw=0)
    any_site.limit("C", hour(1), "0000-00-00 00:00:00", max_mw=0)
    assert any_site.cycle(0).status == 0
    assert any_site.setpoints("current_schedule")["dear"] == [0, 100]
    assert any_site.setpoints()["C"] == [100]


@on_mariadb
def test_sslmode_means_on_mariadb_what_it_means_on_postgresql(database_url):
    def cipher(mode):
        with Database(f"{database_url}?sslmode={mode}") as database, database.reading() as opened:
            return opened.exec_driver_sql("SHOW STATUS LIKE 'Ssl_cipher'").one()[1]

    assert cipher("disable") == ""
    if cipher("prefer"):
        assert cipher("require")
    else:
        with pytest.raises(DatabaseError, match="SSL is required"):
            cipher("require")


@on_mariadb
@pytest.mark.parametrize(
    ("option", "said"),
    [
        ("sslmode=always", "sslmode must be one of"),
        ("sslmode=verify-full", "needs sslrootcert"),
        ("sslmode=verify-ca&sslrootcert=absent.pem", "No such file"),
        ("application_name=x", "no option application_name"),
        ("charset=klingon", "charset"),
        ("read_timeout=soon", "not understood"),
        ("charset=utf8&charset=utf8", "more than once"),
    ],
)
def test_an_option_that_cannot_be_used_is_named(database_url, monkeypatch, option, said):
    monkeypatch.setenv("DISPATCHD_DATABASE__URL", f"{database_url}?{option}")
    for command in ("init", "run"):
        ran = dispatchd(command)
        assert (ran.status, said in ran.err) == (2, True), ran
