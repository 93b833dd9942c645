"""Where the forecast is read from: our own table, or a query on the utility's."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

import sqlalchemy as sa

from scheduler.errors import DispatchError
from scheduler.files.tabular.sheets import as_text
from scheduler.planning.demand import is_usable
from scheduler.records import Forecast, Notice
from scheduler.series.hints import Hints, RowError
from scheduler.series.placing import place
from scheduler.series.resampling import resample
from scheduler.series.stamps import read_stamps
from scheduler.settings import Settings
from scheduler.store.database import Database
from scheduler.store.inputs import read_forecast
from scheduler.times import zone_of_flag

# The bounds are wider than the horizon by this much, so that it does not matter how the table
# spells its times, or in which zone the server compares them.
_MARGIN = timedelta(days=1)


class ForecastSource:
    def __init__(self, settings: Settings) -> None:
        self._fleet, self._settings = settings.fleet.name, settings.forecast
        self._seconds = int(settings.schedule.interval.total_seconds())
        self._zone, self._theirs = zone_of_flag(self._settings.timezone), None
        if self._settings.query is not None:
            url = (self._settings.url or settings.database.url).get_secret_value()
            self._theirs = Database(url, key="forecast.url", read_only=True)

    def close(self) -> None:
        if self._theirs is not None:
            self._theirs.close()

    def read(
        self, connection: sa.Connection, first: datetime, last: datetime
    ) -> tuple[dict[datetime, Forecast], list[Notice]]:
        """From `first` to `last`, both included. A query that fails gives no forecast (rule 8)."""
        if self._theirs is None:
            return read_forecast(connection, self._fleet, first, last), []
        try:
            found = self._on_grid(self._ask(self._theirs, first - _MARGIN, last + _MARGIN))
        except (DispatchError, RowError, ValueError) as error:
            return {}, [Notice("forecast_unreadable", f"forecast.query failed: {error}")]
        return {start: row for start, row in found.items() if first <= start <= last}, []

    def _ask(self, database: Database, start: datetime, end: datetime) -> Sequence[Sequence[Any]]:
        bounds: dict[str, Any] = {}
        for name, moment in (("start", start), ("end", end)):
            wall = moment.astimezone(self._zone).replace(tzinfo=None)
            bounds[name] = wall.isoformat(" ") if database.dialect == "sqlite" else wall
        with database.reading() as connection:
            result = connection.execute(sa.text(self._settings.query or ""), bounds)
            if len(result.keys()) not in (2, 3):
                raise ValueError("it must select a time, the demand, and perhaps the reserve")
            return [row for row in result if row[0] is not None]

    def _on_grid(self, rows: Sequence[Sequence[Any]]) -> dict[datetime, Forecast]:
        """Of two rows for one time the later wins, so a query can order by when each was issued."""
        if not rows:
            return {}
        hints = Hints(stamp=self._settings.stamp)
        stamps = read_stamps(
            [as_text(row[0]) for row in rows], None, "", hints, self._seconds, lambda _: None
        )
        placed = place(stamps, self._zone, [True] * len(rows), self._seconds)
        newest = {
            start: row for start, row in zip(placed.starts, rows, strict=True) if start is not None
        }

        def column(number: int) -> dict[datetime, float]:
            mw = {
                t: self._settings.unit.in_mw(_number(row[number]), placed.step)
                for t, row in newest.items()
            }
            spans = {t: (placed.step, value) for t, value in mw.items() if is_usable(value)}
            return resample(spans, self._seconds).mw

        reserve_mw = column(2) if len(rows[0]) == 3 else {}
        return {start: Forecast(mw, reserve_mw.get(start)) for start, mw in column(1).items()}


def _number(value: object) -> float:
    try:
        return float(value) if isinstance(value, int | float | Decimal | str) else math.nan
    except ValueError:
        return math.nan
