"""The metrics of cost by part, CO2 and curtailment."""

from collections.abc import Iterator, Sequence

from prometheus_client.core import Metric

from scheduler.monitoring.metrics.families import gauge, gauges
from scheduler.reports.status.costs import Account
from scheduler.store.reports.overview import Interval


def cost_metrics(last: Interval | None, ahead: Sequence[Interval]) -> Iterator[Metric]:
    for name, intervals, when in (
        ("committed", [last] if last else [], "in the last committed interval"),
        ("planned", ahead, "from the running interval to the end of the plan"),
    ):
        account = Account.of(intervals) if intervals else None
        yield gauges(
            f"{name}_part_cost",
            f"Each part of the cost {when}.",
            part=account.cost_parts if account else {},
        )
        yield gauge(
            f"{name}_co2_tonnes", f"CO2 emitted {when}.", account.co2_t if account else None
        )
    yield gauge(
        "curtailed_megawatts",
        "Wind and sun left unused in the last committed interval.",
        last.result.curtailed_mw if last else None,
    )
    yield gauge(
        "planned_curtailed_megawatthours",
        "Wind and sun left unused from the running interval to the end of the plan.",
        Account.of(ahead).curtailed_mwh if ahead else None,
    )
