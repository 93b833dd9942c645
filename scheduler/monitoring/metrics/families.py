"""Metric families, as every collector here makes them."""

from collections.abc import Mapping

from prometheus_client.core import GaugeMetricFamily, Metric


def gauge(name: str, meaning: str, value: float | None) -> Metric:
    """A value that is not known has no sample, since 0 would read as a fact."""
    return GaugeMetricFamily(f"dispatchd_{name}", meaning, value=value)


def gauges(name: str, meaning: str, /, **by_label: Mapping[str, float]) -> Metric:
    """The one keyword names the label, and gives a sample for each of its values."""
    [(label, samples)] = by_label.items()
    metric = GaugeMetricFamily(f"dispatchd_{name}", meaning, labels=[label])
    for key, value in samples.items():
        metric.add_metric([key], value)
    return metric
