"""Reading a demand file with two columns: when an interval starts, and its MW."""

import csv
import io
from datetime import UTC, datetime, timedelta
from pathlib import Path

from scheduler.errors import InputError
from scheduler.files.text import read_text
from scheduler.fleet import MAX_MW
from scheduler.times import floor_to


def read_demand(path: Path, interval: timedelta) -> dict[datetime, float]:
    reader = csv.reader(io.StringIO(read_text(path)))
    demand_mw: dict[datetime, float] = {}
    try:
        rows = (cells for row in reader if any(cells := [cell.strip() for cell in row]))
        if [name.lower() for name in next(rows, [])] != ["interval_start", "demand_mw"]:
            raise ValueError("the header must be interval_start,demand_mw")
        for row in rows:
            start, mw = _read_row(row, interval)
            if demand_mw.setdefault(start, mw) != mw:
                raise ValueError(f"{row[0]} was given before, with another value")
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None
    if not demand_mw:
        raise InputError(f"{path}: has no rows of demand")
    return dict(sorted(demand_mw.items()))


def _read_row(row: list[str], interval: timedelta) -> tuple[datetime, float]:
    if len(row) != 2:
        raise ValueError(f"has {len(row)} columns, not 2")
    start, mw = datetime.fromisoformat(row[0]), float(row[1])
    if start.tzinfo is None:
        raise ValueError(f"{row[0]} needs a Z or an offset such as +01:00")
    if floor_to(start, interval) != start:
        raise ValueError(f"{row[0]} is not the start of a dispatch interval")
    if not 0 <= mw <= MAX_MW:
        raise ValueError(f"{row[1]} is not a demand in MW")
    return start.astimezone(UTC), mw
