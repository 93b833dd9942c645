"""Reading demand as operators publish it and as spreadsheets save it."""

from collections.abc import Callable
from datetime import timedelta
from pathlib import Path

from scheduler.domain.errors import InputError
from scheduler.files.cells.sheets import cell, read_sheets
from scheduler.files.hints import Hints
from scheduler.files.series.reading import SeriesFile, faults_of
from scheduler.files.series.reshaping import split_by
from scheduler.files.series.spans import Kind, Series, added_up, by_interval
from scheduler.files.series.values import power_unit

DEMAND = Kind(
    "demand",
    likely="demand|load",
    unlikely=r"price|cost|^(?!.*(demand|load)).*(preis|prix|temp|reserve|[$€£%°]|\b(rrp|lmp)\b)",
)


def read_demand(
    path: Path, interval: timedelta, hints: Hints, say: Callable[[str], None]
) -> Series:
    """The MW of each dispatch interval, in time order. `say` is told each choice that was made.

    Several columns are added up, and so are several regions that `--where` lets through.
    """
    file = SeriesFile(read_sheets(path, hints, has_names=False), hints, say)
    say, columns = file.say, file.chosen_columns() or [file.value_column(DEMAND)]
    headings = " + ".join(repr(file.table.header[c]) for c in columns)
    say(f"Columns: time from {file.times.heading!r}, demand from {headings}.")
    wanted = file.table.wanted(hints)
    regions = [c for c, values in wanted.items() if len({*map(str.casefold, values)}) > 1]
    data, parts = file.data(columns), []
    names = ("\n".join(cell(row, c) for c in regions).casefold() for row in data.rows)
    for rows in split_by(data, names).values() if regions else [data]:
        for column in columns:
            with faults_of(rows):
                unit = power_unit(rows, column, hints, say)
            spans = file.spans(rows, column, unit, DEMAND, int(interval.total_seconds()))
            parts.append(by_interval(spans, interval, say))
    if regions:
        say(f"Added up {len(parts)} series.")
    if not (demand_mw := added_up(parts, say)):
        raise InputError(f"{file.table.name}: has demand for no whole dispatch interval")
    return demand_mw
