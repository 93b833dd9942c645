"""Initialised databases, without running the migrations for every test.

A SQLite file is copied. A server's database is emptied and used again, unless the test has
changed its schema or settings.
"""

import functools
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import sqlalchemy as sa

from scheduler.store.engine.database import Database
from scheduler.store.schema import tables
from scheduler.store.schema.versions import VERSION_TABLE, upgrade
from tests.support import databases

_CATALOGUE = {
    "postgresql": [
        "SELECT relname, attname, atttypid, attnotnull FROM pg_class c"
        " LEFT JOIN pg_attribute ON attrelid = c.oid WHERE c.oid >= 16384",  # not the system's own
        "SELECT nspname FROM pg_namespace",
        "SELECT oid FROM pg_trigger UNION ALL SELECT oid FROM pg_constraint WHERE oid >= 16384",
        "SELECT setconfig::text FROM pg_db_role_setting"
        " JOIN pg_database d ON d.oid = setdatabase WHERE datname = current_database()",
    ],
    "mariadb": [
        f"SELECT {columns} FROM information_schema.{table} WHERE {schema}_schema = database()"
        for table, schema, columns in [
            ("columns", "table", "table_name, column_name, column_type, is_nullable"),
            ("statistics", "table", "table_name, index_name, column_name"),
            ("triggers", "trigger", "trigger_name"),
        ]
    ],
}


def _initialise(url):
    with Database(url) as database:
        upgrade(database)


@functools.cache
def _sqlite_file():
    with tempfile.TemporaryDirectory() as folder, databases.empty("sqlite", folder) as url:
        _initialise(url)
        return Path(sa.make_url(url).database).read_bytes()


class _OnServer:
    def __init__(self, kind):
        self._kind = kind
        with ExitStack() as stack:
            url = databases.without_tls(stack.enter_context(databases.empty(kind, None)))
            self.url = url.render_as_string(hide_password=False)
            _initialise(self.url)
            self._engine = databases.engine_for(self.url)
            with self._engine.begin() as connection:
                self._as_made = self._schema(connection)
            self.drop = stack.pop_all().close

    def _schema(self, connection):
        queries = [*_CATALOGUE[self._kind], f"SELECT * FROM {VERSION_TABLE}"]
        return [set(connection.exec_driver_sql(query)) for query in queries]

    def reset(self):
        """Make it as new, and say whether that could be done."""
        with suppress(sa.exc.DBAPIError), self._engine.begin() as connection:
            reset = _reset_postgresql if self._kind == "postgresql" else _reset_mariadb
            _disconnect_others(connection)
            if self._schema(connection) == self._as_made:
                reset(connection)
                return True
        return False


def _disconnect_others(connection):
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE backend_type = "
            "'client backend' AND datname = current_database() AND pid <> pg_backend_pid()"
        )
        return
    others = "information_schema.processlist WHERE db = database() AND id <> connection_id()"
    for number in connection.exec_driver_sql(f"SELECT id FROM {others}").scalars().all():
        with suppress(sa.exc.DBAPIError):  # it has ended by itself
            connection.exec_driver_sql(f"KILL {number}")


def _delete_rows(connection):
    """Those that others refer to go last."""
    last = [tables.fleet, tables.fleet_version, tables.run]
    for table in sorted(tables.metadata.tables.values(), key=lambda table: table in last):
        connection.exec_driver_sql(f"DELETE FROM {table.name}")


def _reset_postgresql(connection):
    _delete_rows(connection)
    connection.exec_driver_sql("SELECT setval(oid, 1, false) FROM pg_class WHERE relkind = 'S'")


def _reset_mariadb(connection):
    _delete_rows(connection)
    used = "information_schema.tables WHERE table_schema = database() AND auto_increment > 1"
    for name in connection.exec_driver_sql(f"SELECT table_name FROM {used}").scalars().all():
        connection.exec_driver_sql(f"ALTER TABLE {name} AUTO_INCREMENT = 1")


class Initialised:
    def __init__(self):
        self._spare = {}

    @contextmanager
    def database(self, kind, folder):
        if kind == "sqlite":
            with databases.empty(kind, folder) as url:
                Path(sa.make_url(url).database).write_bytes(_sqlite_file())
                yield url
            return
        database = self._spare.pop(kind, None) or _OnServer(kind)
        try:
            yield database.url
        finally:
            if database.reset():
                self._spare[kind] = database
            else:
                database.drop()

    def close(self):
        for database in self._spare.values():
            database.drop()
