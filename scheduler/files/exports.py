"""Writing schedules and events as CSV or JSON."""

import csv
import itertools
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, TextIO

from scheduler.domain.events import UnitEvent
from scheduler.domain.runs import ScheduleRow
from scheduler.domain.times import iso

Record = dict[str, Any]
_FORMULA_STARTS = tuple("=+-@'\uff1d\uff0b\uff0d\uff20")


def as_spreadsheet_text(name: str) -> str:
    """A leading apostrophe keeps a name from being run as a formula. One it had is kept too."""
    return f"'{name}" if name.startswith(_FORMULA_STARTS) else name


def write_csv(file: TextIO, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerows(map(_cell, row) for row in itertools.chain([header], rows))


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return as_spreadsheet_text(value) if isinstance(value, str) else value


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


def _flat(header: Sequence[str], items: Iterable[ScheduleRow | UnitEvent]) -> Export:
    records = (
        {key: getattr(item, key) for key in header} | {"interval_start": iso(item.interval_start)}
        for item in items
    )
    return Export(records, header, (record.values() for record in records))


def of_events(events: Iterable[UnitEvent]) -> Export:
    return _flat(["interval_start", "unit", "event", "firm"], events)


def long_schedule(rows: Iterable[ScheduleRow], switchable: Sequence[str]) -> Export:
    return _flat(ScheduleRow._fields if switchable else ScheduleRow._fields[:-1], rows)


def wide_schedule(
    rows: Iterable[ScheduleRow], names: Sequence[str], switchable: Sequence[str]
) -> Export:
    """The rows come in time order."""
    records = _by_interval(rows, switchable)
    cells = (
        [
            record["interval_start"],
            record["committed"],
            *map(record["setpoints_mw"].get, names),
            *(record["online"].get(name) for name in switchable),
        ]
        for record in records
    )
    header = ["interval_start", "committed", *names, *(f"{name} online" for name in switchable)]
    return Export(records, header, cells)


def _by_interval(rows: Iterable[ScheduleRow], switchable: Sequence[str]) -> Iterator[Record]:
    wanted = set(switchable)
    for (start, committed), group in groupby(rows, lambda row: (row.interval_start, row.committed)):
        own = list(group)
        record: Record = {"interval_start": iso(start), "committed": committed}
        record["setpoints_mw"] = {row.unit: row.setpoint_mw for row in own}
        if wanted:
            record["online"] = {row.unit: row.online for row in own if row.unit in wanted}
        yield record
