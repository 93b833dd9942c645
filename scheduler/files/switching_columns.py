"""The columns of a table of units that are about starts and stops."""

import re
from collections.abc import Callable
from typing import Any

from scheduler.files.tabular.pairs import read_pairs
from scheduler.files.tabular.records import Records

_STATUS = "initial status"  # as the papers give it: hours on, or hours off with a minus sign
NAMES = {
    "switchable": ("committable",),
    "min_up_hours": ("min up", "min up time", "minimum up time", "min run time", "min on time"),
    "min_down_hours": ("min down", "min down time", "minimum down time", "min off time"),
    "start_cost": ("startup cost", "start up", "start costs", "startup costs"),
    "stop_cost": ("shutdown cost", "shut down", "shutdown costs"),
    "start_mw": ("start limit", "startup limit", "startup ramp"),
    "stop_mw": ("stop limit", "shutdown limit", "shutdown ramp"),
    "start_notice_minutes": ("start notice", "notice", "notice time", "notification time"),
    "initially_on_hours": ("initially on", "hours on"),
    "initially_off_hours": ("initially off", "hours off"),
    _STATUS: ("initial state",),
}
NUMBERS = [key for key in NAMES if key not in ("switchable", "start_cost")]
SUSPECT = "start|shut|stop|up|down|initial|cold|hot|warm|notice|commit|must"
_MINUTES = {
    "h": 60,
    "hr": 60,
    "hrs": 60,
    "hour": 60,
    "hours": 60,
    "min": 1,
    "mins": 1,
    "minutes": 1,
}
_YES, _NO = ("1", "true", "yes", "y", "x"), ("0", "false", "no", "n", "")


def add_switching(
    units: list[dict[str, Any]], records: Records, mark: str, say: Callable[[str], None]
) -> None:
    """Without a column that tells, a unit is switchable if it has a minimum or a value here."""
    columns = {key: _in_own_unit(records, key, mark) for key in NUMBERS}
    for k, unit in enumerate(units):
        keys: dict[str, Any] = {key: own[k] for key, own in columns.items() if own[k] is not None}
        if (cost := _start_cost(records, k, mark)) is not None:
            keys["start_cost"] = cost
        if (hours := keys.pop(_STATUS, None)) is not None:
            key = "initially_on_hours" if hours > 0 else "initially_off_hours"
            if hours == 0 or key in keys:
                raise records.fault(
                    k, _STATUS, "must be the hours on, or minus the hours off, once"
                )
            keys[key] = abs(hours)
        if _is_switchable(records, k, bool(unit.get("min_mw") or any(keys.values()))):
            unit |= {"switchable": True, **keys}
        elif any(keys.values()):
            say(f"{unit['name']} is not switchable, so its values for starts are passed over.")


def _is_switchable(records: Records, k: int, otherwise: bool) -> bool:
    if "switchable" not in records.columns:
        return otherwise
    if (text := records.text(k, "switchable")).lower() not in (*_YES, *_NO):
        raise records.fault(k, "switchable", f"{text!r} is neither true nor false")
    return text.lower() in _YES


def _start_cost(records: Records, k: int, mark: str) -> float | list[list[float]] | None:
    """One amount, or hours off and cost, as in `8:4500; 14:9000`."""
    if "start_cost" in records.columns:
        heading = records.header[records.columns["start_cost"]]
        if re.search(r"(?i)btu|\bgj|mwh?\b|\bk\W|\b(h|hrs?|hours?|min)\b", heading):
            raise records.fault(k, "start_cost", "must be money for one start")
    if not (text := records.text(k, "start_cost")) or ":" in text:
        return read_pairs(records, k, "start_cost", mark)
    return records.number(k, "start_cost", mark)


def _in_own_unit(records: Records, key: str, mark: str) -> list[float | None]:
    """A time whose heading says minutes where hours are wanted, or the reverse, is converted."""
    values = records.numbers(key, mark)
    if key not in records.columns or not key.endswith(("hours", "minutes", _STATUS)):
        return values
    heading, wanted = records.header[records.columns[key]], 1 if key.endswith("minutes") else 60
    given = re.search(r"[(\[]\s*(.*?)\W*[)\]]", heading.lower())
    if given is None:
        if wanted == 1 and "min" not in heading.lower():
            raise records.fault(0, key, "must say its unit, as in notice (min) or notice (h)")
        return values
    if given[1] not in _MINUTES:
        raise records.fault(0, key, "must be in hours or minutes")
    return [value and value * _MINUTES[given[1]] / wanted for value in values]
