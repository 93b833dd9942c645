"""What a process does once in real use, and thousands of commands in one process would repeat."""

import functools
from contextlib import contextmanager
from unittest import mock

import sqlalchemy as sa
import typer.main


class _Statements(dict):
    """Compiled SQL. SQLAlchemy keys it by the dialect, of which each command has its own."""

    def get(self, key, default=None):
        return super().get(self._by_dialect_class(key), default)

    def __setitem__(self, key, compiled):
        """With it go the result's columns, which for text or a star depend on the database."""
        if not (isinstance(compiled.statement, sa.TextClause) or "SELECT *" in compiled.string):
            super().__setitem__(self._by_dialect_class(key), compiled)

    @staticmethod
    def _by_dialect_class(key):
        dialect, *rest = key
        return type(dialect), *rest


_statements = _Statements()
_command_tree = functools.cache(typer.main.get_command)


@contextmanager
def shared_between_commands():
    """Within it, the tree of commands is built once, and each SQL statement compiled once."""

    def use_shared(connection):
        connection.execution_options(compiled_cache=_statements)

    sa.event.listen(sa.Engine, "engine_connect", use_shared)
    try:
        with mock.patch.object(typer.main, "get_command", _command_tree):
            yield
    finally:
        sa.event.remove(sa.Engine, "engine_connect", use_shared)
