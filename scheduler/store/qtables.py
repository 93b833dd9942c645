"""A fleet's Q-table: plain arrays, cut into parts that any server accepts."""

import io
from collections.abc import Sequence
from datetime import datetime

import numpy as np
import sqlalchemy as sa

from scheduler.store import tables
from solvers.problem import Unit
from solvers.qlearning.table import QTable, digest, lay_out

_PART_BYTES = 1_000_000
_c = tables.q_table.c


def save_table(connection: sa.Connection, fleet: str, units: Sequence[Unit], table: QTable) -> None:
    """Store a table in place of any other that the fleet has."""
    key, buffer = digest(units), io.BytesIO()
    np.savez(buffer, digest=key, step_mw=table.step_mw, q=table.q)
    connection.execute(sa.select(tables.fleet.c.fleet).filter_by(fleet=fleet).with_for_update())
    connection.execute(tables.q_table.delete().filter_by(fleet=fleet))
    buffer.seek(0)
    for part, content in enumerate(iter(lambda: buffer.read(_PART_BYTES), b"")):
        row = {"fleet": fleet, "digest": key, "part": part, "content": content}
        connection.execute(tables.q_table.insert(), row)


class TableShelf:
    """Keeps the stored table in memory for as long as it is the stored one."""

    def __init__(self, fleet: str) -> None:
        self._fleet = fleet
        self._held: tuple[str, datetime | None] | None = None
        self._table: QTable | None = None

    def table_for(self, connection: sa.Connection, units: Sequence[Unit]) -> QTable | None:
        """None if there is no sound table for exactly these units."""
        key = digest(units)
        own = (_c.fleet == self._fleet) & (_c.digest == key)
        trained_at = connection.scalar(sa.select(_c.trained_at).where(own, _c.part == 0))
        if self._held != (key, trained_at):
            parts = connection.scalars(sa.select(_c.content).where(own).order_by(_c.part))
            self._table, self._held = _unpack(b"".join(parts), key, units), (key, trained_at)
        return self._table


def _unpack(content: bytes, key: str, units: Sequence[Unit]) -> QTable | None:
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            if arrays["digest"].item() == key:
                return lay_out(units, arrays["step_mw"].item(), arrays["q"])
    except Exception:  # a damaged table counts as missing, and is learned again
        pass
    return None
