"""Prometheus metrics. Most come from the database, so they are right on a standby or a restart."""

import time
from collections.abc import Callable, Iterator
from datetime import datetime
from importlib.metadata import version
from itertools import product

from prometheus_client import CollectorRegistry, Counter, Histogram, Info, ProcessCollector
from prometheus_client.core import CounterMetricFamily, Metric
from prometheus_client.registry import Collector

from scheduler.domain.records.inputs import RunKind, RunStatus
from scheduler.monitoring.metrics.costs import cost_metrics
from scheduler.monitoring.metrics.families import gauge, gauges
from scheduler.monitoring.metrics.lines import network_metrics
from scheduler.monitoring.metrics.prices import price_metrics
from scheduler.monitoring.metrics.storage import storage_metrics
from scheduler.monitoring.metrics.switching import switching_metrics
from scheduler.monitoring.observer import ForecastSnapshot, Observer
from scheduler.settings import Settings
from scheduler.store.reports.overview import Interval, Overview
from scheduler.store.reports.totals import Totals
from solvers.problem.options import Method
from solvers.problem.priority import Kind
from solvers.problem.solution import Shortcut, Solution

_SOLVE_BUCKETS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 15, 30, 60, 120, 300)
_OF_LAST_COMMITTED = {  # metric: column of interval_result, and meaning
    "committed_cost": ("cost", "Cost"),
    "demand_megawatts": ("demand_mw", "Demand"),
    "loss_megawatts": ("loss_mw", "Transmission loss"),
    "marginal_price": ("price", "Marginal price of a MWh"),
    "shortfall_megawatts": ("shortfall_mw", "Demand left unserved"),
    "surplus_megawatts": ("surplus_mw", "Output beyond demand"),
    "reserve_megawatts": ("held_reserve_mw", "Spinning reserve held"),
    "reserve_required_megawatts": ("reserve_mw", "Spinning reserve asked for"),
}


