"""Reading demand as operators publish it and as spreadsheets save it."""

import math
import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta, tzinfo
from itertools import groupby, pairwise
from pathlib import Path

from scheduler.domain.errors import InputError
from scheduler.domain.measures import MAX_MW, Measure
from scheduler.domain.times import iso, zone_of_flag
from scheduler.files.demand_layout import DemandLayout, find_layout, first_data_row
from scheduler.files.demand_values import read_values
from scheduler.files.hints import Hints, RowError
from scheduler.files.series.placing import Placed, place
from scheduler.files.series.resampling import resample
from scheduler.files.series.spelling import DAY, from_serial, is_dated
from scheduler.files.series.stamps import HOUR, Stamps, read_stamps
from scheduler.files.series.zones import zone_for
from scheduler.files.tabular.sheets import Sheet, cell, choose_sheet, read_sheets

Say = Callable[[str], None]
_MOST_LISTED, _RUN_OF_GAPS = 20, 12
_SUMMARY = re.compile(r"(?i)total|sum|average|mean|max|min|peak|count|rows|records|gesamt")


def read_demand(path: Path, interval: timedelta, hints: Hints, say: Say) -> dict[datetime, float]:
    """The MW of each dispatch interval, in time order. `say` is told each choice that was made."""
    zone = zone_of_flag(hints.timezone)
    sheets = read_sheets(path, hints.encoding, [*filter(None, [hints.column]), *hints.time_columns])
    fitting = [sheet for sheet in sheets if first_data_row(sheet) is not None]
    sheet = choose_sheet(sheets, fitting, hints.sheet)
    layout = find_layout(sheet, hints)
    say(f"Columns: time from {layout.time_heading!r}, demand from {layout.header[layout.value]!r}.")
    indexes, dates = _body(sheet, layout, say)
    try:
        spans = _spans(sheet, layout, (indexes, dates), (hints, zone), interval, say)
    except RowError as error:
        raise sheet.fault(indexes[error.row], str(error)) from None
    except ValueError as error:
        raise InputError(f"{sheet.name}: {error}") from None
    found = resample(spans, int(interval.total_seconds()))
    if not found.mw:
        raise InputError(f"{sheet.name}: has demand for no whole dispatch interval")
    _list("Covered only in part", [iso(start) for start in found.partial], say)
    _list("Left out, as half or less is covered", [iso(start) for start in found.scant], say)
    holes = [(a + interval, b) for a, b in pairwise(found.mw) if b - a > interval]
    _list("Holes", [f"{iso(a)} ({(b - a) // interval} missing)" for a, b in holes], say)
    return found.mw


def _list(title: str, items: Sequence[str], say: Say) -> None:
    if items:
        more = f", and {len(items) - _MOST_LISTED:,} more" if len(items) > _MOST_LISTED else ""
        say(f"{title}: {', '.join(items[:_MOST_LISTED])}{more}.")


def _body(sheet: Sheet, layout: DemandLayout, say: Say) -> tuple[list[int], list[str]]:
    """The rows of data, and the text of each one's date. Totals and notes are passed over."""
    indexes, dates, skipped, width = [], list[str](), [], len(layout.header)
    column = layout.date[0]
    are_serials = len(layout.date) == 1 and from_serial(cell(sheet.rows[layout.first_row], column))
    for k in range(layout.first_row, len(sheet.rows)):
        row = sheet.rows[k]
        text = (
            cell(row, column)
            if len(layout.date) == 1
            else "-".join(cell(row, c) for c in layout.date)
        )
        if (
            not text
            and dates
            and layout.beside is not None
            and cell(row, layout.beside)[:1].isdigit()
        ):
            text = dates[-1]  # a date written once, in cells that were merged
        elif are_serials:
            text = from_serial(text) or text
        if not _is_meant_as_data(text, row, layout, is_last=k + 1 == len(sheet.rows)):
            skipped.append(str(sheet.lines[k]))
            continue
        if len(row) > width and any(row[width:]):
            raise sheet.fault(
                k,
                f"has {len(row)} cells, but the header has {width}; "
                "a number with a comma in it needs quotes",
            )
        indexes.append(k)
        dates.append(text)
    _list("Lines passed over, as they hold no date", skipped, say)
    return indexes, dates


