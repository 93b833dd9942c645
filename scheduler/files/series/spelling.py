"""The ways that a date, a clock time or a range of them is written."""

import functools
import re
from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple

from scheduler.domain.calendar.times import EPOCH, FIRST_YEAR, LAST_YEAR
from scheduler.files.hints import Say
from scheduler.files.series.zones import NAMES, OFFSET

DAY = 86_400
_DAY_ZERO = EPOCH.replace(1899, 12, 30)  # of a spreadsheet
# How each month's name begins in English, and then in German, Dutch, French or Spanish.
_MONTH_NAMES = (
    "jan ene, feb fév, mar mär mrz mrt, apr abr avr, may mai mei, jun juin, "
    "jul juil, aug ago aoû, sep, oct okt, nov, dec dez dic déc"
)
_MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES.split(","), 1) for name in names.split()}
_WORD = r"[^\W\d_]{3,9}\.?"
_YEAR = r"(?:\d{4}|\d\d)(?!\d)"
_DATE = re.compile(
    rf"""(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?
    ( \d{{4}}[-/.年]\s?\d\d?[-/.月]\s?\d\d?日?                # 2026-03-01
    | \d\d?[-/.]\s?\d\d?[-/.]\s?{_YEAR}                       # 01/03/2026
    | (?:19|2[01])\d{{6}}                                     # 20260301
    | \d\d?(?:st|nd|rd|th|\.)?[-/\s]?{_WORD}[-/\s,]*{_YEAR}   # 1 Mar 2026
    | {_WORD}[-\s]\d\d?(?:st|nd|rd|th)?[-,\s]+\d{{4}}         # March 1, 2026
    | \d{{4}}[-/\s]{_WORD}[-/\s]\d\d?                         # 2026-Mar-01
    )[\st,_:]*""",
    re.VERBOSE,
)
_MONTH = re.compile(
    rf"""(\d{{4}})(?:[-/\sm]|(?=\d\d))(\d\d?|{_WORD})  # 2026-03
    | ({_WORD})[-/\s,']*({_YEAR})                    # Mar 2026
    | (\d\d?)[-/](\d{{4}})                            # 03/2026""",
    re.VERBOSE,
)
_CLOCK = re.compile(
    rf"""(?:he\s?)?(\d\d?)                                    # the hour
    (?:([ab])?[:.h]?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?)?\s*    # 2B:00, minutes, seconds
    (?:([ap])\.?\s?m\.?|uhr|h\b)?\s*
    (?:\(?((?:utc|gmt){OFFSET}|{NAMES})\b\)?|({OFFSET})(?=$|\s|/))?\s*
    (dst\b|[abx*]$)?                                          # the mark of a repeated hour""",
    re.VERBOSE,
)
_RANGE = re.compile(r"\s*(?:[-\u2013\u2014/~]|to\b|bis\b)\s*")
_BARE_RANGE = re.compile(r"^(\d\d?(?:[:.]\d\d)?)-(?=\d\d?(?:[:.]\d\d)?$)")


class Clock(NamedTuple):
    seconds: int  # since midnight
    tag: str  # an offset or abbreviation, or nothing
    is_marked: bool  # as the repeat of an hour
    is_bare: bool  # just a number, so perhaps that of an hour or period
    length: int | None = None  # of a range


def split(text: str) -> tuple[str | None, str]:
    """The date that a text begins with, if any, and the rest, both in lower case."""
    text = text.lower().replace("\u202f", " ").replace("\u00a0", " ")
    dated = _DATE.match(text)
    return (dated[1], text[dated.end() :]) if dated else (None, text)


