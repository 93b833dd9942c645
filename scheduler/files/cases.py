"""Reading case files and fleet files."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from scheduler.domain.errors import InputError
from scheduler.domain.fleet import Case, Fleet
from scheduler.domain.units import SERIES_KEYS
from scheduler.domain.validation import Location, explain, key_path
from scheduler.files.hints import Hints
from scheduler.files.pglib import read_pglib
from scheduler.files.text import read_toml

_BUNDLED = Path(__file__).parent.parent / "cases"
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
_LISTS: dict[int | str, str] = {
    "units": "unit",
    "storage": "store",
    "ties": "tie",
    "buses": "bus",
    "lines": "line",
}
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
    name: str | Path, say: Callable[[str], None] = lambda _: None, *, starts: bool = False
) -> Case:
    """Read a case file, a PGLib-UC case or a MATPOWER case, as its name's ending says."""
    path = find_case(name)
    if path.suffix.lower() in _TABLES:
        raise InputError(f"{path}: has no demand; a case is a TOML file with demand_mw and units")
    if path.suffix.lower() == ".m":
        from scheduler.files.matpower import read_matpower

        return validated(Case, read_matpower(path, say, starts=starts, with_demand=True), path)
    return validated(Case, _keys_of(path), path)


def _keys_of(path: Path) -> dict[str, Any]:
    return read_pglib(path) if path.suffix.lower() == ".json" else read_toml(path)


def read_fleet(
    name: str | Path, hints: Hints, say: Callable[[str], None], *, starts: bool = False
) -> Fleet:
    """Read the units of any case, or of a table. `starts` is for a table or a `.m` file."""
    path = find_case(name)
    if path.suffix.lower() in _TABLES:
        from scheduler.files.unit_tables import read_unit_table

        return validated(Fleet, read_unit_table(path, hints, say, starts=starts), path)
    if path.suffix.lower() == ".m":
        from scheduler.files.matpower import read_matpower

        return validated(Fleet, read_matpower(path, say, starts=starts), path)
    of_demand = set(Case.model_fields) - set(Fleet.model_fields)
    values = {key: value for key, value in _keys_of(path).items() if key not in of_demand}
    for key, count in _drop_lists(values).items():
        say(
            f"Passed over {key} of {count} unit{'s' * (count > 1)}, since it is a list. "
            "`dispatchd availability import` stores limits that change with time."
        )
    return validated(Fleet, values, path)


def _drop_lists(values: dict[str, Any]) -> Counter[str]:
    """Remove the series that belong to one horizon, and count the units that had each."""
    dropped = Counter[str]()
    units = values.get("units")
    for unit in units if isinstance(units, list) else []:
        for key in SERIES_KEYS:
            if isinstance(unit, dict) and isinstance(unit.get(key), list):
                del unit[key]
                dropped[key] += 1
    return dropped


def with_demand(path: Path, demand_mw: list[Any]) -> Case:
    """A fleet file's units, with other demand and no reserve."""
    values = {key: value for key, value in _keys_of(path).items() if key != "reserve_mw"}
    plain = [mw.item() if isinstance(mw, np.generic) else mw for mw in demand_mw]
    return validated(Case, values | {"demand_mw": plain}, path)


def validated(model: type[_Model], values: dict[str, Any], path: Path) -> _Model:
    def where(location: Location) -> str:
        parts = [str(path), key_path(location)]
        at = 1 if location[:1] == ("network",) else 0  # where the name of a list would stand
        if len(location) > at + 1 and location[at] in _LISTS and isinstance(location[at + 1], int):
            kind, number = str(location[at]), int(location[at + 1])
            item = (values["network"] if at else values)[kind][number]
            name = item.get("name") if isinstance(item, dict) else None
            label = repr(name) if isinstance(name, str) else f"number {number + 1}"
            parts[1:] = [f"{_LISTS[kind]} {label}", key_path(location[at + 2 :])]
        return ": ".join(filter(None, parts))

    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise explain(error, model, where) from None
