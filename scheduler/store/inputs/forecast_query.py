"""Running the user's own query for the forecast, on a database that is not ours."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from scheduler.domain.errors import InputError
from scheduler.store.engine.database import Database

_TIMESTAMP = 7  # the type of a column in MariaDB's protocol
_TIME_TYPES = (_TIMESTAMP, 10, 12)  # with DATE and DATETIME


class Queried(NamedTuple):
    rows: list[Sequence[Any]]  # those that have a time
    bad_dates: list[str]  # of the rows whose date no calendar has, such as 0000-00-00


def query_forecast(database: Database, query: str, start: datetime, end: datetime) -> Queried:
    """`start` and `end` are given to the query as wall-clock times."""
    bounds: dict[str, Any] = {}
    for name, moment in (("start", start), ("end", end)):
        wall = moment.replace(tzinfo=None)
        bounds[name] = wall.isoformat(" ") if database.dialect == "sqlite" else wall
    with database.reading() as connection:
        result = connection.execute(sa.text(query), bounds)
        if len(result.keys()) not in (2, 3):
            raise InputError("it must select a time, the demand, and perhaps the reserve")
        time_type = result.cursor.description[0][1]
        rows: list[Sequence[Any]] = [row for row in result if row[0] is not None]
    if database.dialect != "mysql" or time_type not in _TIME_TYPES:
        return Queried(rows, [])
    bad_dates = [row[0] for row in rows if isinstance(row[0], str)]
    rows = [row for row in rows if not isinstance(row[0], str)]
    if time_type == _TIMESTAMP:  # an instant, which the server spells in the session's zone
        rows = [(row[0].replace(tzinfo=UTC), *row[1:]) for row in rows]
    return Queried(rows, bad_dates)
