"""The lines that bind, what each costs, and the metrics of a network."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from prometheus_client.core import GaugeMetricFamily, Metric

from scheduler.domain.runs import LineFlow
from scheduler.monitoring.families import gauge, labelled
from scheduler.store.overview import Interval
from solvers.problem.verdict import Kind

_MOST_LABELS = 20


@dataclass
class BindingLine:
    first: LineFlow  # in the first interval in which it binds
    intervals: int = 0
    saving: float = 0.0  # what one more MW of its limits would save in them all


def binding_lines(intervals: Sequence[Interval]) -> list[BindingLine]:
    """The dearest first."""
    found: dict[str, BindingLine] = {}
    for interval in intervals:
        hours = (interval.end - interval.start).total_seconds() / 3600
        for flow in interval.binding_lines:
            line = found.setdefault(flow.line, BindingLine(flow))
            line.intervals += 1
            line.saving += hours * (flow.shadow_price or 0.0)
    return sorted(found.values(), key=lambda line: (-line.saving, line.first.line))


def network_metrics(last: Interval | None, ahead: Sequence[Interval]) -> Iterator[Metric]:
    """Only the dearest lines have labels, and no bus has one, however large the network."""
    flows = [line.first for line in binding_lines([last] if last else [])]
    count = len(flows) if last else None
    yield gauge("binding_lines", "Lines that bind in the last committed interval.", count)
    for name, meaning, value in (
        ("shadow_price", "What one more MW would save an hour on", "shadow_price"),
        ("flow_megawatts", "The flow on", "flow_mw"),
    ):
        yield labelled(
            GaugeMetricFamily,
            (f"line_{name}", f"{meaning} each of the dearest lines that bind.", "line"),
            {flow.line: getattr(flow, value) for flow in flows[:_MOST_LABELS]},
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
