"""Prices and inflow hold until their next row (dispatch rule 17), in a file as in the store."""

from bisect import bisect
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise

from scheduler.files.hints import Say
from scheduler.files.series.resampling import moment_at
from scheduler.files.series.spans import Series, Spans
from scheduler.files.series.spelling import DAY
from scheduler.files.series.stamps import HOUR


class Steps(dict[datetime, float]):
    """Values by their starts, with the time up to which the file speaks for each."""

    def __init__(self, values: Series, ends: Mapping[datetime, datetime]) -> None:
        super().__init__(values)
        self.ends = {start: ends[start] for start in values}

    @classmethod
    def by_interval(cls, values: Series, interval: timedelta) -> "Steps":
        return cls(values, {start: start + interval for start in values})

    @classmethod
    def of(cls, values: Series, spans: Spans, interval: timedelta) -> "Steps":
        if not spans.are_held:
            return cls.by_interval(values, interval)
        starts = sorted(spans.by_start)
        edges = list(map(moment_at, starts))
        if starts:
            edges.append(edges[-1] + (timedelta(seconds=spans.by_start[starts[-1]][0]) or interval))
        return cls(values, dict(pairwise(edges)))

    def over(self, stored: Iterable[datetime]) -> Series:
        """Also a value for each stored row within a step, which would otherwise cut it short."""
        starts = sorted(self)
        within = {}
        for moment in stored:
            if (k := bisect(starts, moment)) and moment < self.ends[starts[k - 1]]:
                within[moment] = self[starts[k - 1]]
        return within | self


def held_through_gaps(spans: Spans, interval_seconds: int, say: Say) -> Spans:
    """Markets leave out rows that are unchanged. A blank, or a whole day left out, is a hole."""
    if spans.are_held:
        return spans
    starts = sorted(spans.by_start)
    blanks = sorted(spans.blanks)
    by_start = {}
    for k, start in enumerate(starts):
        length, value = spans.by_start[start]
        end = start + length
        following = starts[k + 1] if k + 1 < len(starts) else end + DAY
        if following - end >= DAY or bisect(blanks, start) < bisect(blanks, following - 1):
            end += -end % interval_seconds
        elif following > end:
            if following - start > HOUR:
                say("Where rows are left out for less than a day, the value before holds.")
            end = following
        by_start[start] = end - start, value
    return replace(spans, by_start=by_start)
