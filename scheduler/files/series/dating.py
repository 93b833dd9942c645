"""Giving each row of a sheet its date, where the file has it in a title, in parts or as a month.

Each step leaves other layouts as they are, and keeps the columns' numbers.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from scheduler.files.cells.headings import spaced
from scheduler.files.cells.sheets import Row, Sheet, cell
from scheduler.files.hints import Say
from scheduler.files.series.columns import NUMBERED, OF_ISSUE
from scheduler.files.series.finding import CALENDAR, first_data_row, is_number, is_wordy
from scheduler.files.series.spelling import day_number, is_dated, month_of, split
from scheduler.files.text import listing

_TITLE_ROWS = 100
_YEAR = re.compile(r"(19|2[01])\d\d")
_FIELD_WIDTH = re.compile(r"\d+[sdn]")


def with_dates(sheet: Sheet, say: Say) -> Sheet:
    sheet = _without_record_types(_without_field_widths(sheet))
    if first_data_row(sheet) is not None:
        return sheet
    return _with_parts_named(sheet, say) or _by_month(sheet) or _from_titles(sheet, say) or sheet


def _without_field_widths(sheet: Sheet) -> Sheet:
    """The USGS's tables have a row such as `5s 20d 14n` under the header."""
    for k, row in enumerate(sheet.rows[:_TITLE_ROWS]):
        if len(row) > 2 and all(map(_FIELD_WIDTH.fullmatch, row)):
            rows = sheet.rows[:k] + sheet.rows[k + 1 :]
            return replace(sheet, rows=rows, lines=sheet.lines[:k] + sheet.lines[k + 1 :])
    return sheet


def _without_record_types(sheet: Sheet) -> Sheet:
    """AEMO marks each line as a comment (C), a header (I) with its version, or data (D)."""
    marks = [row[0] for row in sheet.rows[:_TITLE_ROWS]]
    if ("I", "D") not in pairwise(marks) or not set(marks) <= {"C", "I", "D"}:
        return sheet
    kept = [k for k, row in enumerate(sheet.rows) if row[0] != "C"]
    rows = [sheet.rows[k] for k in kept]
    rows = [("record", "report", "table", "layout no", *r[4:]) if r[0] == "I" else r for r in rows]
    return replace(sheet, rows=rows, lines=[sheet.lines[k] for k in kept])


def _with_parts_named(sheet: Sheet, say: Say) -> Sheet | None:
    """Rows that begin with a year, a month and a day, and perhaps the hour or period."""

    def has_parts(row: Row) -> bool:
        is_counted = len(row) > 3 and all(re.fullmatch("[0-9]{1,2}", text) for text in row[1:3])
        return is_counted and bool(_YEAR.fullmatch(row[0])) and is_dated("-".join(row[:3]))

    first = next((k for k, row in enumerate(sheet.rows[:_TITLE_ROWS]) if has_parts(row)), None)
    if first is None:
        return None
    data = list(filter(has_parts, sheet.rows))
    names = ["year", "month", "day"]
    above = sheet.rows[first - 1] if first else ()
    has_header = len(above) > 3 and all(above[:4])
    if has_header and re.fullmatch(CALENDAR[1], above[1].lower()) is None:
        return None  # so the second column may be a week or a day
    is_timed = len({tuple(row[:3]) for row in data}) < len(data) and any(
        any(row[4:]) for row in data
    )
    if is_timed and not has_header and all(re.fullmatch("[0-9]{1,3}", row[3]) for row in data):
        numbers = {int(row[3]) for row in data}
        names.append("period" if min(numbers) == 1 and max(numbers) >= 23 else "hour")
    say(f"Layout: the first columns are taken as the {', '.join(names)}.")
    rest = above if has_header else [f"column {c + 1}" for c in range(max(map(len, data)))]
    top = first - has_header
    rows = [*sheet.rows[:top], (*names, *rest[len(names) :]), *sheet.rows[first:]]
    return replace(sheet, rows=rows, lines=[*sheet.lines[: top + 1], *sheet.lines[first:]])


