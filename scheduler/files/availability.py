"""Reading outages, derates, minimums and caps from a table."""

from collections.abc import Callable, Collection
from datetime import datetime
from pathlib import Path

from scheduler.domain.errors import InputError
from scheduler.domain.records import Availability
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
_TIMES, _LIMITS = ("starts_at", "ends_at"), ("min_mw", "max_mw")


def read_availability_file(
    path: Path, units: Collection[str], hints: Hints, say: Callable[[str], None]
) -> list[Availability]:
    records = read_records(path, _LAYOUT, hints, say)
    if not set(_LIMITS) & set(records.columns):
        raise InputError(f"{records.sheet.name}: has no column for min_mw or max_mw")
    mark = records.mark(_LIMITS, hints.decimal)
    times, count = _times(records, hints, say), len(records.indexes)
    found, by_plain_name = [], {plain_name(unit): unit for unit in units}
    for k, (name, low, high) in enumerate(
        zip(records.texts("unit"), *(records.numbers(key, mark) for key in _LIMITS), strict=True)
    ):
        unit = name if name in units else by_plain_name.get(plain_name(name), name)
        if unit not in units:
            raise records.fault(
                k, "unit", f"the fleet has no unit {unit!r}{suggestion(unit, units)}"
            )
        if k not in times:
            raise records.fault(k, "starts_at", "is empty")
        found.append(Availability(unit, times[k], times.get(count + k), low, high))
        if low is None and high is None:
            say(f"Line {records.sheet.lines[records.indexes[k]]} gives no limit, so it lifts both.")
        is_crossed = low is not None and high is not None and low > high
        if fault := "min_mw is above max_mw" if is_crossed else found[-1].fault:
            raise records.sheet.fault(records.indexes[k], fault)
    return found


def _times(records: Records, hints: Hints, say: Callable[[str], None]) -> dict[int, datetime]:
    """The starts and then the ends, read as one column. A bare date is its midnight.

    The year 9999 stands for no end.
    """
    texts = [from_serial(text) or text for key in _TIMES for text in records.texts(key)]
    given = [k for k, text in enumerate(texts) if not (is_missing(text) or "9999" in text[:10])]
    heading = records.header[records.columns["starts_at"]]
    clock, found = WallClock(zone_for(heading, zone_of_flag(hints.timezone), say)), {}
    try:
        for row, (day, rest) in enumerate(
            zip(*read_days([texts[k] for k in given], hints, say), strict=True)
        ):
            written = read_clock(rest or "00:00")
            if written is None or written.length:
                raise RowError(row, f"{texts[given[row]]!r} is not a time")
            found[given[row]] = instant_of(clock, row, day * DAY + written.seconds, written.tag)
    except RowError as error:
        column, record = divmod(given[error.row], len(records.indexes))
        raise records.fault(record, _TIMES[column], error) from None
    except ValueError as error:
        raise InputError(f"{records.sheet.name}: {error}") from None
    return found
