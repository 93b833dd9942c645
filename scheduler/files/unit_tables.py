"""Reading a fleet from a table with one unit a row."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from scheduler.domain.units import CostKeys
from scheduler.files import switching_columns
from scheduler.files.hints import Hints
from scheduler.files.tabular.numbers import is_missing
from scheduler.files.tabular.pairs import read_pairs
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
        "group": (),
    },
    required=("name", "min_mw", "max_mw"),
    # Papers letter their coefficients in both orders, so a, b and c are never guessed at.
    suspect="ramp|cost|valve|prohib|min|max|reserve|status|online|^[a-f]$|^c[0-2]$|^[ud]r$|^r[ud]$|service",
    harmless="^(start|shut)|(up|down)time|^min(up|down)",  # of unit commitment
)
_PAIRED = ("prohibited_mw", "cost_points")
_NUMBERS = [key for key in _LAYOUT.names if key not in ("name", "group", *_PAIRED)]


def read_unit_table(
    path: Path, hints: Hints, say: Callable[[str], None], *, starts: bool = False
) -> dict[str, Any]:
    """The keys of a fleet file."""
    layout = replace(_LAYOUT, names={**_LAYOUT.names, **switching_columns.NAMES})
    if starts:  # a column about starts that is not understood can then no longer be passed over
        layout = replace(
            layout, suspect=f"{layout.suspect}|{switching_columns.SUSPECT}", harmless="^$"
        )
    records = read_records(path, layout, hints, say)
    mark = records.mark([*_NUMBERS, *(switching_columns.NUMBERS if starts else ())], hints.decimal)
    columns: dict[str, list[Any]] = {key: records.numbers(key, mark) for key in _NUMBERS}
    columns |= {
        key: [read_pairs(records, k, key, mark) for k in range(len(records.indexes))]
        for key in _PAIRED
    }
    for key in {_UP, _DOWN, _BOTH} & set(records.columns):
        heading = records.header[records.columns[key]]
        if re.search(r"(?i)\d|sec|day|interval|period", heading):
            raise records.fault(0, key, "must be in MW an hour or MW a minute")
        if "min" in heading.lower():
            columns[key] = [ramp and 60 * ramp for ramp in columns[key]]
            say(f"Read {heading!r} as MW a minute.")
    _note_unknowns(records, [*_NUMBERS, *(switching_columns.NAMES if starts else ())], say)
    units = []
    for k, name in enumerate(records.texts("name")):
        keys = {key: values[k] for key, values in columns.items() if values[k] is not None}
        if (ramp := keys.pop(_BOTH, None)) is not None:
            keys = {_UP: ramp, _DOWN: ramp} | keys
        if cost := {key: keys.pop(key) for key in CostKeys.model_fields if key in keys}:
            keys["cost"] = cost
        if not is_missing(group := records.text(k, "group")):
            keys["group"] = plain_name(group)
        units.append({"name": plain_name(name), **keys})
    if starts:
        switching_columns.add_switching(units, records, mark, say)
    elif left := [
        records.header[c] for key, c in records.columns.items() if key in switching_columns.NAMES
    ]:
        say(f"Passed over {', '.join(map(repr, left))}: every unit stays on. --starts reads them.")
    return {"units": units}


def _note_unknowns(records: Records, keys: Sequence[str], say: Callable[[str], None]) -> None:
    """A cell such as `n/a` reads as an empty one, which for a limit means that there is none."""
    for key in keys:
        pairs = zip(records.texts("name"), records.texts(key), strict=True)
        if names := [name for name, text in pairs if is_missing(text) and text[-1:].isalpha()]:
            heading = records.header[records.columns[key]]
            say(f"{heading!r} is taken as not given for {', '.join(names)}.")
