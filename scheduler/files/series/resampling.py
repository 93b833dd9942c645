"""From values over spans of time to the mean of each dispatch interval."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

from scheduler.domain.calendar.times import EPOCH


@dataclass(frozen=True)
class Resampled:
    mw: dict[datetime, float]
    partial: list[datetime]  # the intervals that the values cover only in part
    scant: list[datetime]  # those left out for that


def resample(spans: Mapping[int, tuple[int, float]], interval_seconds: int) -> Resampled:
    """`spans` gives the length and MW for each start, in seconds. A span ends at the next.

    An interval needs more than half of it covered.
    """
    parts: defaultdict[int, list[tuple[int, float]]] = defaultdict(list)
    starts = sorted(spans)
    for start, following in pairwise([*starts, None]):
        assert start is not None
        length, mw = spans[start]
        end = start + length if following is None else min(start + length, following)
        for edge in range(start - start % interval_seconds, end, interval_seconds):
            parts[edge].append((min(end, edge + interval_seconds) - max(start, edge), mw))
    found = Resampled({}, [], [])
    for edge, own in parts.items():
        covered, mw = own[0]
        if len(own) > 1:
            covered = sum(seconds for seconds, _ in own)
            mw = round(sum(seconds * value for seconds, value in own) / covered, 9)
        if 2 * covered > interval_seconds:
            found.mw[moment := EPOCH + timedelta(seconds=edge)] = mw
            if covered < interval_seconds:
                found.partial.append(moment)
        else:
            found.scant.append(EPOCH + timedelta(seconds=edge))
    return found
