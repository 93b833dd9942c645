"""Reading demand as operators publish it and as spreadsheets save it."""

from datetime import timedelta
from pathlib import Path

from scheduler.domain.errors import InputError
from scheduler.files.cells.sheets import cell, read_sheets
from scheduler.files.hints import Hints, Say
from scheduler.files.series.reading import SeriesFile
from scheduler.files.series.reshaping import split_by
from scheduler.files.series.spans import Kind, Series, added_up

DEMAND = Kind(
    "demand",
    likely="demand|load",
    unlikely=r"price|cost|^(?!.*(demand|load)).*(preis|prix|temp|reserve|[$€£%°]|\b(rrp|lmp)\b)",
)


def read_demand(path: Path, interval: timedelta, hints: Hints, say: Say) -> Series:
    """The MW of each dispatch interval, in time order. `say` is told each choice that was made.

    Several columns are added up, and so are several regions that `--where` lets through.
    """
    file = SeriesFile(read_sheets(path, hints, has_names=False), hints, say)
    say = file.say
    columns = file.chosen_columns() or [file.value_column(DEMAND)]
    headings = " + ".join(repr(file.table.header[c]) for c in columns)
    say(f"Columns: time from {file.times.heading!r}, demand from {headings}.")
    wanted = file.table.wanted(hints)
    regions = [c for c, values in wanted.items() if len({*map(str.casefold, values)}) > 1]
    data = file.data(columns)
    parts = []
    names = ("\n".join(cell(row, c) for c in regions).casefold() for row in data.rows)
    for rows in split_by(data, names).values() if regions else [data]:
        parts += [file.series(rows, c, file.power_unit(rows, c), DEMAND, interval) for c in columns]
    if regions:
        say(f"Added up {len(parts)} series.")
    if not (demand_mw := added_up(parts, say)):
        raise InputError(f"{file.table.name}: has demand for no whole dispatch interval")
    return demand_mw
