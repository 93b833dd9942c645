"""`init` in a database that other systems use too."""

import shutil

import pytest
import sqlalchemy as sa

from scheduler.store.engine.backends.base import VERSION_TABLE
from scheduler.store.schema import revisions
from scheduler.store.schema.names import read_names
from tests.support.databases import engine_for
from tests.support.site import Site

pytestmark = pytest.mark.usefixtures("quick_commands")

on_mariadb = pytest.mark.parametrize("database_url", ["mariadb"], indirect=True)
LATER = """
import os
import sqlalchemy as sa
from alembic import op

revision, down_revision = "9000", "{head}"

def upgrade():
    op.create_table("later_table", sa.Column("id", sa.Integer), if_not_exists=True)
    replace = "" if op.get_bind().dialect.name == "sqlite" else "OR REPLACE"
    op.execute(f"CREATE {{replace}} VIEW later_view AS SELECT id FROM later_table")
    if os.environ.get("INTERRUPT") and op.get_bind().dialect.name == "mysql":
        op.execute("KILL CONNECTION_ID()")
    op.create_index("ix_later", "later_table", ["id"], if_not_exists=True)
"""


@pytest.fixture
def install_later_release(tmp_path, monkeypatch):
    def install():
        folder = shutil.copytree(revisions.migrations_folder(), tmp_path / "migrations")
        head = revisions.known_revisions()[-1]
        (folder / "versions/9000_later.py").write_text(LATER.format(head=head))
        monkeypatch.setattr(revisions, "migrations_folder", lambda: folder)

    return install


def catalogue(site):
    with engine_for(site.url).connect() as connection:
        return read_names(connection)


def assert_refused(site, *names):
    before, ran = catalogue(site), site.run("init")
    assert ran.status == 2, ran
    assert [name for name in names if name not in ran.err] == []
    assert catalogue(site) == before


def test_a_table_view_or_index_with_one_of_our_names_is_refused(database_url, tmp_path):
    site = Site(tmp_path, database_url)
    site.sql("CREATE TABLE vans (id INTEGER)")
    site.sql("INSERT INTO vans VALUES (7)")
    for kind, name, definition in (
        ("TABLE", "demand_forecast", "(fleet TEXT, interval_start TEXT)"),
        ("TABLE", "current_schedule", "(id INTEGER)"),
        ("VIEW", "dispatch_run", "AS SELECT id FROM vans"),
        ("TABLE", VERSION_TABLE, "(id INTEGER)"),
    ):
        site.sql(f"CREATE {kind} {name} {definition}")
        assert_refused(site, f"{kind.lower()} {name}")
        site.sql(f"DROP {kind} {name}")
    site.sql("CREATE VIEW committed_setpoint AS SELECT id FROM vans")
    site.sql("CREATE INDEX ix_dispatch_run ON vans (id)")
    assert_refused(site, "view committed_setpoint", "index ix_dispatch_run")
    assert site.column("SELECT id FROM committed_setpoint") == [7]
    site.sql("DROP VIEW committed_setpoint")
    site.sql(f"DROP INDEX ix_dispatch_run {'ON vans' if 'mariadb' in database_url else ''}")
    assert site.run("init").status == 0


def test_a_refused_sqlite_file_keeps_every_byte_and_names_have_no_case(tmp_path):
    site = Site(tmp_path, f"sqlite:///{tmp_path}/theirs.db")
    site.sql("CREATE TABLE Unit_Telemetry (id INTEGER)")
    before = (tmp_path / "theirs.db").read_bytes()
    assert [site.run(command).status for command in ("init", "status")] == [2, 2]
    assert (tmp_path / "theirs.db").read_bytes() == before
    site.sql("ALTER TABLE Unit_Telemetry RENAME TO theirs")
    assert [site.run(command).status for command in ("init", "status")] == [0, 0]
    assert site.column("PRAGMA journal_mode") == ["wal"]


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_a_schema_of_our_own_may_repeat_the_names_of_another(database_url, tmp_path):
    site = Site(tmp_path, database_url)
    site.sql("CREATE TABLE demand_forecast (vans INTEGER)")
    site.sql("CREATE SCHEMA ours")
    site.sql(f"ALTER DATABASE {sa.make_url(database_url).database} SET search_path = ours, public")
    assert site.run("init").status == 0
    assert site.sql("SELECT vans FROM public.demand_forecast") == []


def test_a_name_that_a_later_release_brings_in_is_refused_too(any_site, install_later_release):
    any_site.sql("CREATE TABLE later_table (id INTEGER)")  # even with the very same columns
    any_site.sql("CREATE VIEW later_view AS SELECT 7 AS id")
    install_later_release()
    assert_refused(any_site, "table later_table", "view later_view")
    any_site.sql("DROP VIEW later_view")
    any_site.sql("DROP TABLE later_table")
    assert any_site.run("init").status == 0


@on_mariadb
def test_an_interrupted_upgrade_is_repeated(any_site, install_later_release, monkeypatch):
    install_later_release()
    monkeypatch.setenv("INTERRUPT", "1")
    assert any_site.run("init").status == 1
    assert any_site.sql("SELECT id FROM later_view") == []
    monkeypatch.delenv("INTERRUPT")
    assert any_site.run("init").status == 0
    assert any_site.column(f"SELECT version_num FROM {VERSION_TABLE}") == ["9000"]


@on_mariadb
def test_what_the_first_release_left_half_made_is_ours_by_its_columns(database_url, tmp_path):
    site = Site(tmp_path, database_url)
    site.sql(f"CREATE TABLE {VERSION_TABLE} (version_num VARCHAR(32) PRIMARY KEY)")
    site.sql("CREATE TABLE dispatch_warm_start (run_id BIGINT PRIMARY KEY, content LONGBLOB)")
    site.sql("CREATE TABLE demand_forecast (vans INTEGER)")
    assert_refused(site, "another system's table demand_forecast, and")
    site.sql("DROP TABLE demand_forecast")
    assert site.run("init").status == 0
