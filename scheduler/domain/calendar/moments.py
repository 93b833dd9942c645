"""Times as operators type them: ISO 8601, `now`, `+2h`, `16:00` today, or as they were shown."""

import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from scheduler.domain.calendar.times import FIRST_YEAR, LAST_YEAR, local, parse_time
from scheduler.domain.errors import InputError

_SECONDS = {"d": 86_400, "h": 3600, "m": 60, "min": 60, "s": 1}
_PART = r"(\d{1,9}(?:\.\d+)?)(d|h|min|m|s)"
_OFFSET = re.compile(rf"(?:now)?([-+])((?:{_PART})+)")
_CLOCK = re.compile(r"([01]?\d|2[0-4]):([0-5]\d)")
_SHOWN = re.compile(r"(\d{4}-\d\d-\d\d \d\d:\d\d) ([A-Za-z]{3,5})")
_EXAMPLES = "now, +2h, -30m, 16:00 or 2026-03-01T10:00:00Z"


def parse_moment(text: str, flag: str, now: datetime, zone: tzinfo) -> datetime:
    """A time of day alone is today's in `zone`. ISO 8601 without an offset is UTC."""
    if shown := _SHOWN.fullmatch(" ".join(text.split())):
        return _as_shown(parse_time(shown[1], flag), shown[2].upper(), zone, flag)
    word = _word(text)
    if word == "now":
        return now
    if offset := _OFFSET.fullmatch(word):
        seconds = sum(float(n) * _SECONDS[unit] for n, unit in re.findall(_PART, offset[2]))
        return _moved(now, seconds if offset[1] == "+" else -seconds, flag)
    if (clock := _CLOCK.fullmatch(word)) and (int(clock[1]), int(clock[2])) <= (24, 0):
        since_midnight = timedelta(hours=int(clock[1]), minutes=int(clock[2]))
        return _on_the_wall(now.astimezone(zone).date(), since_midnight, zone, flag)
    try:
        datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"{flag}: {text!r} is not a time such as {_EXAMPLES}") from None
    return parse_time(text, flag)


def is_time_of_day(text: str) -> bool:
    return _CLOCK.fullmatch(_word(text)) is not None


def lacks_offset(text: str) -> bool:
    """Whether it is an ISO 8601 time that is taken as UTC for want of an offset."""
    try:
        return datetime.fromisoformat(text.strip()).tzinfo is None
    except ValueError:
        return False


def _word(text: str) -> str:
    """Without spaces, except between digits: `+2 30m` is not 230 minutes."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(text.lower().split()))


def _as_shown(wall: datetime, name: str, zone: tzinfo, flag: str) -> datetime:
    """Such as 2026-10-25 02:30 CEST, whose last word tells the two 02:30s of that day apart."""
    candidates = [wall, *(wall.replace(tzinfo=zone, fold=fold) for fold in (0, 1))]
    for candidate in candidates:
        moment = candidate.astimezone(UTC)
        if local(moment, candidate.tzinfo or UTC).upper() == f"{wall:%Y-%m-%d %H:%M} {name}":
            return moment
    raise InputError(
        f"{flag}: the clocks of {zone} never show {wall:%Y-%m-%d %H:%M} {name}; "
        f"give the time with its offset, such as {candidates[1].isoformat('T', 'minutes')}"
    )


def _moved(now: datetime, seconds: float, flag: str) -> datetime:
    first, last = (datetime(year, 1, 1, tzinfo=UTC) for year in (FIRST_YEAR, LAST_YEAR + 1))
    if not (first - now).total_seconds() <= seconds < (last - now).total_seconds():
        raise InputError(f"{flag}: the year must be from {FIRST_YEAR} to {LAST_YEAR}")
    return now + timedelta(seconds=seconds)


def _on_the_wall(day: date, since_midnight: timedelta, zone: tzinfo, flag: str) -> datetime:
    wall = datetime.combine(day, time(), zone) + since_midnight
    if wall.utcoffset() != wall.replace(fold=1).utcoffset():
        raise InputError(
            f"{flag}: the clocks change at {wall:%H:%M} today; give the time with its offset, "
            f"such as {wall.isoformat('T', 'minutes')}"
        )
    return wall.astimezone(UTC)
