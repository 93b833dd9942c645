"""Telling which columns of a table hold its times, and which its values."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass

from scheduler.domain.measures import Stamp
from scheduler.files.cells.headings import spaced
from scheduler.files.cells.numbers import is_missing, truth_of
from scheduler.files.cells.sheets import cell
from scheduler.files.cells.tables import Table
from scheduler.files.hints import Hints
from scheduler.files.series.finding import TIME_WORDS, calendar_columns, date_test, is_number
from scheduler.files.series.spelling import from_serial, is_dated, read_clock, split
from scheduler.files.series.stamps import stamp_named_in
from scheduler.files.series.zones import NAMES, OFFSET, zone_named_in

_SAMPLE_ROWS = 300
NUMBERED = re.compile(
    r"hour|period|interval|stunde|heure|hora|time|zeit|block|slot|godzina|hodina|saat|時|시간"
    r"|\b(he|hb|hr|h|sp|isp|ptu|ora|uur|tid)\b"
)
_NUMBER_OR_CLOCK = re.compile(r"(?i)[a-z ]{0,3}\d{1,6}([-\u2013\s]+\d+|\.0+|\.\d\d| ?[a-z*]+)?")
_OF_CALENDAR = r"\b(id|no|index|row|year|month|day(?!\W?ahead)|week|weekday|flag)\b"
_ZONE = re.compile(rf"(?i){NAMES}|{OFFSET}:\d\d|(utc|gmt){OFFSET}")
OF_ISSUE = re.compile(
    r"issue|publi|creat|updat|generated|evaluated|changed|version|revision|\brun\b"
)
_MINUTE = re.compile("(?i)minutes?|minuto")
_OF_REPEATS = re.compile(r"\bdst\b|repeat|daylight|summer ?time|\bfold\b|duplicate hour")


@dataclass(frozen=True, eq=False)
class TimeColumns:
    date: Sequence[int]  # one column, or those of the year, month and day
    heading: str
    beside: int | None = None  # the column with the time of day or the period
    minute: int | None = None  # where `beside` has only the hour
    part: int | None = None  # likewise: which quarter or twelfth of the hour
    qualifiers: Sequence[int] = ()  # AM or PM, and the zone
    repeat: int | None = None  # a flag that tells the two of a repeated hour apart

    @property
    def used(self) -> set[int]:
        single = (self.beside, self.minute, self.part, self.repeat)
        return {*self.date, *self.qualifiers, *(c for c in single if c is not None)}


class Columns:
    """What a sample of the dated rows shows of each column."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.header = table.header
        rows = table.rows
        sample = rows[:_SAMPLE_ROWS] + rows[_SAMPLE_ROWS :: 1 + len(rows) // _SAMPLE_ROWS]
        self._sample = list(filter(date_test(table.header), sample))

    def texts(self, column: int) -> list[str]:
        return [text for row in self._sample if not is_missing(text := cell(row, column))]

    def where(self, test: Callable[[str], object], among: Iterable[int]) -> list[int]:
        """The columns in which most cells pass a test."""

        def passes(texts: list[str]) -> bool:
            return 2 * sum(bool(test(text)) for text in texts) > len(texts)

        return [c for c in among if passes(self.texts(c))]

    def headed(self, pattern: re.Pattern[str], among: Iterable[int]) -> list[int]:
        return [c for c in among if pattern.search(spaced(self.header[c]))]

    def others(self, taken: Collection[int]) -> list[int]:
        return [c for c in range(len(self.header)) if c not in taken]

    def has_clocks(self, date: Sequence[int]) -> bool:
        """Whether the dates come with a time of day other than midnight."""
        rests = {split(from_serial(t) or t)[1] for t in self.texts(date[0]) if len(date) == 1}
        midnight = re.compile(r"[0:. tz]*|12:00(:00)? am|[a-z ]*total")
        return not all(map(midnight.fullmatch, rests))


def find_times(columns: Columns, hints: Hints, values: Collection[int]) -> TimeColumns:
    """`values` are the columns that are known to hold something else."""
    header = columns.header
    rest = columns.others(values)
    given = [columns.table.column(name, "--time-column") for name in hints.time_columns]
    among = given or rest
    date = [c for c in calendar_columns(header) if c in among]
    if len(date) != 3 or columns.where(is_dated, among):
        date = [_date_column(columns, among, bool(given))]
    qualifiers = _qualifiers(columns, rest)
    minute = next((c for c in rest if _MINUTE.fullmatch(header[c])), None)
    flags = columns.where(lambda t: truth_of(t) is not None, columns.headed(_OF_REPEATS, rest))
    others = [c for c in among if c not in (*date, *qualifiers, *flags, minute)]
    beside, part = _beside(columns, date, others, bool(given))
    if beside is None or part is not None or not columns.where(str.isdigit, [beside]):
        minute = None
    heading = " ".join(header[c] for c in (*date, beside) if c is not None)
    repeat = next(iter(flags), None)
    return TimeColumns(date, heading, beside, minute, part, qualifiers, repeat)


def _qualifiers(columns: Columns, among: Sequence[int]) -> list[int]:
    """A column of AM and PM, then one of zones. A bare +0200 may be a flow, so needs a name."""
    named = columns.headed(re.compile("offset|zone|tz"), among)
    # WEST is also a region, and so is not a zone where regions take turns with it.
    zones = [
        c
        for c in columns.where(_ZONE.fullmatch, among)
        if set(map(str.lower, columns.texts(c))) != {"west"}
        or re.search("time|tz", spaced(columns.header[c]))
    ]
    zones = zones or columns.where(re.compile(OFFSET).fullmatch, named)
    return columns.where(re.compile(r"(?i)[ap]\.?m\.?").fullmatch, among)[:1] + zones[:1]


def _date_column(columns: Columns, among: Sequence[int], is_given: bool) -> int:
    header = columns.header
    named = among if is_given else columns.headed(TIME_WORDS, among)
    dates = columns.where(is_dated, among) or columns.where(from_serial, named)
    dates = [c for c in dates if not OF_ISSUE.search(spaced(header[c]))] or dates
    if len(dates) > 1:
        variety = {c: len(set(columns.texts(c))) for c in dates}
        dates = [c for c in dates if 2 * variety[c] > max(variety.values())]
    preferences: tuple[Callable[[int], object], ...] = (
        lambda c: zone_named_in(header[c]) or c in columns.where(_has_zone, [c]),
        lambda c: stamp_named_in(header[c]) != Stamp.END,
        lambda c: stamp_named_in(header[c]) == Stamp.START,
        lambda c: re.search("utc|gmt", header[c].lower()),
    )
    for is_better in preferences:
        dates = [c for c in dates if is_better(c)] or dates
    if len(dates) != 1:
        cause = "several columns hold times" if dates else "no column holds dates"
        raise columns.table.doubt(cause, dates, "--time-column")
    return dates[0]


def _has_zone(text: str) -> bool:
    clock = read_clock(split(text)[1])
    return clock is not None and bool(clock.tag)


def _beside(
    columns: Columns, date: Sequence[int], among: Sequence[int], is_given: bool
) -> tuple[int | None, int | None]:
    """The column with the time of day, and any that numbers the parts of its hours."""
    if columns.has_clocks(date):
        return None, None
    among = [c for c in among if not columns.where(lambda t: is_dated(t) and t[:4] > "1900", [c])]
    clocks = columns.where(lambda text: ":" in text and read_clock(text.lower(), True), among)
    numbered = among if is_given else columns.headed(NUMBERED, among)
    candidates = clocks or columns.where(_NUMBER_OR_CLOCK.fullmatch, numbered)
    candidates = [
        c for c in candidates if stamp_named_in(columns.header[c]) == Stamp.START
    ] or candidates
    if len(candidates) == 2 and not clocks:
        hours = columns.headed(re.compile(r"hour|\b(hr|he)\b"), candidates)
        parts = [c for c in candidates if c not in hours and _counts_parts(columns.texts(c))]
        if hours and parts:
            return hours[0], parts[0]
    if len(candidates) > 1:
        cause = "several columns may hold the time of day"
        raise columns.table.doubt(cause, [*date, *candidates], "--time-column")
    return candidates[0] if candidates else None, None


def _counts_parts(texts: Sequence[str]) -> bool:
    numbers = {text.lstrip("0") for text in texts}
    return len(numbers) in (4, 6, 12) and numbers == {str(n + 1) for n in range(len(numbers))}


def figure_columns(columns: Columns, taken: Collection[int]) -> list[int]:
    """The columns of numbers, less those that count rows or belong to the calendar."""
    figures = columns.where(is_number, columns.others(taken))
    figures = [c for c in figures if not columns.where(is_dated, [c])]

    def is_counter(column: int) -> bool:
        name = spaced(columns.header[column])
        counts = columns.texts(column)[:_SAMPLE_ROWS]
        if re.search("demand|load|price|inflow", name):
            return False
        counting = ([str(n + k) for n in range(len(counts))] for k in (0, 1))
        return (len(figures) > 1 and counts in counting) or bool(
            re.search(_OF_CALENDAR, name)
            or re.fullmatch(rf"((settlement|trading) )?({NUMBERED.pattern})( \w+)?", name)
        )

    return [c for c in figures if not is_counter(c)]
