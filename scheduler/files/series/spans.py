"""The time that each value of a series covers, and from that the value of each interval."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby, pairwise

from scheduler.domain.calendar.times import iso
from scheduler.domain.measures import MAX_MW, Stamp
from scheduler.files.cells.quantities import Unit
from scheduler.files.cells.tables import Table
from scheduler.files.hints import RowError, Say
from scheduler.files.series.periods import period_lengths
from scheduler.files.series.placing import Placed
from scheduler.files.series.resampling import moment_at, resample
from scheduler.files.series.spelling import DAY
from scheduler.files.series.stamps import HOUR, Stamps
from scheduler.files.text import say_list

Series = dict[datetime, float]
_RUN_OF_GAPS = 12
_MAX_PRICE = 1e12


@dataclass(frozen=True)
class Kind:
    """What a series is of."""

    noun: str
    likely: str  # the words of a heading that says so
    unlikely: str  # those of one that says otherwise
    is_price: bool = False
    is_signed: bool = False  # whether a negative value is read, rather than missing
    holds: bool = False  # whether a value holds until the next, however far off that is


@dataclass(frozen=True, eq=False)
class Spans:
    by_start: dict[int, tuple[int, float]]  # the length and the value; times are in seconds
    are_held: bool  # whether each lasts until the next, which is more than an hour away
    blanks: Sequence[int] = ()  # the starts of the rows that have no value


def drop_skipped(
    rows: Table, stamps: Stamps, placed: Placed, values: Sequence[float], say: Say
) -> None:
    """Some operators fill the hour that a clock change skips. Other such times are a fault."""
    lost = [row for row, start in enumerate(placed.starts) if start is None]
    lost = [row for row in lost if not math.isnan(values[row])]
    starts = set(placed.starts) if lost else set()
    for row in lost:
        is_padding = values[row] == 0 and stamps.step  # as for hour 25 of an ordinary day
        if not is_padding and placed.skipped.get(row, "nowhere") not in starts:
            raise RowError(
                row,
                "this time does not exist in the zone; check --stamp, and if the file keeps "
                "standard time all year, give an offset such as --timezone=-05:00",
            )
    say_list(
        "Dropped, as the clock has no such time (if the file keeps standard time all year, "
        "give an offset such as --timezone=-05:00)",
        [f"line {n}" for n in dict.fromkeys(rows.lines[row] for row in lost)],
        say,
    )


def lengths_of(
    stamps: Stamps, placed: Placed, values: Sequence[float], kind: Kind, *, is_energy: bool
) -> tuple[list[int], bool]:
    """The seconds that each row covers, or 0 if unknown; and whether it holds until the next."""
    step = placed.step
    if all(clock.length for clock in stamps.clocks):
        lengths = [clock.length or step for clock in stamps.clocks]
        # A range across a clock change seems an hour longer or shorter than it is.
        return [step if (n - step) % DAY in (HOUR, DAY - HOUR) else n for n in lengths], False
    pairs = zip(placed.starts, values, strict=True)
    starts = sorted({start for start, v in pairs if start is not None and not math.isnan(v)})
    gaps = [b - a for a, b in pairwise(starts)]
    is_coarse = stamps.is_daily or 2 * sum(gap > HOUR for gap in gaps) > len(gaps)
    is_coarse = is_coarse or (kind.is_price and len(starts) == 1)
    is_whole = len(set(placed.starts)) == len(starts)
    if kind.holds and is_coarse and stamps.stamp == Stamp.START and not stamps.step:
        return period_lengths(stamps, placed, starts), True
    if kind.holds and not is_energy and stamps.stamp == Stamp.START:  # its resolution may change
        until = {a: gap for a, gap in zip(starts, gaps, strict=False) if gap <= HOUR}
        until |= {last: until.get(before, step) for before, last in pairwise(starts[-2:])}
        return [until.get(start or 0, step) for start in placed.starts], False
    _check_one_resolution(gaps, step)
    if len(gaps) >= 2 and min(gaps) > HOUR and is_whole:
        raise ValueError("the rows are more than an hour apart, which is too coarse to dispatch on")
    return [clock.length or step for clock in stamps.clocks], False


def _check_one_resolution(gaps: Sequence[int], step: int) -> None:
    """Gaps of another length are holes, unless there are many of them in a row."""
    for gap, run in groupby(gaps):
        count = len(list(run))
        if gap != step and gap <= HOUR and count >= min(max(len(gaps) / 4, 2), _RUN_OF_GAPS):
            raise ValueError(
                f"the rows are {step / 60:g} minutes apart in one part, and {gap / 60:g} in "
                "another; import each part by itself, or give each time as a range"
            )


def converted(row: int, value: float, unit: Unit | None, seconds: int, kind: Kind) -> float:
    """Energy becomes the mean power over the row's time."""
    if unit is not None:
        value = unit.applied_to(value)
        if unit.measures("MWh"):
            if not seconds:
                raise RowError(
                    row, "is energy, but the rows do not show over how long; give it in MW"
                )
            value *= HOUR / seconds
    if kind.is_price:
        if abs(value) > _MAX_PRICE:
            raise RowError(row, f"{value:g} is more than any price; check --unit")
        return round(value, 9)
    if value > MAX_MW:
        raise RowError(row, f"{value:g} MW is more than any grid carries; check --unit")
    return value


def say_resolution(spans: Spans, seconds: int, say: Say) -> None:
    if spans.are_held:
        say("Resolution: each value holds until the next.")
        return
    for length in sorted({length for length, _ in spans.by_start.values()} - {seconds})[:3]:
        how = "averaged into" if length < seconds else "held over"
        say(f"Resolution: {length / 60:g} minutes, {how} intervals of {seconds // 60}.")


def by_interval(spans: Spans, interval: timedelta, say: Say) -> Series:
    """The mean of each dispatch interval. Values that hold until the next stay as they are."""
    seconds = int(interval.total_seconds())
    by_start = spans.by_start
    if spans.are_held:
        return {moment_at(start): by_start[start][1] for start in sorted(by_start)}
    means = resample(by_start, seconds)
    say_list("Covered only in part", [iso(start) for start in means.partial], say)
    say_list("Left out, as half or less is covered", [iso(start) for start in means.scant], say)
    holes = [(a + interval, b) for a, b in pairwise(means.mw) if b - a > interval]
    say_list("Holes", [f"{iso(a)} ({(b - a) // interval} missing)" for a, b in holes], say)
    return means.mw


def added_up(parts: Sequence[Series], say: Say) -> Series:
    """A time that any part lacks is missing from the sum."""
    if len(parts) == 1:
        return parts[0]
    whole = [start for start in parts[0] if all(start in part for part in parts)]
    lacking = sorted({start for part in parts for start in part} - set(whole))
    say_list("Left out, as a part of the sum is missing", [iso(t) for t in lacking], say)
    return {start: round(math.fsum(part[start] for part in parts), 9) for start in whole}
