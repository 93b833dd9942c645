"""The caps of a unit that has the key `weather`: a forecast counts by its mean over an interval.

The sun is forecast at 0, 8, 16 and 24 MW for the quarters of an hour, so the hour's cap is 12.
A row that stands alone is a derate or an outage, and counts by its lowest as for any unit.
"""

import bisect
from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import pairwise

import numpy as np

from scheduler.domain.calendar.times import HOUR
from scheduler.domain.records.inputs import Availability
from solvers.problem.arrays import Bools, Floats
from solvers.problem.verdict import TOLERANCE_MW


def with_edges(moments: Floats, interval: timedelta) -> Floats:
    """The moments, and both edges of each interval that one of them cuts."""
    seconds = interval.total_seconds()
    edges = np.concatenate([np.floor(moments / seconds), np.ceil(moments / seconds)]) * seconds
    return np.union1d(moments, edges.clip(moments[0], moments[-1]))


def set_by_forecast(rows: Sequence[Availability], moments: Floats, issued: Floats) -> Bools:
    """(K,): False where the cap, whose issue is `issued`, comes from a row that stands alone."""
    caps = [row for row in rows if row.max_mw is not None]
    is_forecast = np.ones(len(issued), dtype=bool)
    bounds = moments.tolist()
    for row in _standing_alone(caps):
        first = bisect.bisect_left(bounds, row.starts_at.timestamp())
        last = bisect.bisect_left(bounds, row.ends_at.timestamp()) if row.ends_at else None
        is_forecast[first:last] &= issued[first:last] != row.issue.timestamp()
    return is_forecast


def _standing_alone(caps: Sequence[Availability]) -> Iterator[Availability]:
    """The rows that are in no series.

    A row of a series adjoins one that is as long, or else one of its issue while either lasts an
    hour or less. In a series without ends, the next starts within an hour.
    """
    spans = {(row.starts_at, row.ends_at) for row in caps}
    endless = sorted(start for start, end in spans if end is None)
    stepping = {start for pair in pairwise(endless) if pair[1] - pair[0] <= HOUR for start in pair}
    beginning = {(row.issued_at, row.starts_at): row for row in caps}
    joined = set()
    for row in caps:
        after = row.ends_at and beginning.get((row.issued_at, row.ends_at))
        if after and (_is_fine(row) or _is_fine(after)):
            joined |= {row, after}
    for row in caps:
        start = row.starts_at
        if (end := row.ends_at) is None:
            has_neighbour = start in stepping
        else:
            length = end - start
            has_neighbour = (start - length, start) in spans or (end, end + length) in spans
        if not (has_neighbour or row in joined):
            yield row


def _is_fine(row: Availability) -> bool:
    return row.ends_at is not None and row.ends_at - row.starts_at <= HOUR


def averaged(
    cap_mw: Floats,
    is_forecast: Bools,
    moments: Floats,
    interval: timedelta,
    range_mw: tuple[float, float],
) -> Floats:
    """(K,): each forecast cap replaced by the mean of its interval, over the time that has a cap.

    The moments are `with_edges`. A unit cannot run where that mean is under its minimum.
    """
    min_mw, max_mw = range_mw
    _, cell = np.unique(moments[:-1] // interval.total_seconds(), return_inverse=True)
    is_capped = np.isfinite(cap_mw)
    seconds = np.diff(moments) * is_capped
    shares = seconds / np.bincount(cell, seconds)[cell].clip(min=np.finfo(float).tiny)
    mean_mw = np.bincount(cell, shares * np.minimum(cap_mw, max_mw))[cell]
    mean_mw = np.where(mean_mw < min_mw - TOLERANCE_MW, 0.0, np.maximum(mean_mw, min_mw))
    return np.where(is_forecast & is_capped, mean_mw, cap_mw)
