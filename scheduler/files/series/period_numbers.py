"""Whether times mark starts or ends, as a column that numbers the periods beside them shows."""

import re
from datetime import tzinfo
from itertools import pairwise

from scheduler.domain.errors import InputError
from scheduler.domain.measures import Stamp
from scheduler.files.cells.headings import spaced
from scheduler.files.cells.sheets import Row, cell
from scheduler.files.hints import silent
from scheduler.files.series.columns import Columns, TimeColumns
from scheduler.files.series.placing import WallClock
from scheduler.files.series.spelling import DAY, day_number, from_serial, read_clock, split
from scheduler.files.series.stamps import HOUR, PERIOD_WORDS, stamp_named_in, usual_gap
from scheduler.files.series.zones import zone_for

_FROM_ONE = re.compile(r"settlement|trading|period id|\b(sp|isp|ptu)\b")
_WHOLE = re.compile(r"([0-9]{1,3})(?:[.,]0+)?")
_SAMPLE_ROWS = 300


def stamp_of_periods(columns: Columns, times: TimeColumns, zone: tzinfo | None) -> Stamp | None:
    """The end, if period 21 of half an hour stands beside 10:30 rather than 10:00."""
    if len(times.date) > 1 or times.minute is not None or times.part is not None:
        return None
    for column in columns.where(_WHOLE.fullmatch, columns.others(times.used)):
        heading = columns.header[column]
        says_end = stamp_named_in(heading) == Stamp.END
        if not says_end and not PERIOD_WORDS.search(spaced(heading)):
            continue
        numbered = {
            (seconds, int(number[1]))
            for row in columns.table.rows[:_SAMPLE_ROWS]
            if (number := _WHOLE.fullmatch(cell(row, column)))
            and (seconds := _local_seconds(row, times, zone)) is not None
        }
        if _are_ends(sorted(numbered)):
            if says_end or _FROM_ONE.search(spaced(heading)):
                return Stamp.END
            raise InputError(
                f"{columns.table.name}: {times.heading!r} marks ends if {heading!r} counts from 1; "
                "say --stamp start or --stamp end"
            )
    return None


def _are_ends(numbered: list[tuple[int, int]]) -> bool:
    """Periods under an hour tell by the minutes alone, whichever zone's day they are counted in."""
    step = usual_gap([seconds for seconds, _ in numbered])
    if step is None or not any(b - a == 1 for (_, a), (_, b) in pairwise(numbered)):
        return False
    cycle = HOUR if step < HOUR else DAY
    are_ends = [(seconds - number * step) % cycle == 0 for seconds, number in numbered]
    return all(number for _, number in numbered) and 2 * sum(are_ends) > len(are_ends) + 1


def _local_seconds(row: Row, times: TimeColumns, zone: tzinfo | None) -> int | None:
    """The time of day in the zone that was given. None for a range, or if it cannot be read."""
    text = cell(row, times.date[0])
    date, rest = split(from_serial(text) or text)
    if times.beside is not None:
        rest = cell(row, times.beside).lower()
    clock = read_clock(rest, times.beside is not None)
    if date is None or clock is None or clock.is_bare or clock.length:
        return None
    day = day_number(date, True) or day_number(date, False)
    is_utc = (
        clock.tag in ("z", "utc", "+00:00") or str(zone_for(times.heading, zone, silent)) == "UTC"
    )
    if zone is None or day is None or not is_utc:
        return clock.seconds
    return clock.seconds + WallClock(zone).offsets((day * DAY + clock.seconds) // 900)[0]
