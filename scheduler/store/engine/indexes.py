"""Keeping PostgreSQL to the indexes."""

from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa

# A plan that cannot avoid what is turned off is costed as huge, which would have it compiled.
_TURNED_OFF = ("enable_sort", "enable_seqscan", "jit")


@contextmanager
def by_index(connection: sa.Connection) -> Iterator[None]:
    """Until it has analysed a table that has grown, it would read or sort all of it each time."""
    _set(connection, "off")
    yield
    _set(connection, "DEFAULT")


def _set(connection: sa.Connection, value: str) -> None:
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql("; ".join(f"SET LOCAL {name} = {value}" for name in _TURNED_OFF))
