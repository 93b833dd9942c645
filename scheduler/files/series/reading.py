"""From a file to the value over each span of time: the one path that every series takes."""

import functools
import math
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import groupby, pairwise

from scheduler.domain.errors import InputError
from scheduler.domain.measures import MAX_MW, Stamp
from scheduler.domain.times import EPOCH, iso, zone_of_flag
from scheduler.files.hints import Hints, RowError
from scheduler.files.series.columns import Columns, TimeColumns, figure_columns, find_times
from scheduler.files.series.finding import find_table, is_number
from scheduler.files.series.placing import Placed, place
from scheduler.files.series.resampling import resample
from scheduler.files.series.reshaping import (
    HOUR_VALUES,
    with_dates_written,
    with_hours_down,
    without_totals,
)
from scheduler.files.series.spelling import DAY, day_order, split
from scheduler.files.series.stamps import HOUR, Stamps
from scheduler.files.series.times import has_only_dates, stamp_of_twin, stamps_of
from scheduler.files.series.values import read_numbers
from scheduler.files.series.zones import zone_for
from scheduler.files.tabular.headings import spaced
from scheduler.files.tabular.quantities import Unit
from scheduler.files.tabular.sheets import Sheet, cell
from scheduler.files.tabular.tables import Table, say_list

Say = Callable[[str], None]
Series = dict[datetime, float]
_RUN_OF_GAPS, _MAX_PRICE = 12, 1e12


@dataclass(frozen=True)
class Kind:
    """What a series is of."""

    noun: str
    likely: str  # the words of a heading that says so
    unlikely: str  # those of one that says otherwise
    is_price: bool = False  # and so may be negative
    holds: bool = False  # whether a value holds until the next, however far off that is


@dataclass(frozen=True, eq=False)
class Spans:
    by_start: dict[int, tuple[int, float]]  # the length and the value; times are in seconds
    are_held: bool  # whether each lasts until the next, which is more than an hour away


