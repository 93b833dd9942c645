"""Whether a price that is usually supplied has come for a day (dispatch rule 11).

Spot has had a row every hour, up to 23:00 today, so tomorrow lacks it. Gas had one row, a week
ago, and so is not waited for.
"""

import statistics
from datetime import datetime, timedelta
from itertools import pairwise

from scheduler.domain.records.inputs import Span
from scheduler.domain.records.series import USABLE_PRICE, Rows

LATELY = timedelta(days=7)  # before the day: the rows that show what is usual
_LONGEST_DAY = timedelta(hours=25)


def usable_starts(rows: Rows) -> list[datetime]:
    return sorted(start for start, price in rows.items() if USABLE_PRICE.holds(price))


def lacking_from(rows: Rows, day: Span) -> datetime | None:
    """From when the day lacks a price whose rows usually come daily or oftener, if it does."""
    starts = [start for start in usable_starts(rows) if start < day.end]
    steps = [end - start for start, end in pairwise(starts)]
    if not steps or (usual := statistics.median_low(steps)) > _LONGEST_DAY:
        return None
    if not (of_day := [start for start in starts if start >= day.start]):
        return day.start
    # The last row is good for as long as any other of the day lasts; a daily one, for the day.
    step = _LONGEST_DAY if usual > _LONGEST_DAY / 2 else usual
    known_until = of_day[-1] + max([step, *(end - start for start, end in pairwise(of_day))])
    return known_until if known_until < day.end else None
