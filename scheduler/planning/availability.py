"""Each unit's limits in each interval, from outages, derates, minimums and caps."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from scheduler.domain.records import Availability, Notice
from scheduler.domain.times import iso
from solvers.problem.arrays import Floats


@dataclass(frozen=True, eq=False)
class Available:
    min_mw: Floats  # (T, N)
    max_mw: Floats  # (T, N)
    notices: list[Notice]


def available(
    rows: Sequence[Availability],
    names: Sequence[str],
    start: datetime,
    interval: timedelta,
    count: int,
) -> Available:
    """The limits of `count` intervals from `start`. `rows` run from oldest to newest.

    At each moment, the newest row that gives a limit sets it, and a row that gives neither
    lifts both. An interval takes the tightest limits of any moment in it.
    """
    column = {name: i for i, name in enumerate(names)}
    by_unit: defaultdict[str, list[Availability]] = defaultdict(list)
    notices: dict[Notice, None] = {}
    for row in rows:
        if row.unit not in column:
            message = f"ignored availability for {row.unit!r}, which is not in the fleet"
            notices[Notice("unknown_unit", message, unit=row.unit)] = None
        elif fault := row.fault:
            message = f"ignored availability for {row.unit!r} from {iso(row.starts_at)}: {fault}"
            notices[Notice("bad_availability", message, unit=row.unit)] = None
        else:
            by_unit[row.unit].append(row)
    min_mw, max_mw = np.zeros((count, len(names))), np.full((count, len(names)), np.inf)
    edges = start.timestamp() + interval.total_seconds() * np.arange(count + 1)
    for name, own in by_unit.items():
        min_mw[:, column[name]], max_mw[:, column[name]] = _tightest(own, edges)
    return Available(min_mw, max_mw, list(notices))


def _tightest(rows: list[Availability], edges: Floats) -> tuple[Floats, Floats]:
    spans = np.array(
        [(r.starts_at.timestamp(), r.ends_at.timestamp() if r.ends_at else np.inf) for r in rows]
    ).clip(edges[0], edges[-1])
    moments = np.union1d(edges, spans)
    low, high = np.zeros(len(moments) - 1), np.full(len(moments) - 1, np.inf)
    for row, (first, last) in zip(rows, np.searchsorted(moments, spans), strict=True):
        if row.min_mw is not None or row.max_mw is None:
            low[first:last] = row.min_mw or 0.0
        if row.max_mw is not None or row.min_mw is None:
            high[first:last] = np.inf if row.max_mw is None else row.max_mw
    firsts = np.searchsorted(moments, edges[:-1])
    return np.maximum.reduceat(low, firsts), np.minimum.reduceat(high, firsts)
