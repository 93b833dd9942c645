"""The metrics of starts and stops."""

from collections.abc import Iterator
from datetime import datetime

from prometheus_client.core import CounterMetricFamily, Metric

from scheduler.domain.records.events import Event, Trip
from scheduler.monitoring.metrics.families import gauge, gauges
from scheduler.store.reports.overview import Overview
from scheduler.store.reports.totals import Totals


def switching_metrics(overview: Overview, totals: Totals, now: datetime) -> Iterator[Metric]:
    last = overview.latest(now)
    coming = overview.coming_events(now)
    statuses = last.statuses if last else {}
    yield gauge(
        "units_online",
        "Units that are on in the last committed interval.",
        sum(status.online for status in statuses.values()) if last else None,
    )
    yield gauges(
        "unit_online",
        "1 if a switchable unit is on in the last committed interval.",
        unit={name: statuses[name].online for name in overview.switchable if name in statuses},
    )
    yield gauges(
        "coming_events",
        "Starts and stops that are committed or planned from now on.",
        event={kind: sum(event.event == kind for event in coming) for kind in Event},
    )
    for kind in Event:
        yield gauges(
            f"unit_next_{kind}_timestamp_seconds",
            f"When a unit is next to {kind}.",
            unit={
                e.unit: e.interval_start.timestamp() for e in reversed(coming) if e.event == kind
            },
        )
    for name, kind_of_trip, meaning in (
        ("failed_starts", Trip.STARTING, "Starts that telemetry showed to have failed."),
        ("unit_trips", Trip.RUNNING, "Trips of running units that only telemetry showed."),
    ):
        yield CounterMetricFamily(f"dispatchd_{name}_total", meaning, totals.trips[kind_of_trip])
