"""Metric families, as every collector here makes them."""

from collections.abc import Mapping

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric


def gauge(name: str, meaning: str, value: float | None) -> Metric:
    """A value that is not known has no sample, since 0 would read as a fact."""
    return GaugeMetricFamily(f"dispatchd_{name}", meaning, value=value)


def labelled(
    family: type[GaugeMetricFamily | CounterMetricFamily],
    naming: tuple[str, str, str],
    values: Mapping[str, float],
) -> Metric:
    name, meaning, label = naming
    metric = family(f"dispatchd_{name}", meaning, labels=[label])
    for key, value in values.items():
        metric.add_metric([key], value)
    return metric
