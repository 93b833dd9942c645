"""The inputs of the period, and how they reach the scratch database a batch at a time."""

import bisect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise

from scheduler.domain.calendar.times import EPOCH
from scheduler.domain.records.inputs import Availability, Forecast
from scheduler.domain.records.series import NamedRows


@dataclass(frozen=True, eq=False)
class Past:
    demand_mw: Mapping[datetime, float]
    availability: Sequence[Availability] = ()
    line_availability: Sequence[Availability] = ()
    prices: NamedRows = field(default_factory=dict)
    inflow: NamedRows = field(default_factory=dict)
    reserve_mw: float = 0.0  # the least
    reserve_ratio: float = 0.0  # of the demand

    def forecast(self, demand_mw: float) -> Forecast:
        return Forecast(demand_mw, max(self.reserve_mw, self.reserve_ratio * demand_mw))


@dataclass(frozen=True, eq=False)
class Batch:
    starts: Sequence[datetime]  # of the intervals to commit
    inputs: Past  # the demand as far as they look, and the other rows that no earlier batch had
    is_last: bool


def in_batches(past: Past, interval: timedelta, size: int, look_ahead: int) -> list[Batch]:
    """Every interval from the first demand to the last. `look_ahead` is in intervals."""
    first = min(past.demand_mw)
    count = (max(past.demand_mw) - first) // interval + 1
    starts = [first + k * interval for k in range(count + look_ahead)]
    ranges = list(pairwise([*range(0, count, size), count]))
    seen_until = [starts[stop + look_ahead - 1] for _, stop in ranges]
    availability = _split_limits(past.availability, seen_until)
    line_availability = _split_limits(past.line_availability, seen_until)
    prices = _split_series(past.prices, seen_until)
    inflow = _split_series(past.inflow, seen_until)
    batches = []
    for k, (begin, stop) in enumerate(ranges):
        in_sight = starts[begin : stop + look_ahead]
        inputs = Past(
            demand_mw={t: past.demand_mw[t] for t in in_sight if t in past.demand_mw},
            availability=availability[k],
            line_availability=line_availability[k],
            prices=prices[k],
            inflow=inflow[k],
            reserve_mw=past.reserve_mw,
            reserve_ratio=past.reserve_ratio,
        )
        batches.append(Batch(starts[begin:stop], inputs, is_last=stop == count))
    return batches


def _split_limits(
    rows: Sequence[Availability], seen_until: Sequence[datetime]
) -> list[list[Availability]]:
    parts: list[list[Availability]] = [[] for _ in seen_until]
    for row in rows:
        if row.starts_at <= seen_until[-1]:
            parts[bisect.bisect_left(seen_until, row.starts_at)].append(row)
    return parts


def _split_series(series: NamedRows, seen_until: Sequence[datetime]) -> Sequence[NamedRows]:
    """A row is due once the one before it is in sight, or a gap would look like the series' end."""
    parts: list[dict[str, dict[datetime, float | None]]] = [{} for _ in seen_until]
    for name, rows in series.items():
        for previous, start in pairwise([EPOCH, *sorted(rows)]):
            if previous <= seen_until[-1]:
                part = parts[bisect.bisect_left(seen_until, previous)]
                part.setdefault(name, {})[start] = rows[start]
    return parts
