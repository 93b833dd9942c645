"""The metrics of the stores."""

from collections.abc import Iterator

from prometheus_client.core import Metric

from scheduler.monitoring.metrics.families import gauges
from scheduler.reports.status.storage import store_states
from scheduler.store.reports.overview import Interval, Overview


def storage_metrics(overview: Overview, last: Interval | None) -> Iterator[Metric]:
    states = store_states(overview, last)
    yield gauges(
        "stored_megawatthours",
        "A store's energy as the last committed interval ends.",
        unit={state.name: state.stored_mwh for state in states},
    )
    yield gauges(
        "store_capacity_megawatthours",
        "The most that a store holds.",
        unit={state.name: state.max_mwh for state in states},
    )
