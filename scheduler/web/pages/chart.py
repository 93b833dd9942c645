"""A chart as plain data, which `static/chart.js` draws. Times are in seconds since 1970."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta, tzinfo
from typing import Any, Literal

from scheduler.domain.calendar.times import ceil_to
from scheduler.reports.charts.picture import shortened
from scheduler.reports.status.attention import describe_span
from scheduler.reports.status.spans import ViolationSpan
from scheduler.reports.wording import Clockface
from scheduler.store.reports.overview import Interval
from scheduler.web.pages import words
from solvers.problem.priority import Kind

Values = list[float | None]  # one for each column
_FINEST_TICK = timedelta(minutes=15)  # every zone's offset is a multiple of it
_HOURLY_TICKS_FROM = timedelta(hours=12)
_MOST_MARKS = 200
_MOST_LABELS = 5


@dataclass(frozen=True)
class Series:
    name: str
    style: Literal["band", "line", "thin", "dashed", "dots", "level", "range"]
    colour: str  # a variable of the style sheet
    values: Values
    lower: Values | None = None  # a band's part below zero, or the bottom of a range
    url: str | None = None


@dataclass(frozen=True)
class Panel:
    title: str
    series: Sequence[Series]
    decimals: int
    weight: float = 1.0  # its share of the height


@dataclass(frozen=True)
class Mark:
    start: datetime
    end: datetime
    level: Literal["critical", "warning", "others"]
    text: str  # for the tooltip
    label: str | None  # for above the chart


class Columns:
    """The intervals of a chart, and an empty column for each gap between them."""

    def __init__(self, intervals: Sequence[Interval]) -> None:
        self.intervals = intervals
        self.edges = [intervals[0].start]
        self._columns: list[Interval | None] = []
        for interval in intervals:
            if interval.start > self.edges[-1]:
                self._columns.append(None)
                self.edges.append(interval.start)
            self._columns.append(interval)
            self.edges.append(max(interval.end, self.edges[-1]))

    def of(self, value: Callable[[Interval], float | None]) -> Values:
        return self.spread([value(interval) for interval in self.intervals])

    def spread(self, values: Sequence[float | None]) -> Values:
        """From one value for each interval."""
        remaining = iter(values)
        spread = (next(remaining) if column else None for column in self._columns)
        return [round(v, 4) + 0.0 if v is not None and math.isfinite(v) else None for v in spread]

    @property
    def gaps(self) -> list[Mark]:
        return [
            Mark(start, end, "others", "Not committed", "not committed")
            for start, end, column in zip(self.edges, self.edges[1:], self._columns, strict=False)
            if column is None
        ]

    def headings(self, clock: Clockface) -> list[str]:
        phases = [
            "" if column is None else ", committed" if column.committed else ", advised"
            for column in self._columns
        ]
        spans = zip(self.edges, self.edges[1:], phases, strict=False)
        return [
            f"{clock(start)} to {replace(clock, now=start)(end)}{phase}"
            for start, end, phase in spans
        ]


@dataclass(frozen=True)
class Chart:
    columns: Columns
    panels: Sequence[Panel]
    clock: Clockface
    marks: Sequence[Mark] = ()
    now: datetime | None = None

    def as_data(self) -> dict[str, Any]:
        edges = self.columns.edges
        start, end = edges[0], edges[-1]
        advised = next((row.start for row in self.columns.intervals if not row.committed), None)
        now = self.now and self.now.replace(second=0, microsecond=0)
        return {
            "edges": [edge.timestamp() for edge in edges],
            "times": self.columns.headings(self.clock),
            "ticks": list(_ticks(start, end, self.clock.zone)),
            "now": now.timestamp() if now and start <= now <= end else None,
            "advised_from": advised and advised.timestamp(),
            "marks": [
                asdict(mark)
                | {"start": max(mark.start, start).timestamp()}
                | {"end": min(mark.end, end).timestamp()}
                for mark in [*self.marks, *self.columns.gaps]
                if mark.start < end and mark.end > start
            ],
            "panels": [
                vars(panel) | {"series": list(map(vars, panel.series))} for panel in self.panels
            ],
        }


def _ticks(start: datetime, end: datetime, zone: tzinfo) -> Iterator[dict[str, Any]]:
    """The round local times, of which the browser takes as many as it has room for."""
    moment = ceil_to(start, _FINEST_TICK)
    while moment <= end:
        local = moment.astimezone(zone)
        if local.minute == 0 or end - start < _HOURLY_TICKS_FROM:
            yield {
                "time": moment.timestamp(),
                "minute": 60 * local.hour + local.minute,
                "clock": f"{local:%H:%M}",
                "date": words.short_date(local),
            }
        moment += _FINEST_TICK


def marks_of(spans: Sequence[ViolationSpan], clock: Clockface) -> list[Mark]:
    """Shortfalls first, and then the worst of each other kind: that is the order of the labels."""
    by_size = sorted(spans, key=lambda span: -span.peak)
    worst = {span.kind: span for span in reversed(by_size)}
    by_size.sort(key=lambda span: (span.kind != Kind.SHORTFALL, span is not worst[span.kind]))
    return [
        Mark(
            start=span.start,
            end=span.end,
            level="critical" if span.kind == Kind.SHORTFALL else "warning",
            text=describe_span(span, clock),
            label=_label(span, clock) if k < _MOST_LABELS or span is worst[span.kind] else None,
        )
        for k, span in enumerate(by_size[:_MOST_MARKS])
    ]


def _label(span: ViolationSpan, clock: Clockface) -> str:
    """What and how much, since its place says when."""
    brief = replace(span, member=span.member and shortened(span.member))
    return describe_span(brief, clock).rpartition(" at ")[0]