def _is_meant_as_data(text: str, row: Sequence[str], layout: DemandLayout, is_last: bool) -> bool:
    """False for a note or a total. If a row is data and has no date, that is an error."""
    value = cell(row, layout.value)
    if layout.beside is not None and _SUMMARY.match(cell(row, layout.beside)):
        return False
    if (text[:1].isdigit() and value) or is_dated(text):
        return True
    is_summary = any(_SUMMARY.search(other) for other in row) or row[0].startswith("#")
    return bool(re.match(r"[-+]?\d", value)) and not is_summary and not is_last


def _spans(
    sheet: Sheet,
    layout: DemandLayout,
    body: tuple[list[int], list[str]],
    told: tuple[Hints, tzinfo | None],
    interval: timedelta,
    say: Say,
) -> dict[int, tuple[int, float]]:
    (indexes, dates), (hints, zone), seconds = body, told, int(interval.total_seconds())

    def texts(column: int) -> list[str]:
        return [cell(sheet.rows[k], column) for k in indexes]

    values, measure = read_values(sheet, layout, texts(layout.value), hints, say)
    beside = None if layout.beside is None else texts(layout.beside)
    if beside is not None and layout.minute is not None:
        beside = [f"{h}:{m.zfill(2)}" for h, m in zip(beside, texts(layout.minute), strict=True)]
    for column in layout.qualifiers:
        timed = dates if beside is None else beside
        timed[:] = map(" ".join, zip(timed, texts(column), strict=True))
    stamps = read_stamps(dates, beside, layout.time_heading, hints, seconds, say)
    zone = zone_for(layout.time_heading, zone, say)
    placed = place(stamps, zone, [value >= 0 for value in values], seconds)
    say(f"Zone: {'as each time gives it' if all(c.tag for c in stamps.clocks) else zone}.")
    lines = [f"line {sheet.lines[indexes[row]]}" for row in placed.repeats]
    _list("Taken as the second of a repeated hour, by order or mark", lines, say)
    if not all(clock.length for clock in stamps.clocks):
        _check_one_resolution(placed, values)
    if placed.step != seconds:
        how = "averaged into" if placed.step < seconds else "held over"
        say(f"Resolution: {placed.step / 60:g} minutes, {how} intervals of {seconds // 60}.")
    lines = [f"line {sheet.lines[k]}" for k, v in zip(indexes, values, strict=True) if not v >= 0]
    _list("Blank or negative, so missing", lines, say)
    return _without_conflicts(
        stamps, placed, values, measure, lambda row: sheet.lines[indexes[row]]
    )


def _check_one_resolution(placed: Placed, values: Sequence[float]) -> None:
    """Gaps of another length are holes, unless there are many of them in a row."""
    pairs = zip(placed.starts, values, strict=True)
    starts = sorted({start for start, value in pairs if start is not None and value >= 0})
    gaps = [b - a for a, b in pairwise(starts)]
    for gap, run in groupby(gaps):
        count = len(list(run))
        if gap != placed.step and gap <= HOUR and count >= min(max(len(gaps) / 4, 2), _RUN_OF_GAPS):
            raise ValueError(
                f"the rows are {placed.step / 60:g} minutes apart in one part, and {gap / 60:g} in "
                "another; import each part by itself, or give each time as a range"
            )
    if len(gaps) >= 2 and min(gaps) > HOUR and len(set(placed.starts)) == len(starts):
        raise ValueError("the rows are more than an hour apart, which is too coarse to dispatch on")


def _without_conflicts(
    stamps: Stamps,
    placed: Placed,
    values: Sequence[float],
    measure: Measure,
    line_of: Callable[[int], int],
) -> dict[int, tuple[int, float]]:
    spans: dict[int, tuple[int, float]] = {}
    for row, (start, value) in enumerate(zip(placed.starts, values, strict=True)):
        if math.isnan(value) or value < 0:
            continue
        if start is None:
            raise RowError(
                row,
                "this time does not exist in the zone; check --stamp, and if the file keeps "
                "standard time all year, give an offset such as --timezone=-05:00",
            )
        length = stamps.clocks[row].length or placed.step
        if (length - placed.step) % DAY in (HOUR, DAY - HOUR):  # a range across a clock change
            length = placed.step
        if (mw := measure.in_mw(value, length)) > MAX_MW:
            raise RowError(row, f"{mw:g} MW is more than any grid carries; check --unit")
        if spans.setdefault(start, (length, mw))[1] != mw:
            raise RowError(
                row,
                f"has the time of line {line_of(placed.starts.index(start))} with another value; "
                "if a clock change repeats it, check --timezone and --stamp",
            )
    return spans
