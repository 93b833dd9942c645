"""A price or inflow over time (dispatch rule 17).

Gas has rows of 30 at 06:00 and 36 at 10:30. It is the fleet file's number until 06:00, 33 in the
hour from 10:00, and 36 ever after. Had its last day a row in every hour, that day would repeat,
by the local clock: a peak at 18:00 is at 18:00 after a clock change too.
"""

import bisect
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, tzinfo

from scheduler.domain.calendar.times import FOREVER, HOUR, iso
from scheduler.domain.records.inputs import Notice, Span
from scheduler.domain.records.series import Rows, SeriesSource, Usable

_DAY = timedelta(days=1)
_FEWEST_HOURS = 23  # in a local day


class Series:
    def __init__(self, rows: Rows, usable: Usable, otherwise: float, zone: tzinfo = UTC) -> None:
        """Step k of the series runs up to row k. So step 0 is before any row."""
        self._zone = zone
        self._starts = sorted(rows)
        self._values = [otherwise]
        self._is_filled = [False]
        self._given_for: list[datetime | None] = [None]
        for start in self._starts:
            value = rows[start]
            self._is_filled.append(not usable.holds(value))
            self._values.append(value if usable.holds(value) else self._values[-1])
            self._given_for.append(start if usable.holds(value) else self._given_for[-1])
        self._repeats_from = self._end_of_hourly_day() or FOREVER + _DAY

    def _end_of_hourly_day(self) -> datetime | None:
        if len(self._starts) < _FEWEST_HOURS:
            return None
        end = self._starts[-1] + min(self._starts[-1] - self._starts[-2], HOUR)
        hours = min((end - self._moment(self._wall(end) - _DAY)) // HOUR, 24)
        last_day = self._starts[bisect.bisect_left(self._starts, end - hours * HOUR) :]
        return end if len({(start - end) // HOUR for start in last_day}) == hours else None

    def _wall(self, moment: datetime) -> datetime:
        return moment.astimezone(self._zone).replace(tzinfo=None)

    def _moment(self, wall: datetime) -> datetime:
        """Of a time that the clock shows twice, the first. Of one that it skips, an hour before."""
        return min(wall.replace(tzinfo=self._zone, fold=fold).astimezone(UTC) for fold in (0, 1))

    def _in_last_day(self, at: datetime) -> tuple[datetime, timedelta]:
        """When the clock showed the same then, and how long it is until either clock can change."""
        wall = self._wall(at)
        days = (wall - self._wall(self._repeats_from)) // _DAY + 1
        like = self._moment(wall - days * _DAY)
        if like < self._starts[0]:  # the rows cover only 24 hours of a longer day
            like += HOUR
        return like, HOUR - (wall - wall.replace(minute=0, second=0, microsecond=0))

    def _steps(self, span: Span) -> Iterator[tuple[int, timedelta]]:
        """Each step within a span, and how long it lasts there."""
        at = span.start
        end = self._repeats_from
        while at < span.end:
            like, longest = (at, span.length) if at < end else self._in_last_day(at)
            step = bisect.bisect_right(self._starts, like)
            until = self._starts[step] if step < len(self._starts) else end
            length = min(until - like, longest, span.end - at)
            yield step, length
            at += length

    def mean(self, span: Span) -> float:
        steps = [(self._values[step], length) for step, length in self._steps(span)]
        if all(value == steps[0][0] for value, _ in steps):
            return steps[0][0]
        return sum(value * (length / span.length) for value, length in steps)

    def source(self, span: Span) -> tuple[SeriesSource, datetime | None]:
        """Where the value at a span's start came from, and the start of that row."""
        step, _ = next(self._steps(span))
        if span.start >= self._repeats_from:
            source = SeriesSource.REPEATED
        elif self._is_filled[step]:
            source = SeriesSource.FILLED
        elif step == 0:
            source = SeriesSource.FLEET
        else:
            is_past = span.start >= self._starts[-1] + HOUR
            source = SeriesSource.HELD if is_past else SeriesSource.FORECAST
        return source, self._given_for[step]

    def notices(self, kind: str, name: str, span: Span) -> list[Notice]:
        """`kind` is the word for what it is a series of."""
        notices = []
        what = f"the {kind} of {name!r}"
        if filled := sorted({step for step, _ in self._steps(span) if self._is_filled[step]}):
            start = self._starts[filled[0] - 1]
            more = len(filled) - 1
            before = "the row before" if self._given_for[filled[0]] else "the fleet file"
            message = (
                f"{what} for {iso(start)} is unusable; taken as {self._values[filled[0]]:g}, "
                f"from {before}{f', and likewise for {more} more' if more else ''}"
            )
            notices.append(Notice(f"bad_{kind}", message, start, name))
        if span.end > (end := self._repeats_from):
            message = f"{what} is known only until {iso(end)}, so its last day repeats"
            notices.append(Notice(f"{kind}_repeated", message, max(end, span.start), name))
        return notices
