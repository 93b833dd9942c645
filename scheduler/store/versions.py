"""Creating, upgrading and checking the schema."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

from scheduler.domain.errors import DispatchError, InputError
from scheduler.store.database import Database

VERSION_TABLE = "dispatchd_schema_version"  # our own, since the database may be shared
_POSTGRESQL_LOCK = int.from_bytes(b"dispatch")


def _migrations() -> Path:
    """A wheel has them in this package, and a checkout at its root."""
    here = Path(__file__).parent
    return next(p for p in (here / "migrations", here.parents[1] / "migrations") if p.is_dir())


def known_revisions() -> list[str]:
    """Oldest first. They are read from file names, since importing Alembic is slow."""
    return sorted(path.name.partition("_")[0] for path in _migrations().glob("versions/[0-9]*.py"))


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
    from alembic.config import Config

    with database.writing() as connection, _upgrade_lock(connection):
        if _stored_revision(connection, database) == known_revisions()[-1]:
            return False
        config = Config(attributes={"connection": connection, "version_table": VERSION_TABLE})
        config.set_main_option("script_location", str(_migrations()).replace("%", "%%"))
        command.upgrade(config, "head")
        return True


@contextmanager
def _upgrade_lock(connection: sa.Connection) -> Iterator[None]:
    """Make a second upgrade wait. On SQLite, the writing transaction already does."""
    if connection.dialect.name == "postgresql":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_POSTGRESQL_LOCK)))
    if connection.dialect.name != "mysql":
        yield
        return
    if not connection.scalar(sa.select(sa.func.get_lock(VERSION_TABLE, 25))):
        raise DispatchError("another `dispatchd init` is still upgrading this database")
    try:
        yield
        connection.exec_driver_sql("COMMIT")  # the next holder must see the new revision
    finally:
        connection.execute(sa.select(sa.func.release_lock(VERSION_TABLE)))
