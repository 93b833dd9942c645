"""How amounts are written, alike in a terminal and on the status page."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, tzinfo

from scheduler.domain.records.inputs import Notice
from solvers.problem.verdict import Kind

_MEASURES: dict[str, str] = {
    Kind.STORE_LOW: "MWh",
    Kind.STORE_HIGH: "MWh",
    Kind.FINAL_LEVEL: "MWh",
    Kind.MIN_ONLINE: "units",
}
PART_NAMES = {"co2": "CO2"}  # where it is not the key


def amount(value: float | None, decimals: int = 1) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:z,.{decimals}f}"


def measure_of(kind: str) -> str:
    """What a violation's amount is counted in."""
    return _MEASURES.get(kind, "MW")


def rounded(value: float) -> str:
    """As one would say it: 184, 3.5 or 0.042. What is not 0 never reads as 0."""
    decimals = max(1 - math.floor(math.log10(abs(value))), 0) if value else 0
    text = amount(value, decimals)
    return text.rstrip("0").rstrip(".") if decimals else text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def and_more(count: int) -> str:
    return f" (and {count:,} more like it)" if count else ""


def first_of_each_kind(notices: Iterable[Notice]) -> dict[str, str]:
    """Its message, with a count of the others, since a wrong feed gives thousands."""
    by_kind: defaultdict[str, list[str]] = defaultdict(list)
    for notice in notices:
        by_kind[notice.kind].append(notice.message)
    return {kind: own[0] + and_more(len(own) - 1) for kind, own in by_kind.items()}


@dataclass(frozen=True)
class Clockface:
    """Writes times in the fleet's zone: 19:00 today, and 2 Mar 19:00 on another day."""

    now: datetime
    zone: tzinfo

    def __call__(self, moment: datetime) -> str:
        own, today = moment.astimezone(self.zone), self.now.astimezone(self.zone)
        is_repeated = own.replace(fold=1 - own.fold).utcoffset() != own.utcoffset()
        time = f"{own:%H:%M %Z}" if is_repeated else f"{own:%H:%M}"
        if own.date() == today.date():
            return time
        return f"{own.day} {own:%b}{'' if own.year == today.year else f' {own.year}'} {time}"
