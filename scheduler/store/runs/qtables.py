"""A fleet's Q-table, as bytes cut into parts that any server accepts."""

from datetime import datetime

import sqlalchemy as sa

from scheduler.store.inputs.actions import take_turn
from scheduler.store.schema import tables

_PART_BYTES = 1_000_000
_c = tables.q_table.c


def write_table(connection: sa.Connection, fleet: str, digest: str, content: bytes) -> None:
    """Store a table in place of any other that the fleet has."""
    take_turn(connection, fleet)
    connection.execute(tables.q_table.delete().filter_by(fleet=fleet))
    for part, at in enumerate(range(0, len(content), _PART_BYTES)):
        row = {"fleet": fleet, "digest": digest, "part": part}
        connection.execute(
            tables.q_table.insert(), row | {"content": content[at : at + _PART_BYTES]}
        )


def table_trained_at(connection: sa.Connection, fleet: str, digest: str) -> datetime | None:
    query = sa.select(_c.trained_at).filter_by(fleet=fleet, digest=digest, part=0)
    trained_at: datetime | None = connection.scalar(query)
    return trained_at


def read_table_parts(connection: sa.Connection, fleet: str, digest: str) -> bytes:
    query = sa.select(_c.content).filter_by(fleet=fleet, digest=digest).order_by(_c.part)
    return b"".join(connection.scalars(query))
