"""Lists of pairs of numbers in one cell."""

import re

from scheduler.files.tabular.numbers import is_missing, to_number
from scheduler.files.tabular.records import Records


def read_pairs(records: Records, k: int, key: str, mark: str) -> list[list[float]] | None:
    """Zones as `210-240; 350-380`, and cost points as `50:810; 75:1355`."""
    number = rf"\d+(?:[{mark}]\d+)?"
    pair = re.compile(rf"({number})\s*[-\u2013:]\s*(-?{number})")
    text = records.text(k, key)
    if not is_missing(text) and not re.fullmatch(r"(?:[;|/ ]|, )*", pair.sub("", text)):
        raise records.fault(k, key, f"{text!r} is not a list such as 210-240; 350-380")
    return [[to_number(part, mark) for part in parts] for parts in pair.findall(text)] or None
