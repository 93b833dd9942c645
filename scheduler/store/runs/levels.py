"""The level that each store's energy is counted from, and the level that it aims at."""

from collections.abc import Collection
from datetime import datetime

import sqlalchemy as sa

from scheduler.domain.records.inputs import Level
from scheduler.store.schema import tables

_c = tables.store_origin.c


def read_levels(
    connection: sa.Connection, fleet: str, stores: Collection[str], by: datetime
) -> dict[str, Level]:
    """The newest run's, passing over any that a run out of turn has left for a later time."""
    query = sa.select(_c.unit, _c.known_at, _c.known_mwh).where(_c.known_at <= by)
    last_run = sa.select(tables.fleet.c.last_run_id).filter_by(fleet=fleet).scalar_subquery()
    rows = list(connection.execute(query.where(_c.run_id == last_run)))
    for name in set(stores) - {row.unit for row in rows}:
        of_store = query.where(_c.fleet == fleet, _c.unit == name)
        rows += connection.execute(of_store.order_by(_c.run_id.desc()).limit(1))
    return {name: Level(at, mwh) for name, at, mwh in rows if name in stores}


def read_aims(connection: sa.Connection, run_id: int) -> dict[str, float]:
    """Of a run whose horizon was cut short."""
    query = sa.select(_c.unit, _c.aim_mwh).where(_c.run_id == run_id, _c.aim_mwh.is_not(None))
    return {row.unit: row.aim_mwh for row in connection.execute(query)}
