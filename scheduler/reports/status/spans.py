"""Violations, grouped into spans of time."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Protocol

from scheduler.domain.records.runs import RecordedViolation
from solvers.problem.verdict import TOLERANCE_MW, Kind

_OF_BALANCE = (Kind.SHORTFALL, Kind.SURPLUS)


class Judged(Protocol):
    """An interval, and the limits that gave way in it."""

    @property
    def start(self) -> datetime: ...
    @property
    def end(self) -> datetime: ...
    @property
    def violations(self) -> Sequence[RecordedViolation]: ...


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


def violation_spans(intervals: Iterable[Judged], *, by_bus: bool = False) -> list[ViolationSpan]:
    """In the order of their starts. The intervals must be in time order.

    A shortfall or surplus is that of the whole fleet, unless `by_bus`.
    """
    found: defaultdict[tuple[str, str | None], list[ViolationSpan]] = defaultdict(list)
    for interval in intervals:
        amounts: defaultdict[tuple[str, str | None], float] = defaultdict(float)
        for each in interval.violations:
            is_summed = each.kind in _OF_BALANCE and not by_bus
            amounts[each.kind, None if is_summed else each.unit] += each.amount_mw
        for key, size in amounts.items():
            own, span = (
                found[key],
                ViolationSpan(*key, interval.start, interval.end, size, interval.start),
            )
            if own and own[-1].end == span.start:
                span = _joined(own.pop(), span)
            own.append(span)
    return sorted((span for own in found.values() for span in own), key=lambda span: span.start)


def _joined(first: ViolationSpan, second: ViolationSpan) -> ViolationSpan:
    worse = second if second.peak > first.peak + TOLERANCE_MW else first
    return replace(worse, start=first.start, end=second.end, intervals=first.intervals + 1)
