"""Finding the tables of dated rows in a sheet, among titles, notes and other tables."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

from scheduler.domain.errors import InputError
from scheduler.files.cells.headings import spaced
from scheduler.files.cells.numbers import marks_that_fit, without_currency
from scheduler.files.cells.sheets import Row, Sheet, cell, choose_sheet, is_units_row, joined
from scheduler.files.cells.tables import Table
from scheduler.files.hints import Hints, Say
from scheduler.files.series.spelling import from_serial, is_dated

TIME_WORDS = re.compile(r"dat[eoa]|time|stamp|datum|zeit|fecha|start|epoch")
UNIT_SUFFIX = re.compile(r"(?i) ?([kmg]wh?)$")
CALENDAR = (
    r"year|yyyy|jahr|jaar|ann[ée]e|anno|a[ñn]o",
    r"month|mm|monat|maand|mois|mese?",
    r"day|dd|tag|d[ií]a",
)
_SEARCHED_ROWS = 10_000
_MOST_TIERS = 3  # rows of one header
_MOST_TABLES = 20
_MOST_FOOTERS = 50


def bare_number(text: str) -> str:
    """Without its currency or its unit of power."""
    return without_currency(UNIT_SUFFIX.sub("", text))


def is_number(text: str) -> bool:
    return bool(marks_that_fit(bare_number(text)))


def calendar_columns(header: Row) -> list[int]:
    """Those of the year, the month and the day, if it has all three."""
    parts = [
        [c for c, name in enumerate(header) if re.fullmatch(p, name.lower())] for p in CALENDAR
    ]
    return [columns[0] for columns in parts] if all(parts) else []


def date_test(header: Row) -> Callable[[Row], bool]:
    """Whether a row has a date, given the row that may be its header."""
    serials = [c for c, name in enumerate(header) if TIME_WORDS.search(name.lower())]
    calendar = calendar_columns(header)

    def has_date(row: Row) -> bool:
        if calendar and cell(row, calendar[0])[:1].isdigit():
            return True
        return any(map(is_dated, row)) or any(from_serial(cell(row, c)) for c in serials)

    return has_date


def find_table(sheets: Sequence[Sheet], hints: Hints, say: Say) -> Table:
    """Of several tables in a sheet, the first that has the columns which the flags name."""
    suitable = [sheet for sheet in sheets if first_data_row(sheet) is not None]
    sheet = choose_sheet(sheets, suitable, hints.sheet)
    if (first := first_data_row(sheet)) is None:
        raise InputError(f"{sheet.name}: has no row with a date and a number")
    tables: dict[tuple[str, ...], Table] = {}
    for part in _parts(sheet, first, say):
        if (table := tables.setdefault(_folded(part.header), part)) is not part:
            table.rows.extend(part.rows)
            table.lines.extend(part.lines)
        if len(tables) > _MOST_TABLES:
            raise InputError(f"{sheet.name}: has more than {_MOST_TABLES} different tables")
    chosen = max(tables.values(), key=lambda t: sum(bool(t.called(n)) for n in hints.headings))
    for other in tables.values():
        if other is not chosen:
            say(
                f"Passed over another table, in lines {other.lines[0]} to {other.lines[-1]}; "
                "to read that, name one of its columns with --column."
            )
    return chosen


def series_headings(sheets: Sequence[Sheet]) -> list[str]:
    """What stands over the first dated rows of each sheet."""
    firsts = ((sheet.rows, k) for sheet in sheets if (k := first_data_row(sheet)))
    tiers = (_tiers(rows[max(k - _MOST_TIERS, 0) : k], rows[k]) for rows, k in firsts)
    return [text for header in tiers for row in header for text in row]


def first_data_row(sheet: Sheet) -> int | None:
    """The first of the dated rows that lead, unbroken, to a row with a date and a number."""
    rows = sheet.rows
    has_date = date_test(rows[0])
    start = None
    for k, row in enumerate(rows[:_SEARCHED_ROWS]):
        if not has_date(row):
            has_date = date_test(row)
            start = None
            continue
        start = k if start is None else start
        if sum(map(bool, row)) > 1 and any(map(is_number, row)) and not _is_title(rows, k):
            return start
    return None


def is_wordy(row: Row) -> bool:
    """Whether a row could be a header. Numbers that count up can head columns of hours."""
    numbers = [text for text in row if is_number(text)]
    are_counted = numbers[:3] in (["0", "1", "2"], ["1", "2", "3"]) and not is_number(row[0])
    return sum(map(bool, row)) > 1 and (are_counted or not numbers) and not any(map(is_dated, row))


def _is_title(rows: Sequence[Row], k: int) -> bool:
    """Whether a dated row with a number is above the header, such as one that gives a version."""
    below = range(k + 1, min(k + 1 + _MOST_TIERS, len(rows) - 1))
    at = next((j for j in below if not any(map(is_dated, rows[j]))), None)
    if at is None or (header := rows[at]) in rows[:k] or not date_test(header)(rows[at + 1]):
        return False
    is_below_header = k and is_wordy(rows[k - 1]) and _names_time(rows[k - 1], ())
    if at == k + 1 and is_wordy(header):
        return not (is_below_header and len(rows[k]) == len(header))
    # Under several dated lines, or with numbers in it, a header must name the column of dates.
    dated = [cell(header, c) for c, text in enumerate(rows[at + 1]) if is_dated(text)]
    has_header = k and is_wordy(rows[k - 1]) and len(rows[k - 1]) == len(rows[k])
    return _names_time(dated, ()) and not (has_header or is_below_header)


def _names_time(row: Row, header: Row) -> bool:
    is_alike = bool(header) and row[0].casefold() == header[0].casefold() != ""
    return is_alike or any(TIME_WORDS.search(spaced(text)) for text in row)


def _folded(row: Row) -> tuple[str, ...]:
    return tuple(text.casefold() for text in row if text)


def _parts(sheet: Sheet, first: int, say: Say) -> Iterator[Table]:
    """Each stretch of rows under one header, from the first row of data down."""
    rows = sheet.rows
    top = 0
    on_top: list[str] = []
    while True:
        titles = on_top + [text for row in rows[top : max(first - 1, top)] for text in row]
        on_top = titles if top == 0 else on_top
        tiers = _tiers(rows[max(first - _MOST_TIERS, top) : first], rows[first])
        table = Table.of(sheet, tiers, slice(first, first + 1), titles)
        top, following = _extent(rows, first, table)
        if following is None:  # what is left may be a table of something else, with no dates
            below = rows[top : top + _MOST_FOOTERS]
            table = replace(table, footers=[": ".join(filter(None, row)) for row in below])
            top = next((k for k in range(top, len(rows)) if is_wordy(rows[k])), len(rows))
        yield replace(table, rows=rows[first:top], lines=sheet.lines[first:top])
        if following is None:
            if top < len(rows):
                say(f"Passed over what follows the table, from line {sheet.lines[top]} on.")
            return
        first = following


def _extent(rows: Sequence[Row], first: int, table: Table) -> tuple[int, int | None]:
    """Where a table's last row of data ends, and where the data under another header begins."""
    has_date = date_test(table.header)
    end = first + 1
    header_rows = {_folded(row) for row in rows[max(first - _MOST_TIERS, 0) : first]}
    dated = next((c for c, text in enumerate(rows[first]) if is_dated(text)), 0)
    for k in range(first + 1, len(rows)):
        row = rows[k]
        if cell(row, dated)[:1].isdigit() and (len(cell(row, dated)) > 7 or has_date(row)):
            end = k + 1
        elif not is_wordy(row):
            is_merged = not cell(row, dated) and end == k  # its date is written once, further up
            end = k + 1 if is_merged or has_date(row) else end
        elif _folded(row) not in header_rows and _names_time(row, table.header):
            below = range(k + 1, min(k + 1 + _MOST_TIERS, len(rows)))
            is_data = date_test(row)
            following = next((j for j in below if is_data(rows[j])), None)
            if following is not None and _folded(rows[following - 1]) not in header_rows:
                return end, following
        elif not cell(row, dated) and end == k:
            end = k + 1
    return end, None


