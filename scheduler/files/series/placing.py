"""From wall-clock times to instants, through the hours that clock changes skip and repeat."""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta, tzinfo
from itertools import pairwise

from scheduler.domain.calendar.times import EPOCH
from scheduler.domain.measures import Stamp
from scheduler.files.cells.tables import indexes_by
from scheduler.files.hints import RowError
from scheduler.files.series.resampling import moment_at
from scheduler.files.series.spelling import DAY
from scheduler.files.series.stamps import HOUR, Stamps, usual_gap
from scheduler.files.series.zones import offset_seconds

_NAIVE_EPOCH = EPOCH.replace(tzinfo=None)
_HALF_A_YEAR = 365.2425 / 2  # in which a clock changes once
_ENOUGH_TO_SHOW_A_STEP = 12  # with so many values, blank rows between them are not holes


@dataclass(eq=False)
class Placed:
    starts: list[int | None]  # seconds since 1970; None for a time that does not exist
    step: int
    clock: "WallClock"
    repeats: list[int] = field(default_factory=list)  # rows put in the second of a repeated hour
    # For a row in a skipped hour: the start of the row an hour later by the clock.
    skipped: dict[int, int] = field(default_factory=dict)

    def misfits(self, values: Sequence[float], rows: Sequence[int]) -> tuple[int, int]:
        """How many values have no time of their own: those other than 0, then all."""

        def count(starts: list[int | None]) -> int:
            return len(starts) - len(set(starts) - {None})

        valued = [row for row in rows if not math.isnan(values[row])]
        other_than_0 = count([self.starts[row] for row in valued if values[row]])
        return other_than_0, count([self.starts[row] for row in valued])

    def take(self, other: "Placed", rows: Sequence[int]) -> None:
        for row in rows:
            self.starts[row] = other.starts[row]
        self.repeats = sorted(set(self.repeats) - set(rows) | set(other.repeats) & set(rows))
        self.skipped |= {row: other.skipped[row] for row in rows if row in other.skipped}


