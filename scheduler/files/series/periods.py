"""How long each row lasts where rows are hours, days, weeks or months apart."""

from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise

from scheduler.domain.calendar.times import EPOCH
from scheduler.files.series.placing import Placed
from scheduler.files.series.spelling import DAY
from scheduler.files.series.stamps import HOUR, Stamps


def period_lengths(stamps: Stamps, placed: Placed, valued: Sequence[int]) -> list[int]:
    """The seconds of each row by the calendar and the local clock, or 0 if that is in doubt.

    `valued` are the starts that have a value. Beside dates alone, a blank is a missing period.
    Beside times of day, it is a row that only another column needs.
    """
    known = {start for start in placed.starts if start is not None}
    starts = sorted(known) if stamps.is_daily else valued
    following = dict(pairwise(starts))
    counted = set(starts)
    days = {day for day, start in zip(stamps.days, placed.starts, strict=True) if start in counted}
    months = 1 if stamps.is_monthly else _months_apart(days, len(starts))
    usual = 0 if months else _usual_seconds(starts, days, stamps.is_daily)
    lengths = []
    for day, clock, start in zip(stamps.days, stamps.clocks, placed.starts, strict=True):
        length = _days_in(day, months) * DAY if months else usual
        if start is not None and length >= DAY:
            gap = following.get(start, start) - start
            if abs(gap - length) <= HOUR:
                length = gap
            elif not clock.tag:
                wall = day * DAY + clock.seconds + length
                length = wall - placed.clock.offsets(wall // 900)[0] - start
        lengths.append(length)
    return lengths


def _date(day: int) -> date:
    return EPOCH.date() + timedelta(days=day)


def _months_apart(days: set[int], rows: int) -> int:
    """0 unless there are several rows, each on the first of its own month."""
    dates = sorted(map(_date, days))
    if len(dates) < rows or any(d.day != 1 for d in dates):
        return 0
    gaps = (12 * (b.year - a.year) + b.month - a.month for a, b in pairwise(dates))
    return min(gaps, default=0)


def _days_in(day: int, months: int) -> int:
    first = _date(day)
    years, month = divmod(first.month - 1 + months, 12)
    return (date(first.year + years, month + 1, 1) - first).days


def _usual_seconds(starts: Sequence[int], days: set[int], is_daily: bool) -> int:
    """The one spacing of the rows. Of days and weeks, some may be left out."""
    gaps = {b - a for a, b in pairwise(starts)}
    if not gaps:
        return DAY if is_daily else 0
    whole_days = {round(gap / DAY) for gap in gaps}
    if min(whole_days) == 0 or any(HOUR < gap % DAY < DAY - HOUR for gap in gaps):
        return gaps.pop() if len(gaps) == 1 else 0
    least = min(whole_days)
    if least >= 28 and all(_date(day + 1).day == 1 for day in days):  # the ends of months
        return 0
    is_even = len(whole_days) == 1 or (least in (1, 7) and not any(n % least for n in whole_days))
    return least * DAY if is_even else 0
