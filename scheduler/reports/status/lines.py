"""The lines that bind, and what each costs."""

from collections.abc import Sequence
from dataclasses import dataclass

from scheduler.domain.records.runs import LineFlow
from scheduler.store.reports.overview import Interval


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
