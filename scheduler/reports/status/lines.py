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
    lines: dict[str, BindingLine] = {}
    for interval in intervals:
        for flow in interval.binding_lines:
            line = lines.setdefault(flow.line, BindingLine(flow))
            line.intervals += 1
            line.saving += interval.hours * (flow.shadow_price or 0.0)
    return sorted(lines.values(), key=lambda line: (-line.saving, line.first.line))
