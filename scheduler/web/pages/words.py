"""Stored words and times, as a page writes them."""

from datetime import date, timedelta

from scheduler.domain.records.inputs import LINE_PREFIX
from scheduler.domain.records.limits import LimitKind, StandingLimit

_LIMITS = {
    None: "cost alone",
    "must_run_minimum": "must-run minimum",
    "next_ramp": "ramp to next interval",
    "zone": "zone edge",
    "start": "start limit",
    "stop": "stop limit",
}
_STANDING = {
    LimitKind.OUTAGE: "outage",
    LimitKind.DERATE: "derated to {} MW",
    LimitKind.PIN: "pinned at {} MW",
    LimitKind.MUST_RUN: "must run at {} MW",
    LimitKind.FORECAST: "forecast of {} MW",
    LimitKind.LINE_OUTAGE: "line out",
    LimitKind.LINE_DERATE: "line derated to {} MW",
}


def spaced(word: str | None) -> str:
    return (word or "").replace("_", " ")


def limit(word: str | None) -> str:
    """A value of `limited_by`."""
    if word and word.startswith(LINE_PREFIX):
        return f"line {word.removeprefix(LINE_PREFIX)}"
    return _LIMITS.get(word) or spaced(word)


def percent(ratio: float | None) -> str:
    return "-" if ratio is None else f"{ratio:z.3%}"


def duration(length: timedelta) -> str:
    hours, minutes = divmod(-(-length // timedelta(minutes=1)), 60)
    return f"{hours:,} h {minutes} min" if hours else f"{minutes} min"


def long_date(day: date) -> str:
    return f"{day:%A} {day.day} {day:%B %Y}"


def short_date(day: date) -> str:
    return f"{day.day} {day:%b}"


def decimals_for(largest: float) -> int:
    """An island's MW need two, and a country's none."""
    return 2 if largest < 20 else 1 if largest < 1000 else 0


def standing(limit: StandingLimit) -> str:
    """Such as "outage", or "pinned at 200 MW"."""
    lowest, highest = (f"{round(mw, 2):,.12g}" for mw in (limit.mw, limit.highest_mw))
    return _STANDING[limit.kind].format(lowest if lowest == highest else f"{lowest} to {highest}")
