import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from scheduler.store.engine.backends.base import VERSION_TABLE
from scheduler.store.engine.database import Database
from scheduler.store.schema import tables
from tests.support.commands import dispatchd
from tests.support.forking import in_forked_process

pytestmark = pytest.mark.usefixtures("quick_commands")

INVISIBLE_ON_MARIADB = ("open_min_mw", "open_max_mw")  # they stand in for partial indexes


@pytest.mark.filterwarnings("ignore:Skipped unsupported reflection of expression-based index")
def test_the_migrations_make_the_declared_tables(any_site):
    options = {
        "version_table": VERSION_TABLE,
        "include_name": lambda name, kind, _: (
            kind in ("schema", "table", "column") and name not in INVISIBLE_ON_MARIADB
        ),
    }
    with Database(any_site.url) as database, database.reading() as connection:
        context = MigrationContext.configure(connection, opts=options)
        assert compare_metadata(context, tables.metadata) == []


def test_upgrades_at_the_same_moment_all_succeed(database_url, monkeypatch, forks):
    monkeypatch.setenv("DISPATCHD_DATABASE__URL", database_url)
    processes = [in_forked_process("init", "--config", f"{n}.toml") for n in range(3)]
    assert [process.wait() for process in processes] == [0, 0, 0]


@pytest.mark.parametrize("command", ["init", "status", "run"])
def test_a_newer_schema_is_refused(any_site, command):
    any_site.sql(f"UPDATE {VERSION_TABLE} SET version_num = '9999'")
    ran = any_site.run(command)
    assert ran.status == 1
    assert "schema 9999, which is newer" in ran.err


def test_without_init_the_message_says_so_and_no_file_appears(tmp_path):
    ran = dispatchd("status")
    assert (ran.status, list(tmp_path.iterdir())) == (2, [])
    assert "run `dispatchd init`" in ran.err


@pytest.mark.parametrize("database_url", ["mariadb"], indirect=True)
def test_every_step_of_every_migration_can_be_repeated_on_mariadb(any_site):
    any_site.sql(f"DELETE FROM {VERSION_TABLE}")
    assert [any_site.run(command).status for command in ("init", "status")] == [0, 0]
