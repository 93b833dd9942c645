"""From values over spans of time to the mean of each dispatch interval."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import zip_longest

from scheduler.domain.calendar.times import EPOCH


@dataclass(frozen=True)
class Resampled:
    mw: dict[datetime, float]
    partial: list[datetime]  # the intervals that the values cover only in part
    scant: list[datetime]  # those left out for that


def moment_at(seconds: int) -> datetime:
    return EPOCH + timedelta(seconds=seconds)


def end_to_end(spans: Mapping[int, tuple[int, float]]) -> Iterator[tuple[int, int, float]]:
    """The start, end and value of each span, in order. A span ends at the next, if not before."""
    starts = sorted(spans)
    for start, following in zip_longest(starts, starts[1:]):
        length, value = spans[start]
        yield start, start + length if following is None else min(start + length, following), value


def resample(spans: Mapping[int, tuple[int, float]], interval_seconds: int) -> Resampled:
    """`spans` gives the length and MW for each start, in seconds.

    An interval gets sum(seconds * MW) / sum(seconds) over the parts of spans within it, if those
    cover more than half of it.
    """
    parts_by_edge: defaultdict[int, list[tuple[int, float]]] = defaultdict(list)
    for start, end, mw in end_to_end(spans):
        for edge in range(start - start % interval_seconds, end, interval_seconds):
            parts_by_edge[edge].append((min(end, edge + interval_seconds) - max(start, edge), mw))
    means = Resampled(mw={}, partial=[], scant=[])
    for edge, parts in parts_by_edge.items():
        covered, mw = parts[0]
        if len(parts) > 1:
            covered = sum(seconds for seconds, _ in parts)
            mw = round(sum(seconds * value for seconds, value in parts) / covered, 9)
        if 2 * covered > interval_seconds:
            means.mw[moment_at(edge)] = mw
            if covered < interval_seconds:
                means.partial.append(moment_at(edge))
        else:
            means.scant.append(moment_at(edge))
    return means
