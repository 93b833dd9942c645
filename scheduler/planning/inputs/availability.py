"""Each member's limits over time, from outages, derates, minimums and caps.

At each moment the newest issue that gives a limit sets it, and of its rows the tightest. A file
that has coal out from 11:00 to 12:00, and derated to 300 MW all day, so gives 300, 0 and 300.
An operator's rows are a layer above those: each holds until its covered end.
A forecast of the weather is averaged first, as `weather` explains.
"""

import bisect
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby
from typing import NamedTuple

import numpy as np

from scheduler.domain.calendar.times import EPOCH, FOREVER, iso
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.fleet.unit_keys import UnitKeys
from scheduler.domain.measures import NOISE_RATIO, is_usable
from scheduler.domain.records.inputs import Availability, Limit, Notice, Span
from scheduler.planning.inputs import weather
from solvers.problem.arrays import Bools, Floats
from solvers.problem.verdict import TOLERANCE_MW

_NO_LIMIT = {"min_mw": 0.0, "max_mw": np.inf}


class Rating(NamedTuple):
    min_mw: float
    max_mw: float
    takes_minimum: bool = False
    follows_weather: bool = False


class Stretch(NamedTuple):
    """A time in which one issue sets one limit."""

    start: datetime
    end: datetime
    mw: float
    issued_at: datetime | None  # None where it stands in for an unusable value


@dataclass(frozen=True, eq=False)
class Timeline:
    """One unit's limits between K + 1 moments, which are in seconds since the epoch."""

    moments: Floats
    min_mw: Floats  # (K,)
    max_mw: Floats  # (K,): 0 on outage
    is_unknown: Bools  # (K,): where a further cap was given, but nothing tells what it is
    issued: Mapping[Limit, Floats]  # (K,): when the row that sets each was; -inf if none does

    @property
    def times(self) -> list[datetime]:
        return [EPOCH + timedelta(seconds=seconds) for seconds in self.moments.tolist()]

    def outages(self) -> list[Span]:
        changes = np.flatnonzero(np.diff(self.max_mw == 0, prepend=False, append=False))
        times = [EPOCH + timedelta(seconds=self.moments[k]) for k in changes]
        return [Span(start, end) for start, end in zip(times[::2], times[1::2], strict=True)]


@dataclass(frozen=True, eq=False)
class AvailableRange:
    """The tightest of any moment in each interval. The arrays have shape (T, M)."""

    min_mw: Floats
    max_mw: Floats
    is_unknown: Bools  # where there is a further cap that could not be read


