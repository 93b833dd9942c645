"""Reading outages, derates, minimums and caps from a table."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from scheduler.domain.errors import InputError
from scheduler.domain.measures import MAX_MW, Measure, is_usable
from scheduler.domain.records import LIMITS, Availability
from scheduler.domain.times import zone_of_flag
from scheduler.domain.validation import suggestion
from scheduler.files.hints import Hints, RowError
from scheduler.files.series.placing import WallClock, instant_of
from scheduler.files.series.spelling import DAY, from_serial, read_clock
from scheduler.files.series.stamps import read_days
from scheduler.files.series.zones import zone_for
from scheduler.files.tabular.numbers import is_missing
from scheduler.files.tabular.records import Layout, Records, plain_name, read_records

_LAYOUT = Layout(
    names={
        "unit": ("name", "unit name", "generator", "plant"),
        "starts_at": ("start", "starts", "from", "start time", "start utc", "start date"),
        "ends_at": ("end", "ends", "to", "until", "end time", "end utc", "end date", "return"),
        "min_mw": ("minimum", "pmin", "must run"),
        "max_mw": ("maximum", "pmax", "available", "available capacity"),
    },
    required=("unit", "starts_at"),
    suspect="min|max|avail|derat|start|end|date|time|zone",
    harmless="^status$|issue|creat|updat|publi",
    is_dated=True,
)
_TIMES = ("starts_at", "ends_at")
_LAST_DAYS = "A row ends on the date that it starts, so each end without a time covers its day."
_MIDNIGHTS = "An end without a time is the midnight that starts that day; write 24:00 to cover it."
_ENERGY = re.compile(r"(?i)(?<![a-z])mw[ _.·]?h(?![a-z]|\s*/\s*h)")
_BLANKS = ("", "null", "none", "\\n")
_DASHES = ("-", "--", "\u2013", "\u2014")


def read_availability_file(
    path: Path, units: Collection[str], hints: Hints, say: Callable[[str], None]
) -> list[Availability]:
    records = read_records(path, _LAYOUT, hints, say)
    if not set(LIMITS) & set(records.columns):
        raise InputError(f"{records.sheet.name}: has no column for min_mw or max_mw")
    mark = records.mark(LIMITS, hints.decimal)
    starts, ends = _times(records, hints, say)
    amounts = [records.numbers(key, mark) for key in LIMITS]
    found, by_plain_name = [], {plain_name(unit): unit for unit in units}
    for k, name in enumerate(records.texts("unit")):
        unit = name if name in units else by_plain_name.get(plain_name(name), name)
        if unit not in units:
            raise records.fault(
                k, "unit", f"the fleet has no unit {unit!r}{suggestion(unit, units)}"
            )
        if k not in starts:
            raise records.fault(k, "starts_at", "is empty")
        row = Availability(unit, starts[k], ends.get(k))
        if row.ends_at is not None and row.ends_at <= row.starts_at:
            raise records.sheet.fault(records.indexes[k], "it must end after it starts")
        low, high = (
            _in_mw(records, k, key, own[k], row) for key, own in zip(LIMITS, amounts, strict=True)
        )
        if low is None and high is None:
            say(f"Line {records.sheet.lines[records.indexes[k]]} gives no limit, so it lifts both.")
        if low is not None and high is not None and low > high:
            raise records.sheet.fault(records.indexes[k], "min_mw is above max_mw")
        found.append(replace(row, min_mw=low, max_mw=high))
    return found


def _in_mw(
    records: Records, k: int, key: str, amount: float | None, row: Availability
) -> float | None:
    """Energy becomes the mean power over the row's time."""
    if amount is None:
        text, other = (records.text(k, own) for own in (key, *set(LIMITS) - {key}))
        # A dash beside the other limit is a blank. Alone it would lift both, so it is in doubt.
        if text.lower() not in (*_BLANKS, *(() if is_missing(other) else _DASHES)):
            raise records.fault(k, key, f"{text!r} is not a number; leave it empty for no limit")
        return None
    if not is_usable(amount):
        raise records.fault(k, key, f"{amount:g} is not an amount from 0 to {MAX_MW:,} MW")
    if not _ENERGY.search(records.header[records.columns[key]]):
        return amount
    if row.ends_at is None:
        raise records.fault(k, key, "is energy, so the row needs an end; or give it in MW")
    return Measure.MWH.in_mw(amount, (row.ends_at - row.starts_at).total_seconds())


def _times(records: Records, hints: Hints, say: Callable[[str], None]) -> list[dict[int, datetime]]:
    """The starts and the ends, whose dates are read together. The year 9999 stands for no end.

    A bare date is the midnight that starts it, unless the file's ends are last days.
    """
    texts = {
        (key, k): from_serial(text) or text
        for key in _TIMES
        for k, text in enumerate(records.texts(key))
        if not (is_missing(text) or "9999" in (from_serial(text) or text)[:10])
    }
    given = zone_of_flag(hints.timezone)
    zones = {
        key: zone_for(records.header[c], given, say)
        for key, c in records.columns.items()
        if key in _TIMES
    }
    clocks = {key: WallClock(zone or zones["starts_at"]) for key, zone in zones.items()}
    found: dict[str, dict[int, datetime]] = {key: {} for key in _TIMES}
    cells = list(texts)
    try:
        days, rests = read_days(list(texts.values()), hints, say)
        day_of = dict(zip(cells, days, strict=True))
        bare_ends = {
            k for (key, k), rest in zip(cells, rests, strict=True) if key == "ends_at" and not rest
        }
        are_last_days = any(day_of["ends_at", k] == day_of.get(("starts_at", k)) for k in bare_ends)
        if bare_ends:
            say(_LAST_DAYS if are_last_days else _MIDNIGHTS)
        for row, ((key, k), day, rest) in enumerate(zip(cells, days, rests, strict=True)):
            written = read_clock(rest or "00:00")
            if written is None or written.length:
                raise RowError(row, f"{texts[key, k]!r} is not a time")
            wall = (day + (are_last_days and key == "ends_at" and not rest)) * DAY + written.seconds
            found[key][k] = instant_of(clocks[key], row, wall, written.tag)
    except RowError as error:
        key, k = cells[error.row]
        raise records.fault(k, key, error) from None
    except ValueError as error:
        raise InputError(f"{records.sheet.name}: {error}") from None
    return list(found.values())
