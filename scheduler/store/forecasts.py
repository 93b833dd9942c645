"""Where the forecast is read from."""

from datetime import datetime

import sqlalchemy as sa

from scheduler.records import Forecast, Notice
from scheduler.settings import Settings
from scheduler.store.inputs import read_forecast


class ForecastSource:
    def __init__(self, settings: Settings) -> None:
        self._fleet = settings.fleet.name

    def read(
        self, connection: sa.Connection, first: datetime, last: datetime
    ) -> tuple[dict[datetime, Forecast], list[Notice]]:
        return read_forecast(connection, self._fleet, first, last), []

    def close(self) -> None:
        pass