class Available:
    """The limits of a fleet's units, stores and ties within a span of time."""

    _WHAT = "unit"

    def __init__(
        self,
        rows: Iterable[Availability],
        fleet: Fleet,
        span: Span,
        interval: timedelta | None = None,
    ) -> None:
        """With an `interval`, a forecast of the weather counts by its mean in each."""
        self._interval = interval
        self.ratings = self._ratings(fleet)
        self._notices: dict[tuple[str, str, str], Notice] = {}
        self._rows: defaultdict[str, list[Availability]] = defaultdict(list)
        for row in rows:
            if row.unit not in self.ratings:
                text = f"is ignored: there is no such {self._WHAT} in the fleet"
                self._note(f"unknown_{self._WHAT}", row, text)
            elif row.ends_at is not None and row.ends_at < row.starts_at:
                self._note("bad_availability", row, "is ignored: it ends before it starts")
            else:
                self._rows[row.unit].append(row)
                if row.min_mw and not self.ratings[row.unit].takes_minimum:
                    self._note("bad_availability", row, "has a min_mw, which only a unit takes")
        self._timelines = {name: self._timeline(name, span) for name in self._rows}

    @staticmethod
    def _ratings(fleet: Fleet) -> dict[str, Rating]:
        """In the order of the columns of the limits."""
        return {
            **{
                unit.name: Rating(
                    unit.min_mw, unit.max_mw, takes_minimum=True, follows_weather=bool(unit.weather)
                )
                for unit in fleet.units
            },
            **{member.name: Rating(0.0, member.rated_mw) for member in fleet.two_way_members},
        }

    @property
    def notices(self) -> list[Notice]:
        return list(self._notices.values())

    def outages(self, unit: str) -> list[Span]:
        return self._timelines[unit].outages() if unit in self._timelines else []

    def caps(self, unit: str) -> list[tuple[datetime, float]]:
        """Each cap that is known, and from when."""
        if (timeline := self._timelines.get(unit)) is None:
            return []
        return list(zip(timeline.times, timeline.max_mw.tolist(), strict=False))

    def stretches(self, unit: str, limit: Limit) -> list[Stretch]:
        """Where a limit is set, in time order. One that is under way starts when its row did."""
        if (timeline := self._timelines.get(unit)) is None:
            return []
        times = timeline.times
        rows = [row for row in self._rows[unit] if row.gives(limit)]
        issues = {row.issue.timestamp(): row.issued_at for row in rows}
        stretches = []
        values = zip(
            getattr(timeline, limit).tolist(), timeline.issued[limit].tolist(), strict=True
        )
        for (mw, issued), same in groupby(enumerate(values), key=lambda pair: pair[1]):
            parts = [k for k, _ in same]
            start, end = times[parts[0]], times[parts[-1] + 1]
            issued_at = issues.get(issued)
            if parts[0] == 0:
                setting = (r for r in rows if r.issued_at == issued_at and r.starts_at <= start)
                start = max((row.starts_at for row in setting), default=start)
            if mw != _NO_LIMIT[limit]:
                stretches.append(Stretch(start, end, mw, issued_at))
        return stretches

    def limits(self, start: datetime, interval: timedelta, count: int) -> AvailableRange:
        shape = count, len(self.ratings)
        limits = AvailableRange(np.zeros(shape), np.full(shape, np.inf), np.zeros(shape, bool))
        edges = start.timestamp() + interval.total_seconds() * np.arange(count + 1)
        for i, name in enumerate(self.ratings):
            if (timeline := self._timelines.get(name)) is None:
                continue
            cuts = np.union1d(edges, timeline.moments.clip(edges[0], edges[-1]))[:-1]
            part = np.searchsorted(timeline.moments, cuts, side="right") - 1
            firsts = np.searchsorted(cuts, edges[:-1])
            limits.min_mw[:, i] = np.maximum.reduceat(timeline.min_mw[part], firsts)
            limits.max_mw[:, i] = np.minimum.reduceat(timeline.max_mw[part], firsts)
            limits.is_unknown[:, i] = np.logical_or.reduceat(timeline.is_unknown[part], firsts)
        return limits

    def _note(self, kind: str, row: Availability, text: str) -> None:
        """Once for each unit and cause, since a series can repeat a fault in every row."""
        message = f"the availability of {row.unit!r} from {iso(row.starts_at)} {text}"
        self._notices.setdefault((kind, row.unit, text), Notice(kind, message, unit=row.unit))

    def _timeline(self, name: str, span: Span) -> Timeline:
        unit = self.ratings[name]
        rows = self._rows[name]
        times = [t for row in rows for t in (row.starts_at, row.ends_at) if t is not None]
        inside = [t.timestamp() for t in times if span.start < t < span.end]
        moments = np.unique([span.start.timestamp(), *inside, span.end.timestamp()])
        averaged_over = self._interval if unit.follows_weather else None
        if averaged_over:
            moments = weather.with_edges(moments, averaged_over)
        fed = [row for row in rows if not row.is_operators]
        min_mw, min_issued = self._in_force(unit, fed, "min_mw", moments)
        max_mw, max_issued = self._in_force(unit, fed, "max_mw", moments)
        is_unknown = np.isnan(max_mw)
        max_mw[is_unknown] = np.inf
        if averaged_over:
            is_forecast = weather.set_by_forecast(fed, moments, max_issued)
            range_mw = unit.min_mw, unit.max_mw
            max_mw = weather.averaged(max_mw, is_forecast, moments, averaged_over, range_mw)
        for row in (row for row in rows if row.is_operators):
            max_mw = np.minimum(max_mw, self._in_force(unit, [row], "max_mw", moments)[0])
        issued: dict[Limit, Floats] = {"min_mw": min_issued, "max_mw": max_issued}
        return Timeline(moments, np.nan_to_num(min_mw), max_mw, is_unknown, issued)

    def _in_force(
        self, unit: Rating, rows: Sequence[Availability], limit: Limit, moments: Floats
    ) -> tuple[Floats, Floats]:
        """One limit between the moments, and its issue. An unusable value never widens it."""
        none = _NO_LIMIT[limit]
        tighter = np.maximum if limit == "min_mw" else np.minimum
        mw = np.full(len(moments) - 1, none)
        issue = np.full(len(moments) - 1, -np.inf)
        doubted = issue.copy()  # the issue of the newest unusable value
        bounds = moments.tolist()
        giving = [row for row in rows if row.gives(limit)]
        for row, end in _until_replaced(
            giving, lambda row: row.is_usable_as(limit) or _is_noise(unit, getattr(row, limit))
        ):
            first = bisect.bisect_left(bounds, row.starts_at.timestamp())
            if first >= (last := min(bisect.bisect_left(bounds, end.timestamp()), len(mw))):
                continue
            covered = slice(first, last)
            issued = row.issue.timestamp()
            if (value := self._value(unit, row, limit)) is None:
                doubted[covered] = issued
            elif last - first == 1 and issue[first] != issued:  # as in a series, and far quicker
                mw[first] = value
                issue[first] = issued
            else:
                mw[covered] = np.where(issue[covered] == issued, tighter(mw[covered], value), value)
                issue[covered] = issued
        is_doubted = np.isfinite(doubted) & (doubted >= issue)
        runs = np.flatnonzero(np.diff(is_doubted, prepend=False, append=False)).reshape(-1, 2)
        for first, last in runs:
            beside = tighter.reduce([*mw[first - 1 : first], *mw[last : last + 1]], initial=none)
            known = tighter(mw[first:last], beside)
            mw[first:last] = np.where(known == none, np.nan, known)
        return mw, issue

    def _value(self, unit: Rating, row: Availability, limit: Limit) -> float | None:
        """None if it is unusable. A cap that the unit cannot run under is an outage."""
        mw: float | None = getattr(row, limit)
        if mw is None:
            return _NO_LIMIT[limit]
        if _is_noise(unit, mw):
            self._note("bad_availability", row, f"has a {limit} just below 0, which is taken as 0")
            return 0.0
        if not is_usable(mw):
            text = f"has an unusable {limit}; the tightest limit around it holds in its place"
            self._note("bad_availability", row, text)
            return None
        if limit == "max_mw" and 0 < mw < unit.min_mw - TOLERANCE_MW:
            text = f"is under its minimum of {unit.min_mw:g} MW, so it cannot run"
            self._note("derated_below_minimum", row, text)
            return 0.0
        return max(mw, unit.min_mw) if limit == "max_mw" and mw else mw


