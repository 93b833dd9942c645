"""Reading case files and fleet files."""

from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from scheduler.domain.cases.run_case import RunCase, run_keys_in
from scheduler.domain.cases.run_keys import with_lines_out
from scheduler.domain.errors import InputError
from scheduler.domain.fleet.fleet import Case, Fleet
from scheduler.domain.fleet.zones import with_zones_cut
from scheduler.domain.validation import Location, explain, key_path
from scheduler.files.fleets.groups import alike_groups, compose_groups
from scheduler.files.fleets.lists import drop_lists, drop_run_keys
from scheduler.files.fleets.parts import Keys, Parts
from scheduler.files.fleets.pglib import read_pglib
from scheduler.files.hints import Hints, Say, silent
from scheduler.files.text import TABLE_ENDINGS, read_toml

_BUNDLED = Path(__file__).parent.parent / "cases"
_LISTS = {"units": "unit", "storage": "store", "ties": "tie", "buses": "bus", "lines": "line"}
_Model = TypeVar("_Model", bound=Fleet)


def bundled_cases() -> list[str]:
    return sorted(path.stem for path in _BUNDLED.glob("*.toml"))


def bundled_case(name: str) -> Path:
    return _BUNDLED / f"{name}.toml"


def find_case(name: str | Path) -> Path:
    """The file with this path, or else the bundled case with this name."""
    path = Path(name)
    try:
        if str(name) in bundled_cases() and not path.is_file():
            return bundled_case(str(name))
        if path.exists():
            return path
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}") from None
    raise InputError(f"{name}: no such file, nor a bundled case ({', '.join(bundled_cases())})")


def read_case(
    name: str | Path, say: Say = silent, *, starts: bool = False, network: bool = False
) -> Case:
    """Read a case file, a PGLib-UC or MATPOWER case or a PyPSA folder, as its name says."""
    path = find_case(name)
    keys = (
        {} if _is_table(path) else _keys_of(path, Hints(), Parts(starts, network, demand=True), say)
    )
    if _is_table(path) or (path.is_dir() and "demand_mw" not in keys):
        raise InputError(f"{path}: has no demand; a case is a TOML file with demand_mw and units")
    return _noted(validated(RunCase if run_keys_in(keys) else Case, keys, path), keys, say)


def read_fleet(
    name: str | Path,
    hints: Hints,
    say: Say,
    *,
    starts: bool = False,
    network: bool = False,
    readings: bool = False,
) -> Fleet:
    """Read the members of any case, table or folder of tables.

    `starts` and `network` ask for those parts of a table or a `.m` file, and `readings` for a word
    on how each column was read.
    """
    path = find_case(name)
    keys = _keys_of(path, hints, Parts(starts, network, readings=readings), say)
    if "demand_mw" in keys:
        drop_run_keys(keys, say)
    of_demand = set(Case.model_fields) - set(Fleet.model_fields)
    keys = {key: value for key, value in keys.items() if key not in of_demand}
    drop_lists(keys, say)
    return _noted(validated(Fleet, keys, path), keys, say)


def _is_table(path: Path) -> bool:
    return path.suffix.lower() in (*TABLE_ENDINGS, ".zip") and not path.is_dir()


def _keys_of(path: Path, hints: Hints, parts: Parts, say: Say) -> Keys:
    if _is_table(path) or path.is_dir():
        from scheduler.files.fleets.tables import read_tables

        return read_tables(path, hints, parts, say)
    if hints.headings:
        raise InputError(f"{path}: is not a table, so --where, --map and --ignore do not apply")
    if path.suffix.lower() == ".m":
        from scheduler.files.fleets.matpower import read_matpower

        return read_matpower(path, parts, say)
    return read_pglib(path, say) if path.suffix.lower() == ".json" else read_toml(path)


def _noted(fleet: _Model, keys: Keys, say: Say) -> _Model:
    for unit in keys.get("units", []):
        for text in with_zones_cut(unit)[1]:
            say(f"{unit['name']}: {text}.")
    for text in alike_groups(fleet):
        say(text)
    return fleet


def with_demand(path: Path, demand_mw: list[Any]) -> Case:
    """A fleet file's units, with other demand and no reserve."""
    values = _keys_of(path, Hints(), Parts(), silent)
    values.pop("reserve_mw", None)
    plain = [mw.item() if isinstance(mw, np.generic) else mw for mw in demand_mw]
    return validated(Case, values | {"demand_mw": plain}, path)


def validated(model: type[_Model], values: dict[str, Any], path: Path) -> _Model:
    def where(location: Location) -> str:
        parts = [str(path), key_path(location)]
        at = 1 if location[:1] == ("network",) else 0  # where the name of a list would stand
        if len(location) > at + 1 and location[at] in _LISTS and isinstance(location[at + 1], int):
            kind = str(location[at])
            number = int(location[at + 1])
            member = (with_lines_out(values["network"], {}) if at else values)[kind][number]
            name = member.get("name") if isinstance(member, dict) else None
            label = repr(name) if isinstance(name, str) else f"number {number + 1}"
            parts[1:] = [f"{_LISTS[kind]} {label}", key_path(location[at + 2 :])]
        return ": ".join(filter(None, parts))

    compose_groups(values)
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise explain(error, model, where) from None