class Metrics(Collector):
    def __init__(self, settings: Settings, observer: Observer, leads: Callable[[], bool]) -> None:
        self._settings = settings
        self._observer = observer
        self._leads = leads
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        registry.register(self)
        Info("dispatchd_build", "The program's version and its fleet.", registry=registry).info(
            {"version": version("dispatchd"), "fleet": settings.fleet.name}
        )
        self._solve_seconds = Histogram(
            "dispatchd_solve_duration_seconds",
            "Time taken to find and verify a schedule.",
            ["method"],
            buckets=_SOLVE_BUCKETS,
            registry=registry,
        )
        self._runs = Counter(
            "dispatchd_runs_total",
            "Runs made by this process.",
            ["kind", "status"],
            registry=registry,
        )
        self._database_errors = Counter(
            "dispatchd_database_errors_total", "Failed uses of the database.", registry=registry
        )
        for method in {settings.solver.method, Method.QTABLE, *Shortcut}:
            self._solve_seconds.labels(method)
        for kind, status in product(RunKind, RunStatus):
            self._runs.labels(kind, status)

    def count_run(self, kind: str, status: str) -> None:
        self._runs.labels(kind, status).inc()

    def count_database_error(self) -> None:
        self._database_errors.inc()

    def time_solve(self, solution: Solution) -> None:
        self._solve_seconds.labels(solution.method).observe(solution.solve_seconds)

    def collect(self) -> Iterator[Metric]:
        snapshot = self._observer.snapshot
        now = self._observer.clock()
        overview = snapshot.overview
        yield gauge("leader", "1 if this process holds the fleet's lease.", self._leads())
        is_up = self._observer.health.database_fault() is None
        yield gauge("database_up", "1 if the database answers, and takes writes.", is_up)
        limit = self._settings.solver.options.seconds
        yield gauge("solve_time_limit_seconds", "The time limit of a solve.", limit)
        if snapshot.totals is not None:
            last = overview.latest(now)
            ahead = overview.ahead(now)
            yield from _of_last_committed(last)
            yield from self._of_commitments(overview, now)
            yield from self._of_plan(overview, now)
            yield from self._of_history(snapshot.totals, now)
            yield from switching_metrics(overview, snapshot.totals, now)
            yield from cost_metrics(last, ahead)
            yield from storage_metrics(overview, last)
            yield from price_metrics(overview, now)
            yield from network_metrics(last, ahead)
        if (forecast := self._observer.forecast) is not None:
            yield from self._of_forecast(forecast, now)

    def _of_commitments(self, overview: Overview, now: datetime) -> Iterator[Metric]:
        until = overview.coverage.until(now)
        yield gauge(
            "committed_until_timestamp_seconds",
            "When the commitments ran out, or will, leaving out any after a gap; 0 if none began.",
            until.timestamp() if until else 0,
        )
        yield gauge(
            "running_interval_committed",
            "1 if the running interval has setpoints.",
            overview.coverage.covers(now),
        )
        yield gauge(
            "commitment_overdue_seconds",
            "Time since the next commitment fell due; 0 while its cycle may still be at work.",
            self._observer.overdue_seconds(now),
        )
        yield gauge(
            "commitments_beyond_gap",
            "Intervals that are committed after a gap that is still to come.",
            len(overview.beyond_gap(now)),
        )

    def _of_plan(self, overview: Overview, now: datetime) -> Iterator[Metric]:
        plan = overview.plan
        ahead = overview.ahead(now)
        yield gauge(
            "last_success_timestamp_seconds",
            "When a schedule was last published; 0 if never.",
            plan.published_at.timestamp() if plan else 0,
        )
        yield gauge("schedule_cost", "Cost of the latest plan.", plan.cost if plan else None)
        yield gauge(
            "optimality_gap_ratio",
            "How far the latest plan's cost may be above the least possible.",
            plan.gap if plan else None,
        )
        yield gauge(
            "last_solve_seconds",
            "Time that the latest plan took to find.",
            plan.solve_seconds if plan else None,
        )
        yield gauge(
            "planned_shortfall_megawatts",
            "The greatest shortfall in the running interval or any later one.",
            max((interval.result.shortfall_mw for interval in ahead), default=None),
        )
        kinds = [violation.kind for interval in ahead for violation in interval.violations]
        yield gauges(
            "violations",
            "Limits broken in the running interval and later ones.",
            kind={kind: kinds.count(kind) for kind in Kind},
        )

    def _of_forecast(self, forecast: ForecastSnapshot, now: datetime) -> Iterator[Metric]:
        yield gauge(
            "forecast_age_seconds",
            "Time since the newest forecast for the horizon was issued.",
            max(time.time() - forecast.issued_at.timestamp(), 0) if forecast.issued_at else None,
        )
        yield gauge(
            "forecast_coverage_seconds",
            "How far ahead the forecast runs unbroken, counted to just past the horizon.",
            max((forecast.until - now).total_seconds(), 0) if forecast.until else 0,
        )

    def _of_history(self, totals: Totals, now: datetime) -> Iterator[Metric]:
        yield CounterMetricFamily(
            "dispatchd_missed_cycles_total",
            "Intervals of this fleet that passed without a commitment.",
            value=sum(gap.intervals for gap in self._observer.missed(now)),
        )
        meaning = "Runs of this fleet that published a fallback."
        fallbacks = CounterMetricFamily("dispatchd_fallbacks_total", meaning, labels=["kind"])
        for kind in Shortcut:
            fallbacks.add_metric([kind], totals.fallbacks[kind])
        yield fallbacks


def _of_last_committed(last: Interval | None) -> Iterator[Metric]:
    for name, (column, meaning) in _OF_LAST_COMMITTED.items():
        value = getattr(last.result, column) if last else None
        yield gauge(name, f"{meaning} in the last committed interval.", value)
    yield gauges(
        "unit_setpoint_megawatts",
        "Each unit's setpoint in the last committed interval.",
        unit=last.setpoints_mw if last else {},
    )