def _is_noise(unit: Rating, mw: float) -> bool:
    return -NOISE_RATIO * unit.max_mw <= mw < 0


def may_be_outage(unit: UnitKeys, row: Availability) -> bool:
    """False only where it is certain, without a look at the other rows, that it is none."""
    return row.max_mw is not None and not (
        is_usable(row.max_mw) and row.max_mw >= unit.min_mw and row.max_mw > 0
    )


def _until_replaced(
    rows: Sequence[Availability], is_usable_row: Callable[[Availability], bool]
) -> list[tuple[Availability, datetime]]:
    """Each row and its end, the oldest issue first.

    An open-ended row ends where a usable one starts that is newer, or as new and later.
    """
    ended = []
    newer_from = FOREVER
    ordered = sorted(rows, key=lambda row: (row.issue, row.starts_at), reverse=True)
    for _, group in groupby(ordered, key=lambda row: (row.issue, row.starts_at)):
        together = list(group)
        ended += [(row, row.ends_at or newer_from) for row in together]
        if any(row.ends_at is None and is_usable_row(row) for row in together):
            newer_from = min(newer_from, together[0].starts_at)
    return ended[::-1]


def lifted_outages(
    stored: Sequence[Availability], new: Sequence[Availability], fleet: Fleet, span: Span
) -> list[tuple[str, Span]]:
    """Where a unit is out by the stored rows, and no longer once the new ones are added."""
    before = Available(stored, fleet, span)
    after = Available([*stored, *new], fleet, span)
    lifted = []
    for unit in dict.fromkeys(row.unit for row in new):
        ends = [
            span.start,
            *(t for out in after.outages(unit) for t in (out.start, out.end)),
            span.end,
        ]
        for out in before.outages(unit):
            first = bisect.bisect_right(ends, out.start) // 2
            for start, end in zip(ends[2 * first :: 2], ends[2 * first + 1 :: 2], strict=True):
                if start >= out.end:
                    break
                if max(start, out.start) < min(end, out.end):
                    lifted.append((unit, Span(max(start, out.start), min(end, out.end))))
    return lifted
