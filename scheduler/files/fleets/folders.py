"""A table of units by itself, or with the tables that lie beside it in a folder."""

from collections.abc import Callable
from pathlib import Path

from scheduler.domain.errors import InputError
from scheduler.files.fleets import unit_tables
from scheduler.files.fleets.parts import Keys, Parts
from scheduler.files.hints import Hints
from scheduler.files.tabular.sheets import read_sheets


def read_tables(path: Path, hints: Hints, parts: Parts, say: Callable[[str], None]) -> Keys:
    if path.is_dir() or parts.network:
        raise InputError(f"{path}: --network reads a MATPOWER case")
    records = unit_tables.read_unit_records(read_sheets(path, hints), hints, parts, say)
    return unit_tables.fleet_of(records, parts, say)
