"""The one reader of a series' times, whatever layout its table had."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, tzinfo

from scheduler.domain.calendar.times import zone_of_flag
from scheduler.domain.errors import InputError
from scheduler.domain.measures import Stamp
from scheduler.files.cells.headings import spaced
from scheduler.files.cells.numbers import truth_of
from scheduler.files.cells.tables import Table
from scheduler.files.hints import Hints, RowError, Say, silent
from scheduler.files.series.columns import Columns, TimeColumns
from scheduler.files.series.period_numbers import stamp_of_periods
from scheduler.files.series.placing import WallClock, instant_of
from scheduler.files.series.spelling import DAY, day_number, is_dated, read_clock, split
from scheduler.files.series.stamps import HOUR, Stamps, read_stamps, stamp_named_in
from scheduler.files.series.zones import zone_for


def stamps_of(
    table: Table, times: TimeColumns, hints: Hints, interval_seconds: int, say: Say
) -> Stamps:
    dates = table.texts(times.date[0])
    beside = None if times.beside is None else table.texts(times.beside)
    if beside is not None and times.minute is not None:
        minutes = table.texts(times.minute)
        beside = [f"{h}:{m.zfill(2)}" for h, m in zip(beside, minutes, strict=True)]
    if beside is not None and times.part is not None:
        stated = hints.stamp or stamp_named_in(times.heading)
        beside = _starts_of_parts(beside, table.texts(times.part), stated)
        hints = replace(hints, stamp=Stamp.START)
    for column in times.qualifiers:
        timed = dates if beside is None else beside
        timed[:] = map(" ".join, zip(timed, table.texts(column), strict=True))
    stamps = read_stamps(dates, beside, times.heading, hints, interval_seconds, say)
    if times.repeat is not None:
        _mark_repeats(stamps, table.texts(times.repeat), table.header[times.repeat], say)
    return stamps


def stamp_of_twin(columns: Columns, times: TimeColumns, hints: Hints) -> Stamp | None:
    """Of times whose heading does not say: the end, if a column of ends or periods shows it."""
    if hints.stamp or stamp_named_in(times.heading):
        return hints.stamp
    given = zone_of_flag(hints.timezone)
    if (stamp := stamp_of_periods(columns, times, given)) or times.beside is not None:
        return stamp
    header = columns.header
    for twin in columns.where(is_dated, columns.others(times.used)):
        zones = [zone_for(header[c], given, silent) for c in (times.date[0], twin)]
        if stamp_named_in(header[twin]) == Stamp.END and zones[0] != zones[1]:
            texts = (next(iter(columns.texts(c)), "") for c in (times.date[0], twin))
            ours, theirs = map(_instants, texts, zones)
            if ours & theirs:
                return Stamp.END
            if ours and not theirs and zones[1] is None:
                raise InputError(
                    f"{columns.table.name}: {times.heading!r} may mark ends, as {header[twin]!r} "
                    "does; say --stamp start or --stamp end"
                )
    return None


def _instants(text: str, zone: tzinfo | None) -> set[datetime]:
    """What one time may be, with the day or the month first."""
    date, rest = split(text)
    if date is None or (clock := read_clock(rest or "00:00")) is None:
        return set()
    days = (day for is_first in (True, False) if (day := day_number(date, is_first)) is not None)
    try:
        return {instant_of(WallClock(zone), 0, d * DAY + clock.seconds, clock.tag) for d in days}
    except (RowError, ValueError):
        return set()


def has_only_dates(table: Table, times: TimeColumns) -> bool:
    return times.beside is None and not any(split(t)[1] for t in table.texts(times.date[0]))


def _starts_of_parts(hours: Sequence[str], parts: Sequence[str], stated: Stamp | None) -> list[str]:
    """From hours, each with its numbered quarters or twelfths, to times of day."""
    for row, pair in enumerate(zip(hours, parts, strict=True)):
        if not all(re.fullmatch("[0-9]{1,2}", text) for text in pair):
            raise RowError(row, f"{' and '.join(map(repr, pair))} are not an hour and a part of it")
    numbers = list(map(int, hours))
    count = max(map(int, parts))
    if count not in (4, 6, 12):
        raise ValueError(f"an hour has {count} numbered parts, where 4, 6 or 12 are expected")
    if stated is None and 0 < min(numbers) <= max(numbers) < 24:
        raise ValueError(
            f"hour {numbers[0]} may start or end at {numbers[0]}:00; "
            "say --stamp start or --stamp end"
        )
    first = int(max(numbers) >= 24 or (stated == Stamp.END and min(numbers) > 0))
    pairs = zip(numbers, parts, strict=True)
    return [f"{hour - first}:{(int(part) - 1) * 60 // count:02}" for hour, part in pairs]


def _mark_repeats(stamps: Stamps, flags: Sequence[str], heading: str, say: Say) -> None:
    """A flag is set either for the second of a repeated hour, or through all of summer time."""
    are_set = [bool(truth_of(flag)) for flag in flags]
    seconds: dict[int, list[int]] = {}
    for day, clock, is_set in zip(stamps.days, stamps.clocks, are_set, strict=True):
        if is_set:
            seconds.setdefault(day, []).append(clock.seconds)
    if not seconds:
        return
    is_summer = any(max(flagged) - min(flagged) >= HOUR for flagged in seconds.values()) or bool(
        re.fullmatch(r"is dst|(is )?summer ?time", spaced(heading))
    )
    say(f"{heading!r} marks {'summer time' if is_summer else 'the second of a repeated hour'}.")
    for row, is_set in enumerate(are_set):
        if is_set != is_summer:
            stamps.clocks[row] = stamps.clocks[row]._replace(is_marked=True)