def _by_month(sheet: Sheet) -> Sheet | None:
    """A month, in one column or beside its year, becomes its first day."""
    for k, header in enumerate(sheet.rows[:_TITLE_ROWS]):
        years, months = (
            [c for c, name in enumerate(header) if re.fullmatch(pattern, name.lower())]
            for pattern in CALENDAR[:2]
        )
        if years and months:
            texts = [f"{cell(row, years[0])}-{cell(row, months[0])}" for row in sheet.rows]
            if dated := _with_months(sheet, months[0], texts):
                dated.rows[k] = tuple("date" if c == months[0] else t for c, t in enumerate(header))
                return dated
    for column in range(min(max(map(len, sheet.rows[:_TITLE_ROWS])), 5)):
        if dated := _with_months(sheet, column, [cell(row, column) for row in sheet.rows]):
            return dated
    return None


def _with_months(sheet: Sheet, column: int, texts: Sequence[str]) -> Sheet | None:
    """`Aug-20` may be a day and 202008 a number, so those must run from month to month."""
    if not any(map(month_of, texts[:_TITLE_ROWS])):
        return None
    months = {k: month for k, text in enumerate(texts) if (month := month_of(text))}
    beside = (text for k in months for c, text in enumerate(sheet.rows[k]) if c != column)
    counts = sorted({12 * month.year + month.month for month in months.values()})
    are_sure = all(re.search(r"(?<!\d)\d{4}(?!\d)", texts[k]) for k in months)
    if not any(map(is_number, beside)) or not (
        are_sure or {b - a for a, b in pairwise(counts)} == {1}
    ):
        return None
    rows = list(sheet.rows)
    for k, month in months.items():
        rows[k] = (*rows[k][:column], month.isoformat(), *rows[k][column + 1 :])
    return replace(sheet, rows=rows, is_monthly=True)


def _from_titles(sheet: Sheet, say: Say) -> Sheet | None:
    """A table of one day's hours, or several such, each under a title that gives the day."""
    if not any(map(_dates_in, sheet.rows[:_TITLE_ROWS])):
        return None
    rows: list[Row] = []
    titled: list[str] = []  # the dates since the last row of data
    header: Row = ()
    day = ""
    for k, row in enumerate(sheet.rows):
        if dates := _dates_in(row):
            titled += dates
            rows.append((" ".join(filter(None, row)).join("[]"),))  # so that it is not data
        elif row == header or (titled and not day and _heads_hours(row, sheet.rows[k + 1 : k + 4])):
            if header and not day:
                rows[rows.index((*header, "date"))] = header
            header = row
            rows.append((*row, "date"))
        elif header and sum(map(bool, row)) > 1 and any(text[-1:].isdigit() for text in row):
            if len({day_number(text, True) or text for text in titled}) > 1:
                cause = f"the titles above give several dates, {listing(titled)}"
                raise sheet.fault(k, f"{cause}; leave only the one that the rows are for")
            if titled:
                day = titled[0]
                say(f"Date: {day}, as the title gives it.")
            titled = []
            rows.append((*(cell(row, c) for c in range(len(header))), day, *row[len(header) :]))
        else:
            rows.append(row)
    return replace(sheet, rows=rows) if day else None


def _heads_hours(row: Row, below: Sequence[Row]) -> bool:
    """Of several such rows above the data the last counts, since a note may speak of hours too."""
    if not is_wordy(row):
        return False
    has_hours = len(row) > 23 or any(NUMBERED.search(spaced(text)) for text in row)
    has_data = any(sum(map(bool, data)) > 1 and any(map(is_number, data)) for data in below)
    return has_hours and has_data


def _dates_in(row: Row) -> list[str]:
    """Those anywhere in a line, up to any word that says when the file was made."""
    line = " ".join(filter(None, row)).lower()
    if len(line) > 200:
        return []
    line = re.split(rf"{OF_ISSUE.pattern}|printed|download|export|retriev|as of", line)[0]
    tails = (line[word.start() :] for word in re.finditer(r"(?<![^\s(:])\w", line))
    dates = {tail: date for tail in tails if is_dated(tail) and (date := split(tail)[0])}
    return list(dict.fromkeys(date for date in dates.values() if re.search(r"\d{4}|[/.]", date)))
