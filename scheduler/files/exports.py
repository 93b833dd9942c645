"""Writing schedules, events and results as CSV or JSON."""

import csv
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import chain, groupby
from typing import Any, TextIO

from scheduler.domain.calendar.times import iso
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.events import UnitEvent
from scheduler.domain.records.runs import ScheduleRow

Record = dict[str, Any]
_FORMULA_STARTS = tuple("=+-@'\uff1d\uff0b\uff0d\uff20")


def write_csv(file: TextIO, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerows(map(_cell, row) for row in chain([header], rows))


def _cell(value: Any) -> Any:
    """A leading apostrophe keeps a name from being run as a formula. One it had is kept too."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def write_json(file: TextIO, records: Iterable[Record]) -> None:
    file.write("[")
    for number, record in enumerate(records):
        file.write(("," if number else "") + "\n" + json.dumps(record))
    file.write("\n]\n")


@dataclass(frozen=True)
class Export:
    """The same content for either format. Only one of `records` and `rows` can be read."""

    records: Iterable[Record]
    header: Sequence[str]
    rows: Iterable[Iterable[Any]]


def of_rows(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> Export:
    cells = ([iso(cell) if isinstance(cell, datetime) else cell for cell in row] for row in rows)
    return Export((dict(zip(header, row, strict=True)) for row in cells), header, cells)


def _flat(header: Sequence[str], rows: Iterable[ScheduleRow | UnitEvent]) -> Export:
    return of_rows(header, ([getattr(row, key) for key in header] for row in rows))


def of_events(events: Iterable[UnitEvent]) -> Export:
    return _flat(["interval_start", "unit", "event", "firm"], events)


def _extras(fleet: Fleet | None) -> dict[str, list[str]]:
    """The further columns that a fleet has a use for, and the members that have each."""
    members = {
        "online": [unit.name for unit in fleet.units if unit.switchable] if fleet else [],
        "stored_mwh": [store.name for store in fleet.storage] if fleet else [],
    }
    return {column: names for column, names in members.items() if names}


def long_schedule(rows: Iterable[ScheduleRow], fleet: Fleet | None) -> Export:
    return _flat(["interval_start", "unit", "setpoint_mw", "committed", *_extras(fleet)], rows)


def wide_schedule(rows: Iterable[ScheduleRow], names: Sequence[str], fleet: Fleet | None) -> Export:
    """The rows come in time order."""
    extras = _extras(fleet)
    further = [(column, name) for column, members in extras.items() for name in members]
    records = _by_interval(rows, extras)
    cells = (
        [
            record["interval_start"],
            record["committed"],
            *map(record["setpoints_mw"].get, names),
            *(record[column].get(name) for column, name in further),
        ]
        for record in records
    )
    header = ["interval_start", "committed", *names, *(f"{name} {c}" for c, name in further)]
    return Export(records, header, cells)


def _by_interval(rows: Iterable[ScheduleRow], extras: dict[str, list[str]]) -> Iterator[Record]:
    wanted = {column: set(names) for column, names in extras.items()}
    for (start, committed), group in groupby(rows, lambda row: (row.interval_start, row.committed)):
        setpoints = list(group)
        record: Record = {"interval_start": iso(start), "committed": committed}
        record["setpoints_mw"] = {row.unit: row.setpoint_mw for row in setpoints}
        for column, names in wanted.items():
            record[column] = {
                row.unit: getattr(row, column) for row in setpoints if row.unit in names
            }
        yield record
