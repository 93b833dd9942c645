"""Clocks, and the grid of dispatch intervals. Every datetime here is aware and in UTC."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from scheduler.domain.errors import InputError

Clock = Callable[[], datetime]
HOUR = timedelta(hours=1)
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
FIRST_YEAR, LAST_YEAR = 1900, 2200
FOREVER = datetime(LAST_YEAR + 1, 1, 1, tzinfo=UTC)  # this, or any later time, stands for no end


def system_clock() -> datetime:
    return datetime.now(UTC)


def floor_to(moment: datetime, interval: timedelta) -> datetime:
    """The start of the interval that is running at `moment`."""
    return moment - (moment - EPOCH) % interval


def ceil_to(moment: datetime, interval: timedelta) -> datetime:
    """The first start of an interval at or after `moment`."""
    return moment + (EPOCH - moment) % interval


def midnight(day: date, zone: tzinfo) -> datetime:
    """When a local day begins."""
    return datetime.combine(day, time(), zone).astimezone(UTC)


def iso(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat("T", "seconds")[:19] + "Z"


def local(moment: datetime, zone: tzinfo) -> str:
    return moment.astimezone(zone).strftime("%Y-%m-%d %H:%M %Z")


def parse_time(text: str, flag: str) -> datetime:
    """Read an ISO 8601 time from the command line. Without an offset it is UTC."""
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"{flag}: {text!r} is not a time such as 2026-03-01T10:00:00Z") from None
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise InputError(f"{flag}: the year must be from {FIRST_YEAR} to {LAST_YEAR}")
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def time_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone such as Europe/Amsterdam or UTC") from None


def zone_of_flag(text: str | None) -> tzinfo | None:
    """A zone by its name, or a fixed offset such as +10:00."""
    if text is None:
        return None
    if offset := re.fullmatch(r"(?i)(?:utc|gmt)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", text):
        east = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(east if offset[1] == "+" else -east)
    try:
        return time_zone(text)
    except ValueError as error:
        raise InputError(f"--timezone: {error}") from None
