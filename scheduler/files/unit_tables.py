"""Reading a fleet from a table with one unit a row."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from scheduler.domain.units import CostKeys
from scheduler.files.hints import Hints
from scheduler.files.tabular.numbers import is_missing, to_number
from scheduler.files.tabular.records import Layout, Records, plain_name, read_records

_UP, _DOWN, _BOTH = "ramp_up_mw_per_h", "ramp_down_mw_per_h", "ramp_mw_per_h"
_LAYOUT = Layout(
    names={
        "name": ("unit", "unit name", "generator", "gen"),
        "min_mw": ("pmin", "minimum", "min output"),
        "max_mw": ("pmax", "maximum", "max output", "capacity"),
        _UP: ("ramp up rate",),
        _DOWN: ("ramp down rate",),
        _BOTH: ("ramp rate",),
        "initial_mw": ("initial output",),
        "max_reserve_mw": (),
        **{key: (f"cost {key}", f"{key} cost") for key in CostKeys.model_fields},
        "linear": ("cost linear", "linear cost", "marginal cost"),
        "constant": ("cost constant", "constant cost", "no load", "no load cost"),
        "prohibited_mw": ("prohibited zones", "zones"),
        "cost_points": (),
    },
    required=("name", "min_mw", "max_mw"),
    # Papers letter their coefficients in both orders, so a, b and c are never guessed at.
    suspect="ramp|cost|valve|prohib|min|max|reserve|status|online|^[a-f]$|^c[0-2]$|^[ud]r$|^r[ud]$|service",
    harmless="^(start|shut)|(up|down)time|^min(up|down)",  # of unit commitment
)
_PAIRED = ("prohibited_mw", "cost_points")
_NUMBERS = [key for key in _LAYOUT.names if key not in ("name", *_PAIRED)]


def read_unit_table(path: Path, hints: Hints, say: Callable[[str], None]) -> dict[str, Any]:
    """The keys of a fleet file."""
    records = read_records(path, _LAYOUT, hints, say)
    mark = records.mark(_NUMBERS, hints.decimal)
    columns: dict[str, list[Any]] = {key: records.numbers(key, mark) for key in _NUMBERS}
    columns |= {key: _pairs(records, key, mark) for key in _PAIRED}
    for key in {_UP, _DOWN, _BOTH} & set(records.columns):
        heading = records.header[records.columns[key]]
        if re.search(r"(?i)\d|sec|day|interval|period", heading):
            raise records.fault(0, key, "must be in MW an hour or MW a minute")
        if "min" in heading.lower():
            columns[key] = [ramp and 60 * ramp for ramp in columns[key]]
            say(f"Read {heading!r} as MW a minute.")
    units = []
    for k, name in enumerate(records.texts("name")):
        keys = {key: values[k] for key, values in columns.items() if values[k] is not None}
        if (ramp := keys.pop(_BOTH, None)) is not None:
            keys = {_UP: ramp, _DOWN: ramp} | keys
        if cost := {key: keys.pop(key) for key in CostKeys.model_fields if key in keys}:
            keys["cost"] = cost
        units.append({"name": plain_name(name), **keys})
    return {"units": units}


def _pairs(records: Records, key: str, mark: str) -> list[list[list[float]] | None]:
    """Zones as `210-240; 350-380`, and cost points as `50:810; 75:1355`."""
    number = rf"\d+(?:[{mark}]\d+)?"
    pair = re.compile(rf"({number})\s*[-\u2013:]\s*(-?{number})")
    found: list[list[list[float]] | None] = []
    for k, text in enumerate(records.texts(key)):
        if not is_missing(text) and not re.fullmatch(r"(?:[;|/ ]|, )*", pair.sub("", text)):
            raise records.fault(k, key, f"{text!r} is not a list such as 210-240; 350-380")
        found.append(
            [[to_number(part, mark) for part in parts] for parts in pair.findall(text)] or None
        )
    return found
