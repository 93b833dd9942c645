"""The metrics of a network."""

from collections.abc import Iterator, Sequence

from prometheus_client.core import Metric

from scheduler.monitoring.metrics.families import gauge, gauges
from scheduler.reports.status.lines import binding_lines
from scheduler.store.reports.overview import Interval
from solvers.problem.priority import Kind

_MOST_LABELS = 20


def network_metrics(last: Interval | None, ahead: Sequence[Interval]) -> Iterator[Metric]:
    """Only the dearest lines have labels, and no bus has one, however large the network."""
    flows = [line.first for line in binding_lines([last] if last else [])]
    count = len(flows) if last else None
    yield gauge("binding_lines", "Lines that bind in the last committed interval.", count)
    for name, meaning, value in (
        ("shadow_price", "What one more MW would save an hour on", "shadow_price"),
        ("flow_megawatts", "The flow on", "flow_mw"),
    ):
        yield gauges(
            f"line_{name}",
            f"{meaning} each of the dearest lines that bind.",
            line={flow.line: getattr(flow, value) for flow in flows[:_MOST_LABELS]},
        )
    for end in "lowest", "highest":
        price = getattr(last.bus_prices, end) if last and last.bus_prices else None
        yield gauge(f"{end}_bus_price", f"The {end} in the last committed interval.", price)
    overloads = [v.amount_mw for i in ahead for v in i.violations if v.kind == Kind.OVERLOAD]
    yield gauge(
        "planned_overload_megawatts",
        "The greatest overload of a line in the running interval or any later one.",
        max(overloads, default=0.0) if ahead else None,
    )
