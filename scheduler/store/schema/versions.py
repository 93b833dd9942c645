"""Creating, upgrading and checking the schema."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from scheduler.domain.errors import DispatchError, InputError
from scheduler.store.engine.backends.base import VERSION_TABLE
from scheduler.store.engine.database import Database
from scheduler.store.schema.names import Named, read_columns, read_names
from scheduler.store.schema.revisions import alembic_config, known_revisions, schemas

__all__ = ["VERSION_TABLE", "require_current", "upgrade"]

_POSTGRESQL_LOCK = int.from_bytes(b"dispatch")
_BEGUN = "dispatchd: last upgraded towards "  # the version table's comment on MariaDB


def _stored_revision(connection: sa.Connection, database: Database) -> str | None:
    if not sa.inspect(connection).has_table(VERSION_TABLE):
        return None
    revision: str | None = connection.scalar(sa.text(f"SELECT version_num FROM {VERSION_TABLE}"))
    if revision is not None and revision not in known_revisions():
        raise DispatchError(
            f"database {database} has schema {revision}, which is newer than this program's "
            f"{known_revisions()[-1]}; upgrade dispatchd"
        )
    return revision


def require_current(database: Database) -> None:
    revision = None
    if not database.is_missing_file:
        with database.reading() as connection:
            revision = _stored_revision(connection, database)
    if revision != known_revisions()[-1]:
        state = "has no dispatchd tables" if revision is None else "has an older schema"
        raise InputError(f"database {database} {state}; run `dispatchd init`")


def upgrade(database: Database) -> bool:
    """Bring the schema up to date, and say whether anything changed."""
    from alembic import command

    with database.writing() as connection, _upgrade_lock(connection):
        present = read_names(connection)
        _refuse(database, _foreign_version_table(connection, present))
        stored = _stored_revision(connection, database)
        head = known_revisions()[-1]
        if stored == head:
            return False
        if present:
            _refuse(database, _foreign(connection, present, stored or ""))
        config = alembic_config(connection)
        if connection.dialect.name == "mysql":
            command.ensure_version(config)
            connection.exec_driver_sql(f"ALTER TABLE {VERSION_TABLE} COMMENT = '{_BEGUN}{head}'")
        command.upgrade(config, "head")
    database.close()  # a SQLite file is set up as ours by the next connection
    return True


def _refuse(database: Database, foreign: list[Named]) -> None:
    if foreign:
        raise InputError(
            f"database {database} has another system's {', '.join(map(str, foreign))}, and "
            f"dispatchd needs {'those names' if foreign[1:] else 'that name'}. Nothing was "
            "changed. Give dispatchd a database of its own, or on PostgreSQL a schema"
        )


def _foreign_version_table(connection: sa.Connection, present: set[Named]) -> list[Named]:
    return [
        named
        for named in present
        if named.name == VERSION_TABLE
        and (named.kind != "table" or read_columns(connection, named) != {"version_num"})
    ]


def _foreign(connection: sa.Connection, present: set[Named], stored: str) -> list[Named]:
    """What holds a name that the revisions after `stored` bring in, and was not made by them."""
    pending = {revision: schema for revision, schema in schemas().items() if revision > stored}
    wanted = {named.name for schema in pending.values() for named in schema}
    wanted -= {named.name for named in schemas().get(stored, {})}
    begun = _last_begun(connection, present)

    def is_left_over(named: Named) -> bool:
        shapes = [s[named] for revision, s in pending.items() if revision <= begun and named in s]
        if not shapes:
            return False
        columns = read_columns(connection, named)  # some may have been added, and others not yet
        return frozenset.intersection(*shapes) <= columns <= frozenset.union(*shapes)

    return sorted(named for named in present if named.name in wanted and not is_left_over(named))


def _last_begun(connection: sa.Connection, present: set[Named]) -> str:
    """The newest revision that may be half done. Only MariaDB cannot roll a CREATE back."""
    if connection.dialect.name != "mysql" or Named(VERSION_TABLE, "table") not in present:
        return ""
    comment = sa.inspect(connection).get_table_comment(VERSION_TABLE)["text"] or ""
    return comment.removeprefix(_BEGUN) if comment.startswith(_BEGUN) else known_revisions()[0]


@contextmanager
def _upgrade_lock(connection: sa.Connection) -> Iterator[None]:
    """Make a second upgrade wait. On SQLite, the writing transaction already does."""
    if connection.dialect.name == "postgresql":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_POSTGRESQL_LOCK)))
    if connection.dialect.name != "mysql":
        yield
        return
    name = _lock_name(connection)
    if not connection.scalar(sa.select(sa.func.get_lock(name, 25))):
        raise DispatchError("another `dispatchd init` is still upgrading this database")
    try:
        yield
        connection.exec_driver_sql("COMMIT")  # the next holder must see the new revision
    finally:
        connection.execute(sa.select(sa.func.release_lock(name)))


def _lock_name(connection: sa.Connection) -> str:
    """All of a MariaDB server shares these names. One has at most 64 characters, as a database."""
    database = connection.scalar(sa.select(sa.func.database())) or ""
    return f"dispatchd upgrade {hashlib.sha256(database.encode()).hexdigest()[:32]}"
