"""When each row of a list of outages starts and ends."""

import re
from datetime import datetime, timedelta

from scheduler.domain.calendar.times import FOREVER, zone_of_flag
from scheduler.domain.errors import InputError
from scheduler.domain.measures import Stamp
from scheduler.files.cells.numbers import is_missing, to_number
from scheduler.files.cells.quantities import parse_unit
from scheduler.files.cells.records import Records
from scheduler.files.hints import Hints, RowError, Say
from scheduler.files.series.placing import WallClock, instant_of
from scheduler.files.series.spelling import DAY, from_serial, read_clock, split
from scheduler.files.series.stamps import read_days
from scheduler.files.series.zones import zone_for


def _in_any_zone(names: str) -> str:
    return ", ".join(f"{n}, {n} utc, {n} gmt, {n} local" for n in names.split(", "))


NAMES = {
    "starts_at": _in_any_zone(
        "starts at, start, starts, from, begin, start date time, event start, outage start, "
        "planned start, start ts, valid from, curtailment start date time"
    ),
    "start_date": _in_any_zone("start date, from date, date from, date, outage date"),
    "start_time": _in_any_zone(
        "start time, from time, time from, start hour, from hour, hour from"
    ),
    "ends_at": _in_any_zone(
        "ends at, end, ends, to, until, return, stop, end date time, event stop, event end, "
        "outage end, planned end, end ts, valid to, curtailment end date time"
    ),
    "end_date": _in_any_zone("end date, to date, date to, return date"),
    "end_time": _in_any_zone("end time, to time, time to, end hour, to hour, hour to"),
    "duration": "duration, outage duration",
}
# The columns that can make up each time: the first holds a date, and the second a time of day.
_PARTS = {
    "start": ("start_date", "starts_at", "start_time"),
    "end": ("end_date", "ends_at", "end_time"),
}
_LAST_DAYS = "A row ends on the date that it starts, so each end without a time covers its day."
_MIDNIGHTS = "An end without a time is the midnight that starts that day; write 24:00 to cover it."


def read_times(records: Records, hints: Hints, say: Say) -> list[tuple[datetime, datetime | None]]:
    """A duration gives the end of a row that has no other."""
    keys = {side: [key for key in parts if key in records] for side, parts in _PARTS.items()}
    if not keys["start"]:
        raise InputError(
            f"{records.table.name}: has no column for starts_at; name one with --map HEADING=KEY"
        )
    texts: dict[tuple[str, int], str] = {}
    for k in range(len(records)):
        if not (start := _text(records, k, keys["start"], "", hints)):
            raise records.fault(k, keys["start"][0], "is empty")
        texts["start", k] = start
        end = _text(records, k, keys["end"], split(start)[0] or "", hints)
        if end and "9999" not in end[:10]:  # the year 9999 stands for no end
            texts["end", k] = end
    times = _instants(records, keys, texts, hints, say)
    return [
        (times["start", k], times.get(("end", k)) or _after(records, k, times["start", k]))
        for k in range(len(records))
    ]


def _text(records: Records, k: int, keys: list[str], same_day: str, hints: Hints) -> str:
    """A date and its time, from one cell or two. An end with only a time is on the `same_day`."""
    cells = {key: text for key in keys if not is_missing(text := records.text(k, key))}
    cells = {key: from_serial(text) or text for key, text in cells.items()}
    dates = [text for text in cells.values() if split(text)[0] is not None]
    clocks = {key: text for key, text in cells.items() if text not in dates}
    if not clocks and len(dates) < 2:
        return "".join(dates)
    key, clock = next(iter(clocks.items()), (keys[-1], ""))
    date, rest = split(dates[0]) if dates else (same_day, "")
    if not dates and (not same_day or keys[0] == "end_date" or not read_clock(clock.lower())):
        return clock  # to be refused as no date
    if len(dates) > 1 or len(clocks) > 1 or rest.strip("0: "):
        raise records.fault(
            k, key, "gives a time a second time; leave one column out with --ignore"
        )
    if re.fullmatch(r"[0-9]{1,2}", clock):
        if hints.stamp is None:
            raise records.fault(
                k,
                key,
                f"hour {clock} may start or end at {clock}:00; say --stamp start for times on the "
                "clock, or --stamp end for the first and last hour ending",
            )
        clock = f"{int(clock) - (hints.stamp == Stamp.END and not same_day)}:00"
    return f"{date} {clock}"


def _instants(
    records: Records,
    keys: dict[str, list[str]],
    texts: dict[tuple[str, int], str],
    hints: Hints,
    say: Say,
) -> dict[tuple[str, int], datetime]:
    """Dates are read together. A bare one is the midnight that starts it, or else a last day."""
    given = zone_of_flag(hints.timezone)
    headings = {side: " ".join(map(records.heading, keys[side])) for side in keys}
    zones = {side: zone_for(heading, given, say) for side, heading in headings.items()}
    cells = list(texts)
    instants = {}
    clocks = {side: WallClock(zone or zones["start"]) for side, zone in zones.items()}
    try:
        days, rests = read_days(list(texts.values()), hints, say)
        day_of = dict(zip(cells, days, strict=True))
        bare = {
            k for (side, k), rest in zip(cells, rests, strict=True) if side == "end" and not rest
        }
        are_last_days = any(day_of["end", k] == day_of["start", k] for k in bare)
        if bare:
            say(_LAST_DAYS if are_last_days else _MIDNIGHTS)
        for row, ((side, k), day, rest) in enumerate(zip(cells, days, rests, strict=True)):
            written = read_clock(rest or "00:00")
            if written is None or written.length:
                raise RowError(row, f"{texts[side, k]!r} is not a time")
            wall = (day + (are_last_days and side == "end" and not rest)) * DAY + written.seconds
            instants[side, k] = instant_of(clocks[side], row, wall, written.tag)
    except RowError as error:
        side, k = cells[error.row]
        raise records.fault(k, keys[side][0], error) from None
    except ValueError as error:
        raise InputError(f"{records.table.name}: {error}") from None
    return instants


def _after(records: Records, k: int, start: datetime) -> datetime | None:
    """A duration is a number in the heading's unit, or is written as `2:30` or `90 min`."""
    if not (text := records.text(k, "duration")):
        return None
    amount = re.fullmatch(r"([0-9]{1,9}(?:[.,][0-9]{1,2})?) ?([^\W\d]+)", text)
    unit = amount and parse_unit(amount[2])
    named = records.unit("duration")
    if clock := re.fullmatch(r"([0-9]{1,5}):([0-5][0-9])(?::00)?", text):
        hours = int(clock[1]) + int(clock[2]) / 60
    elif amount and unit and unit.measures("h") and amount[2].lower() != "m":
        hours = unit.applied_to(to_number(amount[1].replace(",", "."), "."))
    elif named:
        hours = records.needed(k, "duration")
    else:
        raise records.fault(k, "duration", "must say its unit, as in Duration (h)")
    if not 0 < hours < (FOREVER - start) / timedelta(hours=1):
        raise records.fault(k, "duration", f"{text!r} is not a time that an outage can last")
    return start + timedelta(seconds=round(3600 * hours))
