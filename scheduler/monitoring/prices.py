"""The prices in use, whether their feeds keep up, and their metrics."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from prometheus_client.core import GaugeMetricFamily, Metric

from scheduler.domain.series import SeriesSource
from scheduler.monitoring.families import labelled
from scheduler.store.overview import Interval, Overview

_SOURCES: dict[str, str] = {
    SeriesSource.FORECAST: "its forecast",
    SeriesSource.FILLED: "held over an unusable row",
    SeriesSource.HELD: "held from its last row",
    SeriesSource.REPEATED: "its last day, repeated",
    SeriesSource.FLEET: "the fleet file",
}


@dataclass(frozen=True)
class PriceState:
    name: str
    price: float
    source: str
    given_for: datetime | None

    @property
    def origin(self) -> str:
        return _SOURCES.get(self.source, self.source)

    def held_seconds(self, now: datetime) -> float:
        """How old its row is, if no usable one has come after it."""
        if self.given_for is None or self.source == SeriesSource.FORECAST:
            return 0.0
        return max((now - self.given_for).total_seconds(), 0.0)


def price_states(interval: Interval | None) -> list[PriceState]:
    rows = sorted(interval.prices if interval else [], key=lambda row: row.name)
    return [PriceState(row.name, row.price, row.source, row.given_for) for row in rows]


def price_metrics(overview: Overview, now: datetime) -> Iterator[Metric]:
    """A feed is judged by the next interval to commit, which a fast run keeps up to date."""
    last = overview.latest(now)
    advised = next((i for i in overview.ahead(now) if not i.committed), last)
    fed = [state for state in price_states(advised) if state.source != SeriesSource.FLEET]
    yield labelled(
        GaugeMetricFamily,
        ("price", "Each named price in the last committed interval.", "name"),
        {state.name: state.price for state in price_states(last)},
    )
    yield labelled(
        GaugeMetricFamily,
        ("price_held_seconds", "The age of a price's row, while no later one has come.", "name"),
        {state.name: state.held_seconds(now) for state in fed},
    )
    yield labelled(
        GaugeMetricFamily,
        ("price_repeated", "1 if a price's rows have run out, and its last day repeats.", "name"),
        {state.name: state.source == SeriesSource.REPEATED for state in fed},
    )
