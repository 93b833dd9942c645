"""The migrations: which there are, running them, and what each leaves in a database."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import sqlalchemy as sa

from scheduler.store.engine.backends.base import VERSION_TABLE
from scheduler.store.schema.names import Named, read_columns, read_names

if TYPE_CHECKING:
    from alembic.config import Config

Schema = Mapping[Named, frozenset[str]]  # the columns of each table and view


def migrations_folder() -> Path:
    """A wheel has them in this package, and a checkout at its root."""
    here = Path(__file__).parent
    return next(p for p in (here / "migrations", here.parents[2] / "migrations") if p.is_dir())


def known_revisions() -> list[str]:
    """Oldest first. They are read from file names, since importing Alembic is slow."""
    paths = migrations_folder().glob("versions/[0-9]*.py")
    return sorted(path.name.partition("_")[0] for path in paths)


def alembic_config(connection: sa.Connection) -> "Config":
    from alembic.config import Config

    config = Config(attributes={"connection": connection, "version_table": VERSION_TABLE})
    config.set_main_option("script_location", str(migrations_folder()).replace("%", "%%"))
    return config


def schemas() -> Mapping[str, Schema]:
    """What is ours at each revision, found by running the migrations on a database in memory."""
    return _rehearse(tuple(known_revisions()))


@functools.cache
def _rehearse(revisions: tuple[str, ...]) -> Mapping[str, Schema]:
    from alembic import command

    by_revision = {}
    with sa.create_engine("sqlite://", poolclass=sa.NullPool).begin() as connection:
        for revision in revisions:
            command.upgrade(alembic_config(connection), revision)
            by_revision[revision] = {
                named: read_columns(connection, named)
                for named in read_names(connection)
                if named.name != VERSION_TABLE and not named.name.startswith("sqlite_")
            }
    return by_revision
