"""Finding the rows, the time and the demand in a table of demand."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from scheduler.domain.errors import InputError
from scheduler.domain.measures import Stamp
from scheduler.files.hints import Hints
from scheduler.files.series.spelling import from_serial, is_dated, read_clock, split
from scheduler.files.series.stamps import stamp_named_in, words_of
from scheduler.files.series.zones import NAMES, OFFSET, zone_named_in
from scheduler.files.tabular.numbers import is_missing, marks_that_fit
from scheduler.files.tabular.sheets import Row, Sheet, cell, is_units_row, joined

_SEARCHED_ROWS, _SAMPLE_ROWS = 10_000, 300
_TIME_WORDS = re.compile(r"date|time|stamp|datum|zeit|fecha|start|epoch")
_NUMBERED = re.compile(
    r"hour|period|interval|stunde|heure|hora|time|block|slot|\b(he|hb|hr|h|sp|isp|ptu|ora|uur)\b"
)
_NOT_DEMAND = re.compile(
    r"price|preis|prix|cost|temp|reserve|[$€£%°]|\b(rrp|lmp|id|no|index|row|year|month|day|week|weekday|flag)\b"
)
_CALENDAR = (r"year|yyyy|jahr|a[ñn]o", r"month|mm|monat|mes", r"day|dd|tag|d[ií]a")
UNIT_SUFFIX = re.compile(r"(?i)\s*([kmg]wh?)$")
_ZONE = re.compile(rf"(?i){NAMES}|{OFFSET}:\d\d|(utc|gmt){OFFSET}")
_OF_ISSUE = re.compile(r"issue|publi|creat|updat|generated|evaluated|version|\brun\b")
_MINUTE = re.compile("(?i)minutes?|minuto")
_DEMAND_WORDS = re.compile("demand|load")


@dataclass(frozen=True, eq=False)
class DemandLayout:
    header: Sequence[str]
    first_row: int
    date: Sequence[int]  # one column, or those of the year, month and day
    beside: int | None  # the column with the time of day or the period
    minute: int | None  # where `beside` has only the hour
    qualifiers: Sequence[int]  # AM or PM, and the zone
    value: int

    @property
    def time_heading(self) -> str:
        return " ".join(self.header[c] for c in (*self.date, self.beside) if c is not None)


def _words(heading: str) -> str:
    return words_of(heading).replace("_", " ")


def _is_number(text: str) -> bool:
    return bool(marks_that_fit(UNIT_SUFFIX.sub("", text)))


def _calendar_columns(header: Row) -> list[int]:
    found = [
        [c for c, name in enumerate(header) if re.fullmatch(p, name.lower())] for p in _CALENDAR
    ]
    return [columns[0] for columns in found] if all(found) else []


def _is_data(row: Row, above: Row) -> bool:
    """Whether a row has a date, given the row that may be its header."""
    has_serial = any(
        from_serial(text) and _TIME_WORDS.search(cell(above, c).lower())
        for c, text in enumerate(row)
    )
    return has_serial or bool(_calendar_columns(above)) or any(map(is_dated, row))


def first_data_row(sheet: Sheet) -> int | None:
    """The first of the dated rows that lead, unbroken, to a row with a date and a number."""
    start, rows = None, sheet.rows
    for k, row in enumerate(rows[:_SEARCHED_ROWS]):
        above = rows[max((k if start is None else start) - 1, 0)]
        if _calendar_columns(row) or not _is_data(row, above):
            start = None
            continue
        start = k if start is None else start
        if sum(map(bool, row)) > 1 and any(map(_is_number, row)) and not _is_title(rows, k):
            return start
    return None


def _is_title(rows: Sequence[Row], k: int) -> bool:
    """Whether a dated row with a number is above the header, such as one that gives a version."""
    if k + 2 >= len(rows) or (header := rows[k + 1]) in rows[:k]:
        return False
    is_wordy = sum(map(bool, header)) > 1 and not any(_is_number(t) or is_dated(t) for t in header)
    return is_wordy and _is_data(rows[k + 2], header)


def _header(sheet: Sheet, first: int) -> list[str]:
    """The row above the data. One that holds only units is joined to the row above it."""
    above = sheet.rows[max(first - 2, 0) : first]
    if len(above) < 2 or not (is_units_row(above[1]) or _continues(*above)):
        above = [row for row in above[-1:] if len(row) > 1]
    width = max(map(len, above), default=len(sheet.rows[first]))
    return [name or f"column {c + 1}" for c, name in enumerate(joined(above, width))]


def _continues(upper: Row, lower: Row) -> bool:
    """Whether two full rows of words, the lower with a unit in it, make one header."""
    is_wordy = all(text and not re.search(r"\d", text) for text in upper)
    return len(upper) == len(lower) > 2 and is_wordy and any(map(UNIT_SUFFIX.fullmatch, lower))


class _Columns:
    def __init__(self, sheet: Sheet, first: int) -> None:
        self.sheet, self.header = sheet, _header(sheet, first)
        rows = sheet.rows[first:]
        sample = rows[:_SAMPLE_ROWS] + rows[_SAMPLE_ROWS :: 1 + len(rows) // _SAMPLE_ROWS]
        above = sheet.rows[max(first - 1, 0)]
        self._sample = [row for row in sample if _is_data(row, above)]

    def texts(self, column: int) -> list[str]:
        return [text for row in self._sample if not is_missing(text := cell(row, column))]

    def where(self, test: Callable[[str], object], among: Sequence[int] | None = None) -> list[int]:
        """The columns in which most cells pass a test."""
        columns = range(len(self.header)) if among is None else among
        return [
            c for c in columns if 2 * sum(bool(test(t)) for t in self.texts(c)) > len(self.texts(c))
        ]

    def named(self, name: str, flag: str) -> int:
        wanted = " ".join(name.casefold().split())
        found = [c for c, heading in enumerate(self.header) if heading.casefold() == wanted]
        if not found and name.isdigit() and 0 < int(name) <= len(self.header):
            return int(name) - 1
        found = found or [
            c for c, h in enumerate(self.header) if h.casefold().startswith(wanted + " ")
        ]
        if len(found) != 1:
            raise self.doubt(
                f"{len(found) or 'no'} columns are called {name!r}", found or None, flag
            )
        return found[0]

    def doubt(self, cause: str, among: Sequence[int] | None, flag: str) -> InputError:
        names = [repr(name) for c, name in enumerate(self.header) if among is None or c in among]
        listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
        return InputError(
            f"{self.sheet.name}: {cause}; choose with {flag}, by name or number, from {listed}"
        )


def find_layout(sheet: Sheet, hints: Hints) -> DemandLayout:
    if (first := first_data_row(sheet)) is None:
        raise InputError(f"{sheet.name}: has no row with a date and a number")
    columns = _Columns(sheet, first)
    given = [columns.named(name, "--time-column") for name in hints.time_columns]
    value = None if hints.column is None else columns.named(hints.column, "--column")
    among = given or [c for c in range(len(columns.header)) if c != value]
    date = [c for c in _calendar_columns(columns.header) if c in among]
    date = (
        date
        if len(date) == 3 and not columns.where(is_dated, among)
        else [_date_column(columns, among, bool(given))]
    )
    others = [c for c in among if c not in date]
    qualifiers = _qualifiers(columns)
    minute = next((c for c, name in enumerate(columns.header) if _MINUTE.fullmatch(name)), None)
    others = [c for c in others if c not in (*qualifiers, minute)]
    beside = _beside(columns, date, others, bool(given))
    if beside is None or not columns.where(str.isdigit, [beside]):
        minute = None
    if value is None:
        value = _value_column(columns, [*date, *given, beside, minute, *qualifiers])
    return DemandLayout(columns.header, first, date, beside, minute, qualifiers, value)


def _qualifiers(columns: _Columns) -> list[int]:
    """A column of AM and PM, then one of zones. A bare +0200 may be a flow, so needs a name."""
    named = [c for c, name in enumerate(columns.header) if re.search("(?i)offset|zone|tz", name)]
    zones = columns.where(_ZONE.fullmatch) or columns.where(re.compile(OFFSET).fullmatch, named)
    return columns.where(re.compile(r"(?i)[ap]\.?m\.?").fullmatch)[:1] + zones[:1]


def _date_column(columns: _Columns, among: Sequence[int], is_given: bool) -> int:
    header = columns.header
    named = [c for c in among if is_given or _TIME_WORDS.search(header[c].lower())]
    found = columns.where(is_dated, among) or columns.where(from_serial, named)
    found = [c for c in found if not _OF_ISSUE.search(_words(header[c]))] or found
    if len(found) > 1:
        variety = {c: len(set(columns.texts(c))) for c in found}
        found = [c for c in found if 2 * variety[c] > max(variety.values())]
    preferences: tuple[Callable[[int], object], ...] = (
        lambda c: stamp_named_in(header[c]) != Stamp.END,
        lambda c: zone_named_in(header[c]) or c in columns.where(_has_zone, [c]),
        lambda c: stamp_named_in(header[c]) == Stamp.START,
        lambda c: "utc" in header[c].lower(),
    )
    for is_better in preferences:
        found = [c for c in found if is_better(c)] or found
    if len(found) != 1:
        cause = "several columns hold times" if found else "no column holds dates"
        raise columns.doubt(cause, found or None, "--time-column")
    return found[0]


def _has_zone(text: str) -> bool:
    clock = read_clock(split(text)[1])
    return clock is not None and bool(clock.tag)


def _beside(
    columns: _Columns, date: Sequence[int], among: Sequence[int], is_given: bool
) -> int | None:
    rests = (
        {split(from_serial(t) or t)[1] for t in columns.texts(date[0])} if len(date) == 1 else set()
    )
    if any(rest.strip("0:. tz") not in ("", "12:00:00 am", "12:00 am") for rest in rests):
        return None
    among = [c for c in among if not columns.where(lambda t: is_dated(t) and t[:4] > "1900", [c])]
    clocks = columns.where(lambda text: ":" in text and read_clock(text.lower(), True), among)
    numbered = [c for c in among if is_given or _NUMBERED.search(_words(columns.header[c]))]
    found = clocks or columns.where(
        lambda text: re.fullmatch(r"(?i)[a-z ]{0,3}\d{1,4}([-\u2013 ]+\d+|\.0+| ?[a-z*]+)?", text),
        numbered,
    )
    found = [c for c in found if stamp_named_in(columns.header[c]) == Stamp.START] or found
    if len(found) > 1:
        raise columns.doubt(
            "several columns may hold the time of day", [*date, *found], "--time-column"
        )
    return found[0] if found else None


def _value_column(columns: _Columns, taken: Sequence[int | None]) -> int:
    """With several columns of numbers, it chooses only if all but one are plainly not demand."""
    found = [
        c for c in columns.where(_is_number) if c not in taken and not columns.where(is_dated, [c])
    ]

    def is_other(column: int) -> bool:
        name = _words(columns.header[column])
        if _DEMAND_WORDS.search(name) and not re.search("price|cost", name):
            return False
        counts = columns.texts(column)[:_SAMPLE_ROWS]
        is_counter = len(found) > 1 and counts in (
            [str(n + k) for n in range(len(counts))] for k in (0, 1)
        )
        return is_counter or bool(
            _NOT_DEMAND.search(name) or re.fullmatch(rf"({_NUMBERED.pattern})( \w+)?", name)
        )

    likely = [c for c in found if not is_other(c)]
    if not any(_DEMAND_WORDS.search(_words(columns.header[c])) for c in likely):
        named = (c for c, name in enumerate(columns.header) if _DEMAND_WORDS.search(_words(name)))
        likely += [c for c in named if c not in taken and not columns.texts(c)]  # left blank
    if len(likely) != 1:
        cause = "several columns may be the demand" if likely else "no column looks like demand"
        raise columns.doubt(cause, likely or None, "--column")
    return likely[0]
