"""Storing a Q-table as plain arrays, and finding the one that fits a fleet."""

import io
from collections.abc import Sequence
from datetime import datetime

import numpy as np

import solvers
from scheduler.store.engine.database import Connection
from scheduler.store.runs.qtables import read_table_parts, table_trained_at, write_table
from solvers.problem.qtable import QTable
from solvers.problem.units import Unit


def save_table(connection: Connection, fleet: str, units: Sequence[Unit], table: QTable) -> None:
    digest = solvers.table_digest(units)
    buffer = io.BytesIO()
    np.savez(buffer, digest=digest, step_mw=table.step_mw, q=table.q)
    write_table(connection, fleet, digest, buffer.getvalue())


class TableCache:
    """Keeps the stored table in memory for as long as it is the stored one."""

    def __init__(self, fleet: str) -> None:
        self._fleet = fleet
        self._key: tuple[str, datetime | None] | None = None
        self._table: QTable | None = None

    def table_for(self, connection: Connection, units: Sequence[Unit]) -> QTable | None:
        """None if there is no sound table for exactly these units."""
        digest = solvers.table_digest(units)
        key = digest, table_trained_at(connection, self._fleet, digest)
        if self._key != key:
            content = read_table_parts(connection, self._fleet, digest)
            self._table = _unpack(content, digest, units)
            self._key = key
        return self._table


def _unpack(content: bytes, digest: str, units: Sequence[Unit]) -> QTable | None:
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            if arrays["digest"].item() == digest:
                return solvers.lay_out(units, arrays["step_mw"].item(), arrays["q"])
    except Exception:  # a damaged table counts as missing, and is learned again
        pass
    return None