class SeriesFile:
    """A table with a row for each time, whose columns of times are known."""

    def __init__(
        self,
        sheets: Sequence[Sheet],
        hints: Hints,
        say: Say,
        is_name: Callable[[str], object] = lambda _: False,
    ) -> None:
        """`is_name` tells the headings that name a series, and so are not of times."""
        self.say = functools.cache(say)  # once, however many series there are
        table = without_totals(find_table(sheets, hints, self.say).where(hints), self.say)
        self.table = table = with_hours_down(table, hints, self.say)
        values = {table.column(name, "--column") for name in hints.columns} | table.ignored(hints)
        values |= {
            c
            for c, heading in enumerate(table.header)
            if is_name(heading) or heading == HOUR_VALUES
        }
        self.times = find_times(columns := Columns(table), hints, values)
        self.hints = replace(hints, stamp=stamp_of_twin(columns, self.times, hints))
        self._stamps: dict[object, Stamps] = {}
        self._placed: dict[object, Placed] = {}

    def chosen_columns(self) -> list[int]:
        """Those that `--column` names, or that hold the values of a layout with only one."""
        chosen = [self.table.column(name, "--column") for name in self.hints.columns]
        if len(set(chosen)) < len(chosen):
            raise InputError("--column: names one column twice")
        return chosen or [c for c, name in enumerate(self.table.header) if name == HOUR_VALUES]

    def other_columns(self) -> set[int]:
        """Those that the times or a flag have a use for."""
        table, hints = self.table, self.hints
        named = [*hints.time_columns, *(name for name, _ in hints.where)]
        return self.times.used | table.ignored(hints) | {c for n in named for c in table.called(n)}

    def value_column(self, kind: Kind, taken: Collection[int] = ()) -> int:
        """With several columns of numbers, it chooses only if all but one are plainly not it."""
        columns, taken = Columns(self.table), {*taken, *self.other_columns()}
        named = columns.headed(re.compile(kind.likely), columns.others(taken))
        likely = [
            c
            for c in figure_columns(columns, taken)
            if not re.search(kind.unlikely, spaced(columns.header[c]))
        ]
        if not set(likely) & set(named):
            likely += [c for c in named if not columns.texts(c)]  # left blank
        if len(likely) != 1:
            cause = "several columns may be the" if likely else "no column looks like"
            raise self.table.doubt(f"{cause} {kind.noun}", likely, "--column")
        return likely[0]

    def data(self, values: Sequence[int]) -> Table:
        """The rows that hold data. All of them settle whether the day or the month is first."""
        table = with_dates_written(self.table, self.times, values, self.say)
        if not table.rows:
            raise InputError(f"{table.name}: has no row with a date and a number")
        dates = dict.fromkeys(split(text)[0] for text in table.texts(self.times.date[0]))
        with faults_of(table):
            day_first, reason = day_order(filter(None, dates), self.hints.day_first)
        if reason:
            self.say(f"Dates: {'day' if day_first else 'month'} first, {reason}.")
        self.hints = replace(self.hints, day_first=day_first)
        return table

    def spans(self, rows: Table, column: int, unit: Unit | None, kind: Kind, seconds: int) -> Spans:
        """`seconds` is the dispatch interval, which a row covers if nothing else tells."""
        with faults_of(rows):
            values = read_numbers(rows, column, self.hints, self.say)
            values = [v if v >= 0 or kind.is_price else math.nan for v in values]
            stamps, placed = self._place(rows, values, kind, seconds)
            lengths, are_held = _lengths(stamps, placed, values, kind)
            spans: dict[int, tuple[int, float]] = {}
            for row, (start, value) in enumerate(zip(placed.starts, values, strict=True)):
                if start is not None and not math.isnan(value):
                    value = _converted(row, value, unit, lengths[row], kind)
                    if spans.setdefault(start, (lengths[row], value))[1] != value:
                        raise self._conflict(rows, row, placed.starts.index(start))
        gone = [str(n) for n, value in zip(rows.lines, values, strict=True) if math.isnan(value)]
        title = "Blank" if kind.is_price else "Blank or negative"
        say_list(f"{title}, so missing", [f"line {n}" for n in dict.fromkeys(gone)], self.say)
        return Spans(spans, are_held)

    def _place(
        self, rows: Table, values: Sequence[float], kind: Kind, seconds: int
    ) -> tuple[Stamps, Placed]:
        """Series with the same times, and with values at the same ones, are placed once."""
        times, hints, say = self.times, self.hints, self.say
        key = tuple(tuple(rows.texts(c)) for c in sorted(times.used))
        if key not in self._stamps:
            if kind.holds and has_only_dates(rows, times):
                days = [(f"{date} 00:00",) for date in rows.texts(times.date[0])]
                daily = TimeColumns([0], None, None, None, (), None, times.heading)
                hints = replace(hints, stamp=Stamp.START)
                stamps = stamps_of(replace(rows, rows=list(days)), daily, hints, seconds, say)
                self._stamps[key] = replace(stamps, is_daily=True)
            else:
                self._stamps[key] = stamps_of(rows, times, hints, seconds, say)
        stamps = self._stamps[key]
        shape = id(stamps), tuple(None if math.isnan(value) else bool(value) for value in values)
        if (placed := self._placed.get(shape)) is None:
            zone = zone_for(times.heading, zone_of_flag(hints.timezone), say)
            placed = self._placed[shape] = place(stamps, zone, values, seconds)
            say(f"Zone: {'as each time gives it' if all(c.tag for c in stamps.clocks) else zone}.")
            lines = [f"line {rows.lines[row]}" for row in placed.repeats]
            say_list("Taken as the second of a repeated hour, by order or mark", lines, say)
            _drop_skipped(rows, stamps, placed, values, say)
        return stamps, placed

    def _conflict(self, rows: Table, row: int, earlier: int) -> RowError:
        cause = f"has the time of line {rows.lines[earlier]} with another value"
        differing = [
            c
            for c in range(len(rows.header))
            if c not in self.times.used and cell(rows.rows[row], c) != cell(rows.rows[earlier], c)
        ]
        for c in sorted(differing, key=lambda c: is_number(cell(rows.rows[row], c))):
            texts = list(dict.fromkeys(rows.texts(c)))
            if not is_number(texts[0]) or (len(differing) > 1 and 2 * len(texts) <= len(rows.rows)):
                flag = f"--where '{rows.header[c]}={cell(rows.rows[earlier], c)}'"
                return RowError(row, f"{cause}; choose which rows to read, as with {flag}")
        return RowError(row, f"{cause}; if a clock change repeats it, check --timezone and --stamp")


@contextmanager
def faults_of(rows: Table) -> Iterator[None]:
    try:
        yield
    except RowError as error:
        raise rows.fault(error.row, str(error)) from None
    except ValueError as error:
        raise InputError(f"{rows.name}: {error}") from None


def _drop_skipped(
    rows: Table, stamps: Stamps, placed: Placed, values: Sequence[float], say: Say
) -> None:
    """Some operators fill the hour that a clock change skips. Other such times are a fault."""
    lost = [row for row, start in enumerate(placed.starts) if start is None]
    lost = [row for row in lost if not math.isnan(values[row])]
    starts = set(placed.starts) if lost else set()
    for row in lost:
        is_padding = values[row] == 0 and stamps.step  # as for hour 25 of an ordinary day
        if not is_padding and placed.skipped.get(row, "nowhere") not in starts:
            raise RowError(
                row,
                "this time does not exist in the zone; check --stamp, and if the file keeps "
                "standard time all year, give an offset such as --timezone=-05:00",
            )
    say_list(
        "Dropped, as the clock has no such time (if the file keeps standard time all year, "
        "give an offset such as --timezone=-05:00)",
        [f"line {n}" for n in dict.fromkeys(rows.lines[row] for row in lost)],
        say,
    )


