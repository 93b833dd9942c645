"""From a file to the value over each span of time: the one path that every series takes."""

import functools
import math
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

from scheduler.domain.calendar.times import zone_of_flag
from scheduler.domain.errors import InputError
from scheduler.domain.measures import Stamp
from scheduler.files.cells.headings import spaced
from scheduler.files.cells.quantities import Unit
from scheduler.files.cells.sheets import Sheet
from scheduler.files.cells.tables import Table
from scheduler.files.hints import Hints, RowError, Say
from scheduler.files.series.columns import Columns, TimeColumns, figure_columns, find_times
from scheduler.files.series.dating import with_dates
from scheduler.files.series.finding import find_table
from scheduler.files.series.holding import Steps, held_through_gaps
from scheduler.files.series.placing import Placed, place
from scheduler.files.series.reshaping import (
    HOUR_VALUES,
    with_dates_written,
    with_hours_down,
    without_totals,
)
from scheduler.files.series.spans import (
    Kind,
    Spans,
    by_interval,
    converted,
    drop_skipped,
    lengths_of,
    say_resolution,
)
from scheduler.files.series.spelling import is_day_first, split
from scheduler.files.series.stamps import Stamps, stamp_named_in
from scheduler.files.series.times import has_only_dates, stamp_of_twin, stamps_of
from scheduler.files.series.values import power_unit, read_numbers
from scheduler.files.series.versions import advice_on_conflict, without_superseded
from scheduler.files.series.zones import zone_for
from scheduler.files.text import say_list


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
        sheets = [with_dates(sheet, self.say) for sheet in sheets]
        table = find_table(sheets, hints, self.say).where(hints)
        table = without_totals(without_superseded(table, hints, self.say), self.say)
        self.table = table = with_hours_down(table, hints, self.say)
        values = {table.column(name, "--column") for name in hints.columns} | table.ignored(hints)
        values |= {c for c, name in enumerate(table.header) if is_name(name) or name == HOUR_VALUES}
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
        named = [*self.hints.time_columns, *(name for name, _ in self.hints.where)]
        called = {c for name in named for c in self.table.called(name)}
        return self.times.used | self.table.ignored(self.hints) | called

    def value_column(self, kind: Kind, taken: Collection[int] = ()) -> int:
        """With several columns of numbers, it chooses only if all but one are plainly not it."""
        columns = Columns(self.table)
        taken = {*taken, *self.other_columns()}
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
            day_first = is_day_first(filter(None, dates), self.hints.day_first, self.say)
        self.hints = replace(self.hints, day_first=day_first)
        return table

    def power_unit(self, rows: Table, column: int) -> Unit:
        with faults_of(rows):
            return power_unit(rows, column, self.hints, self.say)

    def series(
        self, rows: Table, column: int, unit: Unit | None, kind: Kind, interval: timedelta
    ) -> Steps:
        seconds = int(interval.total_seconds())
        spans = self.spans(rows, column, unit, kind, seconds)
        say_resolution(spans, seconds, self.say)
        if kind.holds:
            spans = held_through_gaps(spans, seconds, self.say)
        return Steps.of(by_interval(spans, interval, self.say), spans, interval)

    def spans(self, rows: Table, column: int, unit: Unit | None, kind: Kind, seconds: int) -> Spans:
        """`seconds` is the dispatch interval, which a row covers if nothing else tells."""
        with faults_of(rows):
            values = read_numbers(rows, column, self.hints, self.say)
            values = [v if v >= 0 or kind.is_signed else math.nan for v in values]
            stamps, placed = self._place(rows, values, kind, seconds)
            is_energy = unit is not None and unit.measures("MWh")
            lengths, are_held = lengths_of(stamps, placed, values, kind, is_energy=is_energy)
            spans: dict[int, tuple[int, float]] = {}
            for row, (start, value) in enumerate(zip(placed.starts, values, strict=True)):
                if start is not None and not math.isnan(value):
                    value = converted(row, value, unit, lengths[row], kind)
                    if spans.setdefault(start, (lengths[row], value))[1] != value:
                        raise self._conflict(rows, row, placed.starts.index(start))
        gone = [str(n) for n, value in zip(rows.lines, values, strict=True) if math.isnan(value)]
        title = "Blank" if kind.is_signed else "Blank or negative"
        say_list(f"{title}, so missing", [f"line {n}" for n in dict.fromkeys(gone)], self.say)
        blanks = [start for start in placed.starts if start is not None and start not in spans]
        return Spans(spans, are_held, blanks)

    def _place(
        self, rows: Table, values: Sequence[float], kind: Kind, seconds: int
    ) -> tuple[Stamps, Placed]:
        """Series with the same times, and with values at the same ones, are placed once."""
        times = self.times
        hints = self.hints
        say = self.say
        key = tuple(tuple(rows.texts(c)) for c in sorted(times.used))
        if key not in self._stamps:
            if kind.holds and has_only_dates(rows, times):
                days = [(f"{date} 00:00",) for date in rows.texts(times.date[0])]
                daily = TimeColumns(date=[0], heading=times.heading)
                stated = hints.stamp or stamp_named_in(times.heading)
                hints = replace(hints, stamp=Stamp.START)
                stamps = stamps_of(replace(rows, rows=list(days)), daily, hints, seconds, say)
                if stated == Stamp.END and not rows.is_monthly:
                    _check_days_follow(stamps.days)
                self._stamps[key] = replace(stamps, is_daily=True, is_monthly=rows.is_monthly)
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
            drop_skipped(rows, stamps, placed, values, say)
        return stamps, placed

    def _conflict(self, rows: Table, row: int, earlier: int) -> RowError:
        advice = advice_on_conflict(rows, earlier, row, self.times.used)
        return RowError(
            row, f"has the time of line {rows.lines[earlier]} with another value; {advice}"
        )


def _check_days_follow(days: Sequence[int]) -> None:
    """A date that ends a day is that day. One that ends a week would be read a week late."""
    if min((b - a for a, b in pairwise(sorted(set(days)))), default=1) > 1:
        raise ValueError(
            "the dates end periods of several days; give the date on which each starts"
        )


@contextmanager
def faults_of(rows: Table) -> Iterator[None]:
    try:
        yield
    except RowError as error:
        raise rows.fault(error.row, str(error)) from None
    except ValueError as error:
        raise InputError(f"{rows.name}: {error}") from None
