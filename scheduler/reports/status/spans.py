"""Violations, grouped into spans of time."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import chain

from scheduler.store.reports.overview import Interval
from solvers.problem.priority import Kind
from solvers.problem.verdict import TOLERANCE_MW

_OF_BALANCE = (Kind.SHORTFALL, Kind.SURPLUS)


@dataclass(frozen=True)
class ViolationSpan:
    """One limit that gives way in intervals that follow each other."""

    kind: str
    member: str | None  # or a group, line or bus; None for the whole fleet
    start: datetime
    end: datetime
    peak: float  # in the kind's measure
    peak_at: datetime  # the start of the first interval that has it
    intervals: int = 1


def violation_spans(intervals: Iterable[Interval], *, by_bus: bool = False) -> list[ViolationSpan]:
    """In the order of their starts. The intervals must be in time order.

    A shortfall or surplus is that of the whole fleet, unless `by_bus`.
    """
    spans: defaultdict[tuple[str, str | None], list[ViolationSpan]] = defaultdict(list)
    for interval in intervals:
        amounts: defaultdict[tuple[str, str | None], float] = defaultdict(float)
        for violation in interval.violations:
            is_summed = violation.kind in _OF_BALANCE and not by_bus
            amounts[violation.kind, None if is_summed else violation.unit] += violation.amount_mw
        for key, size in amounts.items():
            span = ViolationSpan(*key, interval.start, interval.end, size, peak_at=interval.start)
            if spans[key] and spans[key][-1].end == span.start:
                span = _joined(spans[key].pop(), span)
            spans[key].append(span)
    return sorted(chain.from_iterable(spans.values()), key=lambda span: span.start)


def _joined(first: ViolationSpan, second: ViolationSpan) -> ViolationSpan:
    worse = second if second.peak > first.peak + TOLERANCE_MW else first
    return replace(worse, start=first.start, end=second.end, intervals=first.intervals + 1)