def _tiers(above: Sequence[Row], data: Row) -> list[Row]:
    """The row above the data, and those above it without which it does not name the columns."""
    tiers = list(above[-1:])
    rest = list(above[:-1])
    while rest and any(rest[-1]) and not any(map(is_dated, upper := rest.pop())):
        names = joined(tiers, len(data))
        unnamed = [c for c, text in enumerate(data) if text and not names[c]]
        if unnamed == [0] and not re.search(rf"{TIME_WORDS.pattern}|hour", upper[0].lower()):
            unnamed = []  # so what is above is a title
        is_full = sum(map(bool, upper)) > 1
        filled = [name for name in names if name]
        if _has_only_units(tiers[0]) or _continues(upper, tiers[0]):
            tiers.insert(0, upper)
        elif is_full and (any(cell(upper, c) for c in unnamed) or len(set(filled)) < len(filled)):
            tiers.insert(0, _spread(upper, names))
        else:
            break
    return tiers if max(map(len, tiers), default=0) > 1 else []


def _has_only_units(row: Row) -> bool:
    """`Day` and `Hour` are units too, but in a series they are headings."""
    return is_units_row(row) and not {"day", "hour", "t"} & set(map(str.lower, row))


def _spread(upper: Row, names: Sequence[str]) -> Row:
    """A heading over merged cells is saved once, but stands over each column up to the next."""
    cells = [(cell(upper, c), cell(names, c)) for c in range(max(len(upper), len(names)))]
    over = accumulate(cells, lambda a, b: b if b[0] or not (a[1] and b[1]) else (a[0], b[1]))
    return [text for text, _ in over]


def _continues(upper: Row, lower: Row) -> bool:
    """Whether two full rows of words, the lower with a unit in it, make one header."""
    is_wordy = all(text and not re.search(r"\d", text) for text in upper)
    return len(upper) == len(lower) > 2 and is_wordy and any(map(UNIT_SUFFIX.fullmatch, lower))
