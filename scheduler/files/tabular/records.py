"""A table with one record a row, whose columns are known by their names."""

import difflib
import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from scheduler.domain.errors import InputError
from scheduler.files.hints import Hints
from scheduler.files.series.spelling import is_dated
from scheduler.files.tabular.numbers import decimal_mark, is_missing, marks_that_fit, to_number
from scheduler.files.tabular.sheets import (
    Sheet,
    cell,
    choose_sheet,
    is_units_row,
    joined,
    read_sheets,
)

_TITLE_ROWS = 50
_TOTAL = re.compile(r"(?i)(grand |fleet )?(totals?|sum|summe|gesamt)( fleet| capacity)?:?$")
_NOTE = re.compile(r"^\W|[:.]|(\s\S+){3}")  # not just a name, such as Gas Turbine 2


@dataclass(frozen=True)
class Layout:
    names: Mapping[str, Sequence[str]]  # each key, and other names for it
    required: Sequence[str]  # the first of these names the record
    suspect: str  # a column that matches this but no key is refused, not passed over
    harmless: str  # unless it matches this
    is_dated: bool = False  # whether a column of dates is suspect too


@dataclass(frozen=True, eq=False)
class Records:
    sheet: Sheet
    header: Sequence[str]
    columns: Mapping[str, int]
    indexes: Sequence[int]  # into the sheet's rows

    def texts(self, key: str) -> list[str]:
        return [self.text(record, key) for record in range(len(self.indexes))]

    def text(self, record: int, key: str) -> str:
        column = self.columns.get(key)
        return "" if column is None else cell(self.sheet.rows[self.indexes[record]], column)

    def fault(self, record: int, key: str, text: object) -> InputError:
        return self.sheet.fault(self.indexes[record], f"{self.header[self.columns[key]]}: {text}")

    def mark(self, keys: Sequence[str], given: str | None) -> str:
        try:
            return decimal_mark(self.sheet, [t for key in keys for t in self.texts(key)], given)
        except ValueError as error:
            raise InputError(f"{self.sheet.name}: {error}") from None

    def numbers(self, key: str, mark: str) -> list[float | None]:
        if key in self.columns and re.search(
            r"(?i)(?<![a-z])([kg]w|p\.?u\b)|%|percent", self.header[self.columns[key]]
        ):
            raise self.fault(0, key, "must be in MW")
        return [self.number(record, key, mark) for record in range(len(self.indexes))]

    def number(self, record: int, key: str, mark: str) -> float | None:
        if (text := self.text(record, key)).lower() in ("nan", "#n/a"):  # failed, and not blank
            raise self.fault(record, key, f"{text!r} is not a number")
        try:
            value = to_number(text, mark)
        except ValueError as error:
            raise self.fault(record, key, error) from None
        return None if math.isnan(value) else value


def plain_name(text: str) -> str:
    """A name with ordinary spaces, and each accent joined to its letter, as people type it."""
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ")


def _squashed(name: str) -> str:
    """Without case, spacing, or a unit at the end."""
    words = re.findall(r"[^\W_]+", re.sub(r"[(\[].*?[)\]]", " ", name.casefold()))
    return re.sub(r"(?<=.)[mkg]w((per)?(h|hr|hour|min|minute))?$", "", "".join(words))


def read_records(path: Path, layout: Layout, hints: Hints, say: Callable[[str], None]) -> Records:
    known = {_squashed(name): key for key, names in layout.names.items() for name in (key, *names)}

    def matches(row: Sequence[str]) -> int:
        return len({known.get(_squashed(name)) for name in row} - {None})

    sheets = read_sheets(path, hints.encoding)
    fitting = [s for s in sheets if max(map(matches, s.rows[:_TITLE_ROWS])) >= len(layout.required)]
    sheet = choose_sheet(sheets, fitting, hints.sheet)
    top = max(range(min(len(sheet.rows), _TITLE_ROWS)), key=lambda k: matches(sheet.rows[k]))
    names, columns = sheet.rows[top], dict[str, int]()
    for column, name in enumerate(names):
        if (key := known.get(_squashed(name))) is None:
            _pass_over(sheet, top, name, (layout, known), say)
        elif columns.setdefault(key, column) != column:
            raise sheet.fault(top, f"{names[columns[key]]!r} and {name!r} both mean {key}")
    if absent := [key for key in layout.required if key not in columns]:
        raise sheet.fault(top, f"has no column for {' or '.join(absent)}")
    indexes = _body(sheet, top, columns[layout.required[0]], say)
    units = [sheet.rows[indexes.pop(0)]] if indexes and is_units_row(sheet.rows[indexes[0]]) else []
    if not indexes:
        raise sheet.fault(top, "no rows follow the header")
    return Records(sheet, joined([names, *units], len(names)), columns, indexes)


def _pass_over(
    sheet: Sheet,
    top: int,
    name: str,
    keys: tuple[Layout, Mapping[str, str]],
    say: Callable[[str], None],
) -> None:
    layout, known = keys
    close = difflib.get_close_matches(_squashed(name), list(known), n=1, cutoff=0.8)
    has_dates = any(is_dated(cell(row, sheet.rows[top].index(name))) for row in sheet.rows[top:])
    is_suspect = (
        close or re.search(layout.suspect, _squashed(name)) or (has_dates and layout.is_dated)
    )
    if is_suspect and not re.search(layout.harmless, _squashed(name)):
        advice = f"did you mean {known[close[0]]}?" if close else f"use {', '.join(layout.names)}"
        raise sheet.fault(top, f"the column {name!r} is not known; {advice}")
    if name:
        say(f"Passed over the column {name!r}.")


def _body(sheet: Sheet, top: int, naming: int, say: Callable[[str], None]) -> list[int]:
    """The rows after the header, less repeats of it, comments, and totals and notes at the end."""
    rows, header = sheet.rows, sheet.rows[top]
    indexes = [k for k in range(top + 1, len(rows)) if rows[k] != header]
    indexes = [
        k
        for k in indexes
        if not (rows[k][0].startswith("#") and not any(map(marks_that_fit, rows[k])))
    ]
    while indexes:
        row = rows[indexes[-1]]
        filled = [text for text in row if text]
        is_note = len(filled) == 1 and _NOTE.search(filled[0])
        if not (is_note or _TOTAL.match(cell(row, naming))):
            break
        say(f"Passed over line {sheet.lines[indexes.pop()]}, a footer.")
    for k in indexes:
        if any(not is_missing(text) for text in rows[k][len(header) :]):
            raise sheet.fault(k, f"has {len(rows[k])} cells, but the header has {len(header)}")
        if (
            len(rows[k]) < len(header) == len(rows[indexes[0]])
            and k == indexes[-1]
            and sheet.delimiter
        ):
            raise sheet.fault(k, f"has only {len(rows[k])} cells; is the file cut short?")
    return indexes