class WallClock:
    def __init__(self, zone: tzinfo | None) -> None:
        self._zone = zone
        self.offsets = functools.cache(self._offsets)

    def _moments(self, wall: int) -> list[datetime]:
        if self._zone is None:
            raise ValueError(
                "the times have no zone; say which with --timezone, such as Europe/Amsterdam or UTC"
            )
        moment = (_NAIVE_EPOCH + timedelta(seconds=wall)).replace(tzinfo=self._zone)
        return [moment, moment.replace(fold=1)]

    def _offsets(self, quarter: int) -> tuple[int, int]:
        """Before and after any change, in a quarter of an hour. The first is less in a gap."""
        before, after = (m.utcoffset() or timedelta() for m in self._moments(quarter * 900))
        return int(before.total_seconds()), int(after.total_seconds())

    def midnight(self, day: int) -> int:
        return day * DAY - self.offsets(day * DAY // 900)[0]

    def tagged(self, wall: int, tag: str) -> int:
        """An abbreviation means what the given zone means by it, if that zone uses it."""
        if self._zone is not None and tag.isalpha() and tag not in ("z", "utc"):
            for moment in self._moments(wall) + self._moments(wall - 2 * HOUR):
                if (moment.tzname() or "").lower() == tag:
                    return wall - int((moment.utcoffset() or timedelta()).total_seconds())
        if (offset := offset_seconds(tag)) is None or abs(offset) > 15 * HOUR:
            raise ValueError(f"{tag.upper()} does not name one zone; say which with --timezone")
        return wall - offset


def place(
    stamps: Stamps, zone: tzinfo | None, values: Sequence[float], interval_seconds: int
) -> Placed:
    """Try each way in which such times are written across a clock change; take the one that fits.

    An end may be a true wall-clock time, or the start's time plus a step. A period's number may
    count the time since midnight, or name a time of day. A value that is missing is NaN.
    """
    clock = WallClock(zone)
    walls = [day * DAY + c.seconds for day, c in zip(stamps.days, stamps.clocks, strict=True)]
    lengths = sorted(c.length for c in stamps.clocks if c.length)
    valued = {wall for wall, value in zip(walls, values, strict=True) if not math.isnan(value)}
    spaced = sorted(valued if len(valued) >= _ENOUGH_TO_SHOW_A_STEP else set(walls))
    step = stamps.step or (lengths[len(lengths) // 2] if lengths else usual_gap(spaced))
    step = step or interval_seconds
    back = step if stamps.stamp == Stamp.END else 0
    ways: list[Callable[[], Placed]] = [lambda: _by_wall(stamps, walls, clock, (back, 0), step)]
    if back:
        ways.append(lambda: _by_wall(stamps, walls, clock, (0, back), step))
    if stamps.step:
        ways.insert(0 if stamps.counts_elapsed else 1, lambda: _by_elapsed(stamps, clock, step))
        ways.append(lambda: _by_position(stamps, clock, step))
    first = ways[0]()
    rows = range(len(walls))
    if not any(first.misfits(values, rows)):
        return first
    tried = [first, *(way() for way in ways[1:])]
    best = min(tried, key=lambda placed: placed.misfits(values, rows))
    if any(best.misfits(values, rows)):  # spring may be written in one way, and autumn in another
        for season in indexes_by(day // _HALF_A_YEAR for day in stamps.days).values():
            fewest = min([best, *tried], key=lambda placed: placed.misfits(values, season))
            best.take(fewest, season)
    return best


def _by_wall(
    stamps: Stamps, walls: list[int], clock: WallClock, back: tuple[int, int], step: int
) -> Placed:
    """`back` is what to take off before and after the zone is applied."""
    placed = Placed([], step, clock)
    doubtful = defaultdict[int, list[int]](list)
    for row, (wall, written) in enumerate(zip(walls, stamps.clocks, strict=True)):
        if written.tag:
            placed.starts.append(clock.tagged(wall, written.tag) - sum(back))
            continue
        before, after = clock.offsets((wall := wall - back[0]) // 900)
        exists = before >= after and written.seconds < DAY + (0 if stamps.step else 1)
        placed.starts.append(wall - before - back[1] if exists else None)
        if before < after:
            placed.skipped[row] = wall - before - back[1]
        if before > after:
            doubtful[wall].append(row)
    is_falling = sum((b < a) - (b > a) for a, b in pairwise(walls)) > 0 if doubtful else False
    for wall, rows in doubtful.items():
        rows = sorted(rows[::-1] if is_falling else rows, key=lambda r: stamps.clocks[r].is_marked)
        marked = [row for row in rows if stamps.clocks[row].is_marked]
        for row in marked if 0 < len(marked) < max(len(rows), 2) else rows[(len(rows) + 1) // 2 :]:
            placed.starts[row] = wall - clock.offsets(wall // 900)[1] - back[1]
            placed.repeats.append(row)
    return placed


def _by_elapsed(stamps: Stamps, clock: WallClock, step: int) -> Placed:
    midnight = clock.midnight
    starts = [midnight(day) + c.seconds for day, c in zip(stamps.days, stamps.clocks, strict=True)]
    pairs = zip(starts, stamps.days, strict=True)
    return Placed(
        [start if start < midnight(day + 1) else None for start, day in pairs], step, clock
    )


def _by_position(stamps: Stamps, clock: WallClock, step: int) -> Placed:
    """A long day with exactly its number of rows, in rising order, however they are numbered."""
    placed = _by_elapsed(stamps, clock, step)
    for day, rows in indexes_by(stamps.days).items():
        starts = range(clock.midnight(day), clock.midnight(day + 1), step)
        written = [stamps.clocks[row].seconds for row in rows]
        if len(rows) == len(starts) != DAY // step and written == sorted(written):
            for row, start in zip(rows, starts, strict=True):
                placed.starts[row] = start
    return placed


def instant_of(clock: WallClock, row: int, wall: int, tag: str) -> datetime:
    """One time by itself, which must exist exactly once."""
    if tag:
        return moment_at(clock.tagged(wall, tag))
    before, after = clock.offsets(wall // 900)
    if before != after:
        fate = "skips" if before < after else "repeats"
        raise RowError(row, f"a clock change {fate} this time; give it with its offset")
    return moment_at(wall - before)
