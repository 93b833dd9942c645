"""What a release stored must open, whole, in every later one. Never remake these fixtures."""

import hashlib
import shutil
import sqlite3
from contextlib import closing

import pytest

from scheduler.cycles.qtables import TableCache
from scheduler.store.database import Database
from scheduler.store.fleets import load_fleet
from scheduler.store.versions import VERSION_TABLE
from tests.support.shared import ROOT
from tests.support.site import Site

RELEASED_MIGRATIONS = {"0001_tables.py": "983e0503830fbeca"}
FIXTURES = sorted((ROOT / "tests/fixtures").glob("release-*.sqlite"))


def test_no_released_migration_is_edited():
    for name, digest in RELEASED_MIGRATIONS.items():
        assert (
            hashlib.sha256((ROOT / "migrations/versions" / name).read_bytes()).hexdigest()[:16]
            == digest
        )


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.stem)
def test_a_released_database_opens_whole_and_dispatch_goes_on(fixture, tmp_path):
    for name in ("as_released.db", "dispatchd.db"):
        shutil.copy(fixture, tmp_path / name)
    with (
        Site(tmp_path, f"sqlite:///{tmp_path}/dispatchd.db") as site,
        closing(sqlite3.connect("as_released.db")) as released,
    ):
        names = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND name <> ?"
        for (table,) in released.execute(names, [VERSION_TABLE]).fetchall():
            cursor = released.execute(f"SELECT * FROM {table}")
            columns, rows = ", ".join(column[0] for column in cursor.description), cursor.fetchall()
            assert rows, table
            assert set(map(tuple, site.sql(f"SELECT {columns} FROM {table}"))) == set(rows), table
        with Database(site.url) as database, database.reading() as connection:
            units = load_fleet(connection, "main").fleet.generators
            assert TableCache("main").table_for(connection, units) is not None
        assert [site.run(command).status for command in ("status", "export")] == [0, 0]
        assert site.cycle(15).status == 0
        assert site.last_run().ramp_source == "commitment"
