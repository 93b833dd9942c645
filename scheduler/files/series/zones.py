"""Time zone abbreviations and offsets."""

import functools
import re
from datetime import UTC, timedelta, timezone, tzinfo

from scheduler.domain.calendar.times import time_zone
from scheduler.files.cells.headings import spaced
from scheduler.files.hints import Say

_AHEAD_OF_UTC = {  # in hours
    -10: "hst",
    -9: "akst",
    -8: "pst akdt",
    -7: "mst pdt",
    -6: "mdt",
    -5: "est cdt",
    -4: "edt",
    -3.5: "nst",
    -3: "adt brt",
    -2.5: "ndt",
    0: "z utc gmt wet",
    1: "west bst cet mez",
    2: "cest mesz eet sast",
    3: "eest msk",
    8: "awst sgt hkt",
    9: "jst kst",
    9.5: "acst",
    10: "aest",
    10.5: "acdt",
    11: "aedt",
    12: "nzst",
    13: "nzdt",
}
_HOURS = {name: hours for hours, names in _AHEAD_OF_UTC.items() for name in names.split()}
_SEVERAL_PLACES = ("cst", "ist", "ast")
_PREVAILING = {
    r"cet\W+cest": "Europe/Brussels",
    r"eet\W+eest": "Europe/Helsinki",
    r"wet\W+west": "Europe/Lisbon",
    "ept": "America/New_York",
    "cpt": "America/Chicago",
    "mpt": "America/Denver",
    "ppt": "America/Los_Angeles",
}
OFFSET = r"(?:utc|gmt)?\s?[-+]\d{1,2}(?::?\d\d)?"
NAMES = "|".join(sorted([*_HOURS, *_SEVERAL_PLACES], key=len, reverse=True))


@functools.lru_cache(maxsize=256)
def offset_seconds(tag: str) -> int | None:
    """Of an offset or an abbreviation in lower case. None if it is used in several places."""
    if parts := re.search(r"([-+])(\d\d?)(?::?(\d\d))?$", tag):
        return int(f"{parts[1]}1") * (3600 * int(parts[2]) + 60 * int(parts[3] or 0))
    return round(3600 * _HOURS[tag]) if tag in _HOURS else None


def zone_named_in(heading: str) -> tzinfo | None:
    """A zone that a heading names beyond doubt. CET or EST alone may or may not mean summer too."""
    text = spaced(heading)
    for pattern, name in _PREVAILING.items():
        if re.search(rf"\b{pattern}\b", text):
            return time_zone(name)
    if utc := re.search(
        r"\b(?:utc|gmt)\b(?:\s?[-+](?:0?\d|1[0-4])(?::?[0-5]\d)?\b)?(?!\W*bst)", text
    ):
        return timezone(timedelta(seconds=offset_seconds(utc[0]) or 0))
    return None


def zone_for(heading: str, given: tzinfo | None, say: Say) -> tzinfo | None:
    """The zone that was given, unless the heading says UTC; else the one that the heading names."""
    named = zone_named_in(heading)
    if named == UTC and given is not None and str(given) != "UTC":
        say(f"{heading!r} is in UTC, so --timezone does not apply to it.")
    return UTC if named == UTC else given or named