def _lengths(
    stamps: Stamps, placed: Placed, values: Sequence[float], kind: Kind
) -> tuple[list[int], bool]:
    """The seconds that each row covers, or 0 if unknown; and whether it holds until the next."""
    step = placed.step
    if all(clock.length for clock in stamps.clocks):
        own = [clock.length or step for clock in stamps.clocks]
        # A range across a clock change seems an hour longer or shorter than it is.
        return [
            step if (length - step) % DAY in (HOUR, DAY - HOUR) else length for length in own
        ], False
    pairs = zip(placed.starts, values, strict=True)
    starts = sorted({start for start, v in pairs if start is not None and not math.isnan(v)})
    gaps = [b - a for a, b in pairwise(starts)]
    is_coarse = stamps.is_daily or 2 * sum(gap > HOUR for gap in gaps) > len(gaps)
    is_coarse = is_coarse or (kind.is_price and len(starts) == 1)
    is_whole = len(set(placed.starts)) == len(starts)
    if kind.holds and is_coarse and stamps.stamp == Stamp.START and not stamps.step:
        usual = (
            DAY if stamps.is_daily and min(gaps, default=0) <= DAY + HOUR else min(gaps, default=0)
        )
        return [usual if stamps.is_daily or len(set(gaps)) == 1 else 0] * len(values), True
    if kind.is_price and stamps.stamp == Stamp.START:  # a market may change its resolution
        until = {a: gap for a, gap in zip(starts, gaps, strict=False) if gap <= HOUR}
        until |= {last: until.get(before, step) for before, last in pairwise(starts[-2:])}
        return [until.get(start or 0, step) for start in placed.starts], False
    _check_one_resolution(gaps, step)
    if len(gaps) >= 2 and min(gaps) > HOUR and is_whole:
        raise ValueError("the rows are more than an hour apart, which is too coarse to dispatch on")
    return [clock.length or step for clock in stamps.clocks], False


def _check_one_resolution(gaps: Sequence[int], step: int) -> None:
    """Gaps of another length are holes, unless there are many of them in a row."""
    for gap, run in groupby(gaps):
        count = len(list(run))
        if gap != step and gap <= HOUR and count >= min(max(len(gaps) / 4, 2), _RUN_OF_GAPS):
            raise ValueError(
                f"the rows are {step / 60:g} minutes apart in one part, and {gap / 60:g} in "
                "another; import each part by itself, or give each time as a range"
            )


def _converted(row: int, value: float, unit: Unit | None, seconds: int, kind: Kind) -> float:
    """Energy becomes the mean power over the row's time."""
    if unit is not None:
        value = unit.applied_to(value)
        if unit.measures("MWh"):
            if not seconds:
                raise RowError(row, "is energy, but the rows are unevenly spaced; give it in MW")
            value *= HOUR / seconds
    if kind.is_price:
        if abs(value) > _MAX_PRICE:
            raise RowError(row, f"{value:g} is more than any price; check --unit")
        return round(value, 9)
    if value > MAX_MW:
        raise RowError(row, f"{value:g} MW is more than any grid carries; check --unit")
    return value


def by_interval(spans: Spans, interval: timedelta, say: Say) -> Series:
    """The mean of each dispatch interval. Values that hold until the next stay as they are."""
    seconds, own = int(interval.total_seconds()), spans.by_start
    if spans.are_held:
        say("Resolution: each value holds until the next.")
        return {EPOCH + timedelta(seconds=start): own[start][1] for start in sorted(own)}
    for length in sorted({length for length, _ in own.values()} - {seconds})[:3]:
        how = "averaged into" if length < seconds else "held over"
        say(f"Resolution: {length / 60:g} minutes, {how} intervals of {seconds // 60}.")
    found = resample(own, seconds)
    say_list("Covered only in part", [iso(start) for start in found.partial], say)
    say_list("Left out, as half or less is covered", [iso(start) for start in found.scant], say)
    holes = [(a + interval, b) for a, b in pairwise(found.mw) if b - a > interval]
    say_list("Holes", [f"{iso(a)} ({(b - a) // interval} missing)" for a, b in holes], say)
    return found.mw


def added_up(parts: Sequence[Series], say: Say) -> Series:
    """A time that any part lacks is missing from the sum."""
    if len(parts) == 1:
        return parts[0]
    whole = [start for start in parts[0] if all(start in part for part in parts)]
    lacking = sorted({start for part in parts for start in part} - set(whole))
    say_list("Left out, as a part of the sum is missing", [iso(t) for t in lacking], say)
    return {start: round(math.fsum(part[start] for part in parts), 9) for start in whole}
