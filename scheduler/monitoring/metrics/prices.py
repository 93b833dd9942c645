"""The metrics of the prices in use."""

from collections.abc import Iterator
from datetime import datetime

from prometheus_client.core import Metric

from scheduler.domain.records.series import SeriesSource
from scheduler.monitoring.metrics.families import gauges
from scheduler.reports.status.prices import price_states
from scheduler.store.reports.overview import Overview


def price_metrics(overview: Overview, now: datetime) -> Iterator[Metric]:
    """A feed is judged by the next interval to commit, which a fast run keeps up to date."""
    last = overview.latest(now)
    advised = next((i for i in overview.ahead(now) if not i.committed), last)
    fed = [state for state in price_states(advised) if state.source != SeriesSource.FLEET]
    yield gauges(
        "price",
        "Each named price in the last committed interval.",
        name={state.name: state.price for state in price_states(last)},
    )
    yield gauges(
        "price_held_seconds",
        "The age of a price's row, while no later one has come.",
        name={state.name: state.held_seconds(now) for state in fed},
    )
    yield gauges(
        "price_repeated",
        "1 if a price's rows have run out, and its last day repeats.",
        name={state.name: state.source == SeriesSource.REPEATED for state in fed},
    )
