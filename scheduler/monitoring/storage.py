"""The state of the stores, and its metrics."""

from collections.abc import Iterator
from dataclasses import dataclass

from prometheus_client.core import GaugeMetricFamily, Metric

from scheduler.monitoring.families import labelled
from scheduler.store.overview import Interval, Overview


@dataclass(frozen=True)
class StoreState:
    name: str
    setpoint_mw: float
    stored_mwh: float  # at the interval's end
    max_mwh: float
    last_mwh: float | None  # at the end of the plan


def store_states(overview: Overview, interval: Interval | None) -> list[StoreState]:
    if overview.fleet is None or interval is None:
        return []
    at_end = overview.intervals[-1].stored_mwh
    return [
        StoreState(s.name, interval.setpoints_mw[s.name], mwh, s.max_mwh, at_end.get(s.name))
        for s in overview.fleet.storage
        if (mwh := interval.stored_mwh.get(s.name)) is not None
    ]


def storage_metrics(overview: Overview, last: Interval | None) -> Iterator[Metric]:
    states = store_states(overview, last)
    yield labelled(
        GaugeMetricFamily,
        ("stored_megawatthours", "A store's energy as the last committed interval ends.", "unit"),
        {state.name: state.stored_mwh for state in states},
    )
    yield labelled(
        GaugeMetricFamily,
        ("store_capacity_megawatthours", "The most that a store holds.", "unit"),
        {state.name: state.max_mwh for state in states},
    )
