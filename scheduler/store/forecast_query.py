"""Running the user's own query for the forecast, on a database that is not ours."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from scheduler.domain.errors import InputError
from scheduler.store.database import Database


def query_forecast(
    database: Database, query: str, start: datetime, end: datetime
) -> list[Sequence[Any]]:
    """The rows that have a time. `start` and `end` are given to the query as wall-clock times."""
    bounds: dict[str, Any] = {}
    for name, moment in (("start", start), ("end", end)):
        wall = moment.replace(tzinfo=None)
        bounds[name] = wall.isoformat(" ") if database.dialect == "sqlite" else wall
    with database.reading() as connection:
        result = connection.execute(sa.text(query), bounds)
        if len(result.keys()) not in (2, 3):
            raise InputError("it must select a time, the demand, and perhaps the reserve")
        return [row for row in result if row[0] is not None]