@functools.lru_cache(maxsize=65_536)
def day_number(text: str, day_first: bool) -> int | None:
    """Days since 1970, or None if a date from `split` does not exist when read in this order."""
    parts = re.findall(r"\d+|[^\W\d_]{3,}", text)
    if len(parts) == 1:
        parts = [text[:4], text[4:6], text[6:]]
    word = next((part for part in parts if not part.isdigit()), None)
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif word == parts[1] or (word is None and day_first):
        day, month, year = parts
    else:
        month, day, year = parts
    full_year = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900)
    try:
        number = (_MONTHS.get(word[:4]) or _MONTHS[word[:3]]) if word else int(month)
        parsed = date(full_year, number, int(day))
    except (KeyError, ValueError):
        return None
    return (parsed - EPOCH.date()).days if FIRST_YEAR <= full_year <= LAST_YEAR else None


def is_dated(text: str) -> bool:
    day = split(text)[0]
    return day is not None and (day_number(day, True), day_number(day, False)) != (None, None)


def month_of(text: str) -> date | None:
    """The first day of a month that is written by itself, as `Aug 2020`, `2020-08` or `2020M08`."""
    if not (parts := _MONTH.fullmatch(text.lower())):
        return None
    month, year = (parts[2], parts[1]) if parts[1] else (parts[3] or parts[5], parts[4] or parts[6])
    day = day_number(f"1 {month} {year}", True)
    return None if day is None else EPOCH.date() + timedelta(days=day)


def is_day_first(dates: Iterable[str], given: bool | None, say: Say) -> bool:
    """Raises ValueError if it is in doubt."""
    either_way = [text for text in dates if day_number(text, True) != day_number(text, False)]
    if given is not None or not either_way:
        return bool(given)
    for text in either_way:
        if None in (day_number(text, True), day_number(text, False)):
            day_first = day_number(text, False) is None
            say(f"Dates: {'day' if day_first else 'month'} first, as {text} shows.")
            return day_first
    if all("." in text for text in either_way):
        say("Dates: day first, as is usual with dots.")
        return True
    raise ValueError(
        f"{either_way[0]} may have the day or the month first; say --day-first or --month-first"
    )


@functools.lru_cache(maxsize=65_536)
def read_clock(text: str, is_alone: bool = False) -> Clock | None:
    """Read what follows a date. In a cell of its own, 01:00-02:00 is a range, not an offset."""
    if is_alone:
        text = _BARE_RANGE.sub(r"\1 - ", text)
    if not (written := _CLOCK.match(text)) or (first := _clock(written)) is None:
        return None
    if not (rest := text[written.end() :]):
        return first
    if not (dash := _RANGE.match(rest)):
        return None
    second = _CLOCK.fullmatch(split(rest[dash.end() :])[1])
    if not second or (last := _clock(second)) is None:
        return None
    length = (last.seconds - first.seconds) % DAY
    tag = first.tag or last.tag
    return first._replace(tag=tag, is_bare=False, length=-(-length // 60) * 60 or DAY)


def _clock(written: re.Match[str]) -> Clock | None:
    hour, letter, minute, second, fraction, half, name, offset, mark = written.groups()
    hours, minutes, seconds = int(hour), int(minute or 0), int(second or 0)
    if half:
        if not 0 <= hours <= 12:
            return None
        hours = hours % 12 + (12 if half == "p" else 0)
    total = 3600 * hours + 60 * minutes + seconds + (fraction is not None and fraction >= "5")
    if minutes > 59 or seconds > 59 or total > DAY:
        return None
    is_marked = (letter or mark or "a") != "a"
    return Clock(total, name or offset or "", is_marked, minute is None and half is None)


def from_serial(text: str) -> str | None:
    """A Unix time or a spreadsheet's day number, written out."""
    if re.fullmatch(r"[1-4]\d{9}(?:000)?", text) and not is_dated(text):
        return f"{EPOCH + timedelta(seconds=int(text[:10])):%Y-%m-%d %H:%M:%S}Z"
    if re.fullmatch(r"[2-7]\d{4}(?:[.,]\d+)?", text):
        minutes = round(float(text.replace(",", ".")) * 1440)
        return f"{_DAY_ZERO + timedelta(minutes=minutes):%Y-%m-%d %H:%M:%S}"
    return None
