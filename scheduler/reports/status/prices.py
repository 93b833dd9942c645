"""The prices in use, and whether their feeds keep up."""

from datetime import datetime

from scheduler.domain.records.runs import IntervalPrice
from scheduler.domain.records.series import SeriesSource
from scheduler.store.reports.overview import Interval

_SOURCES: dict[str, str] = {
    SeriesSource.FORECAST: "its forecast",
    SeriesSource.FILLED: "held over an unusable row",
    SeriesSource.HELD: "held from its last row",
    SeriesSource.REPEATED: "its last day, repeated",
    SeriesSource.FLEET: "the fleet file",
}


class PriceState(IntervalPrice):
    @property
    def source_in_words(self) -> str:
        return _SOURCES.get(self.source, self.source)

    def held_seconds(self, now: datetime) -> float:
        """How old its row is, if no usable one has come after it."""
        if self.given_for is None or self.source == SeriesSource.FORECAST:
            return 0.0
        return max((now - self.given_for).total_seconds(), 0.0)


def price_states(interval: Interval | None) -> list[PriceState]:
    rows = sorted(interval.prices if interval else [], key=lambda row: row.name)
    return [PriceState(**vars(row)) for row in rows]
