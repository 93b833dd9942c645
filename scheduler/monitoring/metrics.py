"""Prometheus metrics. Gauges come from the database, so they are right after a restart."""

from collections.abc import Iterator
from itertools import product

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from scheduler.records import RunKind, RunStatus
from scheduler.store.overview import Overview
from solvers.solution import Solution

_SOLVE_BUCKETS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 15, 30, 60, 120, 300)


class Metrics(Collector):
    def __init__(self, method: str) -> None:
        self.overview = Overview()
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.registry.register(self)
        self._solve_seconds = Histogram(
            "dispatchd_solve_duration_seconds",
            "Time taken to find and verify a schedule.",
            ["method"],
            buckets=_SOLVE_BUCKETS,
            registry=self.registry,
        )
        self._runs = Counter(
            "dispatchd_runs_total",
            "Runs made by this process.",
            ["kind", "status"],
            registry=self.registry,
        )
        self._solve_seconds.labels(method)
        for kind, status in product(RunKind, RunStatus):
            self._runs.labels(kind, status)

    def count_run(self, kind: str, status: str) -> None:
        self._runs.labels(kind, status).inc()

    def time_solve(self, solution: Solution) -> None:
        self._solve_seconds.labels(solution.method).observe(solution.solve_seconds)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        overview = self.overview
        plan, committed = overview.plan, overview.last_committed
        result = committed and committed.result
        yield _gauge(
            "last_success_timestamp_seconds",
            "When a schedule was last published; 0 if never.",
            plan.published_at.timestamp() if plan else 0,
        )
        yield _gauge("schedule_cost", "Fuel cost of the latest plan.", plan.cost if plan else None)
        yield _gauge(
            "optimality_gap_ratio",
            "How far the latest plan's cost may be above the least possible.",
            plan.gap if plan else None,
        )
        yield _gauge(
            "committed_cost",
            "Fuel cost of the last committed interval.",
            result.cost if result else None,
        )
        yield _gauge(
            "shortfall_megawatts",
            "Demand left unserved in the last committed interval.",
            result.shortfall_mw if result else None,
        )
        setpoints = GaugeMetricFamily(
            "dispatchd_unit_setpoint_megawatts",
            "Each unit's setpoint in the last committed interval.",
            labels=["unit"],
        )
        for unit, mw in committed.setpoints_mw.items() if committed else ():
            setpoints.add_metric([unit], mw)
        yield setpoints


def _gauge(name: str, meaning: str, value: float | None) -> GaugeMetricFamily:
    """A value that is not known has no sample, since 0 would read as a fact."""
    return GaugeMetricFamily(f"dispatchd_{name}", meaning, value=value)
