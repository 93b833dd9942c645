"""Energy from readings that come at any time.

A reading holds until the next one, but no longer than `telemetry.max_age_minutes` or the rest of
its interval, whichever is more. An interval's first reading also stands for the time before it,
back to the interval's start, that no other does. So with hourly intervals, 100 MW at 10:10 and
200 MW at 10:45 make 125 MWh for that hour. Time that no reading stands for is not metered.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.inputs import Span
from scheduler.planning.inputs.readings import sound_range_mw
from scheduler.reports.history.slots import Slot
from scheduler.settings import Settings
from scheduler.store.engine.database import Connection
from scheduler.store.reports.past import read_metered
from solvers.problem.arrays import Floats


class Meters(NamedTuple):
    mwh: Floats  # (T, M), in the part of each interval that lies within the span
    hours: Floats  # of that part that were metered

    @property
    def mean_mw(self) -> Floats:
        """Over the metered part of each interval; NaN where there is none."""
        return self.mwh / np.where(self.hours > 0, self.hours, np.nan)


def read_meters(
    connection: Connection,
    settings: Settings,
    slots: Sequence[Slot],
    fleets: Sequence[Fleet],
    columns: Mapping[str, int],
    span: Span,
    now: datetime,
) -> Meters:
    """`fleets` has the version in force in each slot, which tells what readings are sound."""
    max_age = settings.telemetry.max_age
    edges = np.array([slots[0].start.timestamp(), *(slot.end.timestamp() for slot in slots)])
    within = edges.clip(span.start.timestamp(), span.end.timestamp())
    ranges_mw = _sound_ranges_mw(fleets, columns)
    batches = [np.empty((4, 0))]
    read = Span(slots[0].start - max_age, slots[-1].end)
    for batch in read_metered(connection, settings.fleet.name, read):
        column = np.array([columns.get(name, -1) for name in batch.names])
        slot = (np.searchsorted(edges, batch.seconds, "right") - 1).clip(0, len(slots) - 1)
        least_mw, most_mw = ranges_mw[slot, column].T
        is_sound = (column >= 0) & (least_mw <= batch.output_mw) & (batch.output_mw <= most_mw)
        batches.append(np.array([batch.output_mw, batch.ids, batch.seconds, column])[:, is_sound])
    readings = np.hstack(batches)
    mw, _, seconds, column = readings[:, np.lexsort(readings[1:])]
    meters = Meters(*np.zeros((2, len(slots), len(columns))))
    bounds = np.searchsorted(column, np.arange(len(columns) + 1))
    for i in np.flatnonzero(np.diff(bounds)):
        part = slice(bounds[i], bounds[i + 1])
        held = _held(seconds[part], edges, max_age.total_seconds(), now.timestamp())
        meters.mwh[:, i] = _integral(held, mw[part], within)
        meters.hours[:, i] = _integral(held, np.ones_like(mw[part]), within)
    return meters


def _sound_ranges_mw(fleets: Sequence[Fleet], columns: Mapping[str, int]) -> Floats:
    """(T, M, 2), and NaN for a member that a slot's version lacks."""
    by_version: dict[int, Floats] = {}
    for key, fleet in {id(fleet): fleet for fleet in fleets}.items():
        by_version[key] = np.full((len(columns), 2), np.nan)
        for member in fleet.members:
            by_version[key][columns[member.name]] = sound_range_mw(member)
    return np.array([by_version[id(fleet)] for fleet in fleets])


def _held(seconds: Floats, edges: Floats, max_age: float, now: float) -> tuple[Floats, Floats]:
    """From when and until when each of a member's readings stands, in time order."""
    following = np.searchsorted(edges, seconds, "right").clip(max=len(edges) - 1)
    until = np.maximum(seconds + max_age, edges[following])
    until = np.minimum(until, np.append(seconds[1:], np.inf))
    until = np.where(seconds <= now, np.minimum(until, now), until)
    interval_start = np.minimum(edges[(following - 1).clip(min=0)], seconds)
    return np.maximum(interval_start, np.append(-np.inf, until[:-1])), until


def _integral(held: tuple[Floats, Floats], values: Floats, edges: Floats) -> Floats:
    """Over hours, between each two edges."""
    since, until = held
    so_far = np.append(0.0, np.cumsum(values * (until - since)))
    last = (np.searchsorted(since, edges, "right") - 1).clip(min=0)
    of_last = values[last] * (edges.clip(since[last], until[last]) - since[last])
    integrals: Floats = np.diff(so_far[last] + of_last) / 3600
    return integrals
