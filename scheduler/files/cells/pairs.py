"""Lists of pairs of numbers in one cell."""

import re

from scheduler.files.cells.numbers import is_missing, to_number
from scheduler.files.cells.records import Records


def read_pairs(records: Records, k: int, key: str) -> list[list[float]] | None:
    """Zones as `210-240; 350-380`, and cost points as `50:810; 75:1355`."""
    if is_missing(records.text(k, key)):
        return None
    mark = records.mark
    number = rf"[0-9]{{1,20}}(?:[{mark}][0-9]{{1,20}})?"
    pair = re.compile(rf"({number})\s*[-\u2013:]\s*(-?{number})")
    # Books also write each pair in brackets, as in [210 240] [350, 380].
    text = re.sub(
        rf"[\[(] ?({number})(?:[;,] ?| | ?[-\u2013] ?)({number}) ?[\])],?",
        r"\1-\2 ",
        records.text(k, key),
    ).strip()
    if not re.fullmatch(r"(?:[;|/ ]|, )*", pair.sub("", text)):
        raise records.fault(k, key, f"{text!r} is not a list such as 210-240; 350-380")
    return [[to_number(part, mark) for part in parts] for parts in pair.findall(text)] or None
