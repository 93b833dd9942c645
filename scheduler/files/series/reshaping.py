"""The steps that bring a table to one row for each time. Each leaves other layouts as they are."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from scheduler.files.cells.headings import spaced
from scheduler.files.cells.numbers import is_missing
from scheduler.files.cells.sheets import Row, cell
from scheduler.files.cells.tables import Table, indexes_by
from scheduler.files.hints import Hints, Say
from scheduler.files.series.columns import Columns, TimeColumns, find_times
from scheduler.files.series.finding import calendar_columns, is_number
from scheduler.files.series.spelling import DAY, from_serial, is_dated, read_clock
from scheduler.files.text import say_list

HOUR_VALUES = "the hours' columns"  # the heading that their values get
_TOTAL = re.compile(
    r"(?i)(?:.*\d |grand |daily |sub-?)?(?:totals?|totaal|totale|sum|summe|gesamt|合計|합계):?"
)
_SUMMARY = re.compile(r"(?i)total|sum|average|mean|max|min|peak|count|rows|records|gesamt")
_LABEL = re.compile(r"(\D{0,20}?)(\d{1,3})(?:\.0)? ?([abx*]|dst)?(?![a-z])(\D{0,20})")
_PERIODS_A_DAY = (24, 48, 96, 144, 288)


def without_totals(table: Table, say: Say) -> Table:
    """A row that says `Total` is passed over, unless that names a series as long as the others."""
    totals = set[int]()
    for column in range(len(table.header)):
        counts = Counter(table.texts(column))
        is_of_times = any(map(is_dated, list(counts)[:3]))
        most = len(table.rows) if is_of_times else max(counts.values())
        labels = {t for t, n in counts.items() if not t[-1:].isdigit() and 2 * n <= most}
        if labels := set(filter(_TOTAL.fullmatch, labels)):
            totals |= {k for k, row in enumerate(table.rows) if cell(row, column) in labels}
    if not totals or len(totals) == len(table.rows):
        return table
    say_list("Lines passed over, as totals", [str(table.lines[k]) for k in sorted(totals)], say)
    return table.only([k for k in range(len(table.rows)) if k not in totals])


def with_hours_down(table: Table, hints: Hints, say: Say) -> Table:
    """A row for each day, with a column for each hour or period, becomes a row for each."""
    if hints.columns or not (labels := _hour_labels(table)):
        return table
    columns = Columns(table)
    beyond = range(max(labels) + 1, len(table.header))  # totals, peaks, flags and times of issue
    beyond_figures = columns.where(lambda text: is_number(text) or is_dated(text), beyond)
    has_date_before = calendar_columns(table.header[: min(labels)]) or columns.where(
        lambda text: is_dated(text) or from_serial(text), range(min(labels))
    )
    dropped = {*labels, *(beyond_figures if has_date_before and not hints.time_columns else ())}
    times = find_times(columns, hints, dropped)
    if times.beside is not None or columns.has_clocks(times.date):  # so they are buses, say
        return table
    first, last = table.header[min(labels)], table.header[max(labels)]
    say(f"Layout: a row for each day, with its times in the columns {first!r} to {last!r}.")
    whole = max(count for count in _PERIODS_A_DAY if count <= len(labels) + 1)
    # Only the day of a clock change fills these.
    spare = {c for c, t in labels.items() if t[-1] in "bx*t" or (t.isdigit() and int(t) > whole)}
    kept = columns.others(dropped)
    rows: list[Row] = []
    lines = []
    for k, row in enumerate(table.rows):
        check_width(table, k)
        rest = [cell(row, c) for c in kept]
        for c, label in labels.items():
            if c not in spare or not (is_missing(cell(row, c)) or cell(row, c) == "0"):
                rows.append((*rest, label, cell(row, c)))
                lines.append(table.lines[k])
    wording = re.sub(r"[\d:]+", " ", first).strip()
    header = [*(table.header[c] for c in kept), f"hour {wording}".strip(), HOUR_VALUES]
    return replace(
        table, rows=rows, lines=lines, header=header, tiers=(), titles=[*table.titles, first]
    )


def _hour_labels(table: Table) -> dict[int, str]:
    """The columns whose headings run through a day, each with its number or its time of day."""

    def label(column: int) -> tuple[object, str, int]:
        """What its neighbours must share, what it says, and its place in the day."""
        texts = (cell(row, column) for row in table.tiers[::-1])
        text = spaced(next((text for text in texts if re.search(r"\d", text)), ""))
        clock = read_clock(text, True)
        if clock and not clock.is_bare:
            return "clock", text, clock.seconds
        if numbered := _LABEL.fullmatch(text):
            return numbered[1].strip(), numbered[2] + (numbered[3] or ""), int(numbered[2])
        return None, text, 0

    for kind, group in groupby(range(len(table.header)), key=lambda c: label(c)[0]):
        labels = {c: label(c) for c in group}
        places = sorted({place for _, _, place in labels.values()})
        gaps = {b - a for a, b in pairwise(places)}
        if kind is None or len(gaps) != 1:
            continue
        if kind == "clock":
            is_day = len(places) >= 24 and len(places) * gaps.pop() >= DAY
        else:
            is_whole = any(0 <= len(places) - count <= count // 24 for count in _PERIODS_A_DAY)
            is_day = is_whole and places[0] <= 1 and gaps == {1}
        if is_day:
            return {c: text for c, (_, text, _) in labels.items()}
    return {}


def check_width(table: Table, k: int) -> None:
    if len(row := table.rows[k]) > (width := len(table.header)) and any(row[width:]):
        raise table.fault(
            k,
            f"has {len(row)} cells, but the header has {width}; "
            "a number with a comma in it needs quotes",
        )


def with_dates_written(table: Table, times: TimeColumns, values: Sequence[int], say: Say) -> Table:
    """Only the rows of data, each with its whole date in the first of the date's columns."""
    rows: list[Row] = []
    lines = []
    skipped = []
    column = times.date[0]
    is_split = len(times.date) > 1
    are_serials = not is_split and from_serial(cell(table.rows[0], column))
    for k, row in enumerate(table.rows):
        text = "-".join(cell(row, c) for c in times.date) if is_split else cell(row, column)
        beside = "" if times.beside is None else cell(row, times.beside)
        if not text and rows and beside[:1].isdigit():
            text = rows[-1][column]  # a date written once, in cells that were merged
        elif are_serials:
            text = from_serial(text) or text
        value = next(filter(None, (cell(row, c) for c in values)), "")
        if _SUMMARY.match(beside) or not _is_data(text, value, row, k + 1 == len(table.rows)):
            skipped.append(str(table.lines[k]))
            continue
        check_width(table, k)
        if text != cell(row, column):
            row = (*(cell(row, c) for c in range(column)), text, *row[column + 1 :])
        rows.append(row)
        lines.append(table.lines[k])
    say_list("Lines passed over, as they hold no date", list(dict.fromkeys(skipped)), say)
    return replace(table, rows=rows, lines=lines)


def _is_data(date: str, value: str, row: Row, is_last: bool) -> bool:
    """False for a note or a total. If a row is data and has no date, that is an error."""
    if (date[:1].isdigit() and value) or is_dated(date):
        return True
    is_summary = any(_SUMMARY.search(other) for other in row) or row[0].startswith("#")
    return bool(re.match(r"[-+]?\d", value)) and not is_summary and not is_last


def split_by(table: Table, names: Iterable[str]) -> dict[str, Table]:
    """A table for each name, where several series take turns. There is a name for each row."""
    return {name: table.only(rows) for name, rows in indexes_by(names).items()}
