"""Where the forecast is read from: our own table, or a query on the utility's."""

from datetime import datetime, timedelta

from scheduler.domain.calendar.times import zone_of_flag
from scheduler.domain.errors import DispatchError
from scheduler.domain.records.inputs import Forecast, Notice
from scheduler.files.hints import RowError
from scheduler.files.queried import forecast_from_rows
from scheduler.settings import Settings
from scheduler.store.engine.database import Connection, Database
from scheduler.store.inputs.feeds import read_forecast
from scheduler.store.inputs.forecast_query import query_forecast

# The bounds are wider than the horizon by this much, so that it does not matter how the table
# spells its times, or in which zone the server compares them.
_MARGIN = timedelta(days=1)


class ForecastSource:
    def __init__(self, settings: Settings) -> None:
        self._fleet = settings.fleet.name
        self._settings = settings.forecast
        self._seconds = int(settings.schedule.interval.total_seconds())
        self._zone = zone_of_flag(self._settings.timezone)
        self._theirs = None
        if self._settings.query is not None:
            url = (self._settings.url or settings.database.url).get_secret_value()
            self._theirs = Database(
                url,
                key="forecast.url",
                read_only=True,
                is_foreign=True,
                timeout_seconds=settings.database.timeout_seconds,
            )

    def close(self) -> None:
        if self._theirs is not None:
            self._theirs.close()

    def read(
        self, connection: Connection, first: datetime, last: datetime
    ) -> tuple[dict[datetime, Forecast], list[Notice]]:
        """From `first` to `last`, both included. A query that fails gives no forecast (rule 8)."""
        if self._theirs is None:
            return read_forecast(connection, self._fleet, first, last), []
        try:
            start, end = (t.astimezone(self._zone) for t in (first - _MARGIN, last + _MARGIN))
            rows, bad_dates = query_forecast(self._theirs, self._settings.query or "", start, end)
            forecast = forecast_from_rows(rows, self._settings, self._seconds)
        except (DispatchError, RowError, ValueError) as error:
            return {}, [Notice("forecast_unreadable", f"forecast.query failed: {error}")]
        notices = [
            Notice("forecast_off_grid", f"forecast.query gave rows dated {date}, which are ignored")
            for date in sorted({text[:10] for text in bad_dates})
        ]
        return {t: row for t, row in forecast.items() if first <= t <= last}, notices
