"""How amounts are written, alike in a terminal and on the status page."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, tzinfo

from scheduler.domain.records.inputs import Notice
from solvers.problem.priority import BEYOND_ITS_LIMIT, Kind

_KINDS: dict[str, Kind] = {kind: kind for kind in Kind}  # a later release may store others
PART_NAMES = {"co2": "CO2"}  # where it is not the key
_UTC_TIME = re.compile(r"(?<= )\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ")


def amount(value: float | None, decimals: int = 1) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:z,.{decimals}f}"


def measure_of(kind: str) -> str:
    """What a violation's amount is counted in."""
    return _KINDS[kind].measure if kind in _KINDS else "MW"


def wording_of(kind: str) -> str:
    """How a violation is told, with places for its `member` and its `size`."""
    return _KINDS[kind].wording if kind in _KINDS else BEYOND_ITS_LIMIT


def rounded(value: float) -> str:
    """As one would say it: 184, 3.5 or 0.042. What is not 0 never reads as 0."""
    decimals = max(1 - math.floor(math.log10(abs(value))), 0) if value else 0
    text = amount(value, decimals)
    return text.rstrip("0").rstrip(".") if decimals else text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def and_more(count: int) -> str:
    return f" (and {count:,} more like it)" if count else ""


def first_of_each_kind(notices: Iterable[Notice]) -> dict[str, str]:
    """Its message, with a count of the others, since a wrong feed gives thousands."""
    by_kind: defaultdict[str, list[str]] = defaultdict(list)
    for notice in notices:
        by_kind[notice.kind].append(notice.message)
    return {kind: texts[0] + and_more(len(texts) - 1) for kind, texts in by_kind.items()}


def with_local_times(message: str, spell: Callable[[datetime], str]) -> str:
    """The times in a stored message, which are in UTC, put into the fleet's zone."""
    return _UTC_TIME.sub(lambda time: spell(datetime.fromisoformat(time[0])), message)


@dataclass(frozen=True)
class Clockface:
    """Writes times in the fleet's zone: 19:00 today, and 2 Mar 19:00 on another day."""

    now: datetime
    zone: tzinfo

    def __call__(self, moment: datetime) -> str:
        local = moment.astimezone(self.zone)
        today = self.now.astimezone(self.zone)
        is_repeated = local.replace(fold=1 - local.fold).utcoffset() != local.utcoffset()
        time = f"{local:%H:%M %Z}" if is_repeated else f"{local:%H:%M}"
        if local.date() == today.date():
            return time
        year = "" if local.year == today.year else f" {local.year}"
        return f"{local.day} {local:%b}{year} {time}"
