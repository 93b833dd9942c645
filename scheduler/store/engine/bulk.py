"""Inserting many rows."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import sqlalchemy as sa

_ROWS_AT_ONCE = 20_000  # the server ends a transaction that falls silent for long
_FEW_ROWS = 100


def insert_all(connection: sa.Connection, table: sa.Table, rows: Iterable[dict[str, Any]]) -> None:
    """The rows all have the same keys."""
    remaining = iter(rows)
    while batch := list(itertools.islice(remaining, _ROWS_AT_ONCE)):
        if connection.dialect.name == "postgresql" and len(batch) > _FEW_ROWS:
            _insert_as_arrays(connection, table, batch)
        else:
            connection.execute(table.insert(), batch)


def _insert_as_arrays(
    connection: sa.Connection, table: sa.Table, rows: Sequence[dict[str, Any]]
) -> None:
    """psycopg would send a statement for each row, and the server would plan each anew."""
    columns = [column for column in table.c if column.name in rows[0]]
    arrays = [_array(column, [row[column.name] for row in rows]) for column in columns]
    unnested = sa.func.unnest(*arrays).table_valued(*(column.name for column in columns))
    connection.execute(table.insert().from_select(columns, sa.select(unnested.render_derived())))


def _array(column: sa.Column[Any], values: list[Any]) -> sa.BindParameter[Any]:
    """An array holds one type. A cast to a length would cut a text where the column refuses it."""
    if isinstance(column.type, sa.Float):
        values = [None if value is None else float(value) for value in values]
    kind = sa.Text() if isinstance(column.type, sa.String) else column.type
    return sa.literal(values, sa.ARRAY(kind, dimensions=1))
