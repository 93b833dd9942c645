"""Reading case files and fleet files."""

from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from scheduler.errors import InputError
from scheduler.files.text import read_toml
from scheduler.fleet import Case, Fleet
from scheduler.validation import Location, explain, key_path

_BUNDLED = Path(__file__).parent.parent / "cases"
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


def read_case(name: str | Path) -> Case:
    path = find_case(name)
    return validated(Case, read_toml(path), path)


def read_fleet(name: str | Path) -> Fleet:
    """Read a case file, passing over the keys that describe demand."""
    path = find_case(name)
    of_demand = set(Case.model_fields) - set(Fleet.model_fields)
    return validated(Fleet, {k: v for k, v in read_toml(path).items() if k not in of_demand}, path)


def validated(model: type[_Model], values: dict[str, Any], path: Path) -> _Model:
    def where(location: Location) -> str:
        parts = [str(path), key_path(location)]
        if len(location) > 1 and location[0] == "units" and isinstance(location[1], int):
            unit = values["units"][location[1]]
            name = unit.get("name") if isinstance(unit, dict) else None
            label = repr(name) if isinstance(name, str) else f"number {location[1] + 1}"
            parts[1:] = [f"unit {label}", key_path(location[2:])]
        return ": ".join(filter(None, parts))

    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise explain(error, model, where) from None
