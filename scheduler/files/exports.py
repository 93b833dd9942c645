"""Writing schedules as CSV or JSON."""

import csv
import json
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import groupby
from typing import Any, TextIO

from scheduler.domain.times import iso

Setpoint = tuple[datetime, str, float, bool]  # interval start, unit, MW, and whether committed
_FORMULA_STARTS = tuple("=+-@'\uff1d\uff0b\uff0d\uff20")


def as_spreadsheet_text(name: str) -> str:
    """A leading apostrophe keeps a name from being run as a formula. One it had is kept too."""
    return f"'{name}" if name.startswith(_FORMULA_STARTS) else name


def write_csv(file: TextIO, rows: Iterable[Setpoint], wide_names: Sequence[str] | None) -> None:
    """Long unless the units' names are given. The rows come in time order."""
    writer = csv.writer(file, lineterminator="\n")
    if wide_names is None:
        writer.writerow(["interval_start", "unit", "setpoint_mw", "committed"])
        writer.writerows(
            (iso(t), as_spreadsheet_text(u), mw, str(c).lower()) for t, u, mw, c in rows
        )
        return
    writer.writerow(["interval_start", "committed", *map(as_spreadsheet_text, wide_names)])
    for record in _by_interval(rows):
        setpoints = map(record["setpoints_mw"].get, wide_names)
        writer.writerow([record["interval_start"], str(record["committed"]).lower(), *setpoints])


def write_json(file: TextIO, rows: Iterable[Setpoint], is_wide: bool) -> None:
    records = (
        _by_interval(rows)
        if is_wide
        else (
            {"interval_start": iso(start), "unit": unit, "setpoint_mw": mw, "committed": committed}
            for start, unit, mw, committed in rows
        )
    )
    file.write("[")
    for number, record in enumerate(records):
        file.write(("," if number else "") + "\n" + json.dumps(record))
    file.write("\n]\n")


def _by_interval(rows: Iterable[Setpoint]) -> Iterator[dict[str, Any]]:
    for (start, committed), own in groupby(rows, key=lambda row: (row[0], row[3])):
        setpoints = {unit: mw for _, unit, mw, _ in own}
        yield {"interval_start": iso(start), "committed": committed, "setpoints_mw": setpoints}
