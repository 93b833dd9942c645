"""What a process does once in real use, and thousands of commands in one process would repeat."""

import functools
import gc

import sqlalchemy as sa
import typer.main

from solvers.pipeline.warmup import warm_up
from solvers.problem.options import Learner, Method, Options


class _Statements(dict):
    """Compiled SQL. SQLAlchemy keys it by the dialect, of which each command has its own."""

    def get(self, key, default=None):
        return super().get(self._shared(key), default)

    def __setitem__(self, key, compiled):
        """With it go the result's columns, which for text or a star depend on the database."""
        if not (isinstance(compiled.statement, sa.TextClause) or "SELECT *" in compiled.string):
            super().__setitem__(self._shared(key), compiled)

    @staticmethod
    def _shared(key):
        dialect, *rest = key
        return type(dialect), *rest


def load_kernels():
    warm_up(*(Options(method, learner=Learner.TRACES, with_starts=True) for method in Method))


def share_between_commands():
    """The tree of commands, and compiled SQL. Nor need the collector search what is loaded."""
    statements = _Statements()
    typer.main.get_command = functools.cache(typer.main.get_command)

    @sa.event.listens_for(sa.Engine, "engine_connect")
    def use_shared(connection):
        connection.execution_options(compiled_cache=statements)

    gc.freeze()
