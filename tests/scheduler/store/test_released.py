"""What a release stored must open, whole, in every later one. Never remake these fixtures."""

import hashlib
import shutil
from contextlib import ExitStack, closing

import pytest
import sqlalchemy as sa
from pymysql.constants import CLIENT

from scheduler.cycles.qtables import TableCache
from scheduler.store.engine.backends.base import VERSION_TABLE
from scheduler.store.engine.database import Database
from scheduler.store.inputs.fleets import load_fleet
from tests.support import databases
from tests.support.commands import dispatchd
from tests.support.paths import ROOT
from tests.support.site import Site

pytestmark = pytest.mark.usefixtures("kernels", "quick_commands")

RELEASED_MIGRATIONS = {
    "0001_tables.py": "983e0503830fbeca",
    "0002_readings_and_open_limits.py": "1632699b7895394a",
    "0003_starts_and_stops.py": "1f87e824fee5b3b4",
    "0004_prices_stores_and_lines.py": "168254789c85e780",
    "0005_operators.py": "3897138af47da67c",
}
COMMITTED_COST = """
    SELECT sum(r.cost) FROM interval_result r
    JOIN (SELECT DISTINCT run_id, interval_start FROM committed_setpoint WHERE fleet = :name) c
      ON c.run_id = r.run_id AND c.interval_start = r.interval_start"""
FIXTURES = sorted((ROOT / "tests/fixtures").glob("release-*"))


def restore(fixture, kind, url):
    if kind == "sqlite":
        shutil.copy(fixture, sa.make_url(url).database)
        return
    options = {"client_flag": CLIENT.MULTI_STATEMENTS} if kind == "mariadb" else {}
    with closing(databases.engine_for(url, connect_args=options).raw_connection()) as connection:
        with closing(connection.cursor()) as cursor:
            cursor.execute(fixture.read_text(encoding="utf-8"))
        connection.commit()


def contents(url):
    """A query for each table and view, and the rows that it gives."""
    with databases.engine_for(url).connect() as connection:
        inspector, found = sa.inspect(connection), {}
        for table in {*inspector.get_table_names(), *inspector.get_view_names()} - {VERSION_TABLE}:
            result = connection.exec_driver_sql(f"SELECT * FROM {table}")
            found[f"SELECT {', '.join(result.keys())} FROM {table}"] = set(map(tuple, result))
        return found


def test_no_released_migration_is_edited():
    for name, digest in RELEASED_MIGRATIONS.items():
        assert (
            hashlib.sha256((ROOT / "migrations/versions" / name).read_bytes()).hexdigest()[:16]
            == digest
        )


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.name)
def test_a_released_database_opens_whole_and_dispatch_goes_on(fixture, tmp_path):
    kind = fixture.name.removesuffix(".sql").rpartition(".")[2]
    with ExitStack() as stack:
        url = stack.enter_context(databases.empty(kind, tmp_path))
        restore(fixture, kind, url)
        released = contents(url)
        site = stack.enter_context(Site(tmp_path, url))
        assert len(released) >= 18
        for query, rows in released.items():
            assert rows, query
            assert set(map(tuple, site.sql(query))) == rows, query
        with Database(site.url) as database, database.reading() as connection:
            units = load_fleet(connection, "main").fleet.generators
            assert TableCache("main").table_for(connection, units) is not None
        for name in site.column("SELECT fleet FROM dispatch_fleet"):
            site.configure(fleet={"name": name})
            goes_on(site, name)


def goes_on(site, name):
    assert [site.run(command).status for command in ("status", "export")] == [0, 0]
    past = site.run("history", "--json", "--from", "2026-03-01", "--to", "2026-03-03").json
    assert past["cost"] == pytest.approx(site.column(COMMITTED_COST, name=name)[0], rel=1e-12)
    posed = "SELECT id, status, cost FROM dispatch_run JOIN dispatch_problem ON run_id = id"
    for run_id, status, cost in site.sql(f"{posed} WHERE fleet = :name", name=name):
        files = {"case": site.folder / "run.toml", "json": site.folder / "run.json"}
        for form, path in files.items():
            assert (
                site.run("export", "--run", run_id, "--format", form, "--output", path).status == 0
            )
        verdict = dispatchd("verify", *files.values())
        assert (verdict.status, f"cost {cost:,.4f}" in verdict.out) == (status == "degraded", True)
    assert site.cycle(15).status == 0
    assert site.last_run().ramp_source == "commitment"
    if name == "system":
        assert site.setpoints()["dear"][-1] == 40  # its pin
