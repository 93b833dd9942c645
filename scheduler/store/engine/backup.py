"""Copying a SQLite database while a daemon writes to it."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from scheduler.domain.errors import DispatchError, InputError
from scheduler.store.engine.backends.base import VERSION_TABLE
from scheduler.store.engine.database import Database

_COMPANIONS = ("-wal", "-shm", "-journal")
_DUMP_COMMANDS = {
    "postgresql": ("PostgreSQL", "pg_dump --format=custom --file=FILE DATABASE"),
    "mysql": (
        "MariaDB",
        "mariadb-dump --single-transaction --hex-blob --result-file=FILE DATABASE",
    ),
}


def back_up(database: Database, target: Path, *, replaces: bool) -> None:
    """Of any schema, since the time for a backup is before an upgrade.

    `target` appears whole and sound or not at all.
    """
    if database.dialect in _DUMP_COMMANDS:
        server, command = _DUMP_COMMANDS[database.dialect]
        raise InputError(f"backup copies only a SQLite database; on {server}, run `{command}`")
    if database.is_missing_file:
        raise InputError(f"database {database}: there is no such file")
    source = Path(str(database)).resolve()
    try:
        if target.is_symlink():  # the copy goes where it points, such as to another disk
            target = Path(os.path.realpath(target))
        _check_target(source, target, replaces)
        folder = tempfile.TemporaryDirectory(".partial", ".dispatchd-", target.parent)
    except OSError as error:
        raise InputError(f"{target}: {error.strerror}") from None
    try:
        with folder:
            partial = Path(folder.name, "copy")
            _copy(database, partial)
            shutil.copymode(source, partial)
            _sync(partial)
            _check_target(source, target, replaces)  # a copy can take long
            partial.replace(target)
        _sync(target.parent)
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", error)
        raise DispatchError(f"{target}: the backup failed: {cause}") from None


def _check_target(source: Path, target: Path, replaces: bool) -> None:
    live = [source, *(Path(f"{source}{suffix}") for suffix in _COMPANIONS)]
    is_there = target.exists()
    if Path(os.path.realpath(target)) in live or (is_there and target.samefile(source)):
        raise InputError(f"{target} is part of the database itself; name another file")
    if is_there and not target.is_file():
        raise InputError(f"{target} is not a file; name one, such as backup.db")
    if is_there and not replaces:
        raise InputError(f"{target} exists; name another file, or give --force to replace it")
    for suffix in ("-wal", "-journal"):
        if (log := Path(f"{target}{suffix}")).exists():
            raise InputError(f"{log} exists, and SQLite would apply it to the backup")


def _copy(database: Database, path: Path) -> None:
    """In one step, and so from one snapshot. With a write-ahead log, that holds up no writer."""
    with closing(sqlite3.connect(path, isolation_level=None)) as copy:
        with database.reading() as connection:
            if not sa.inspect(connection).has_table(VERSION_TABLE):
                raise InputError(f"database {database} has no dispatchd tables")
            driver: Any = connection.connection.driver_connection
            driver.backup(copy)
        copy.execute("PRAGMA journal_mode = DELETE")  # one file, which opens on read-only media
        if (verdict := copy.execute("PRAGMA integrity_check").fetchone()[0]) != "ok":
            raise DispatchError(f"database {database} is damaged, and was not copied: {verdict}")
        copy.execute(  # whoever holds it will never give this copy's lease back
            "UPDATE dispatch_fleet "
            "SET lease_holder = NULL, lease_token = NULL, lease_expires_at = NULL"
        )


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
