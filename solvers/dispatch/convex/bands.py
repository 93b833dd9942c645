"""Prohibited zones cut a unit's range into bands. This module chooses among them."""

import numpy as np

from solvers.kernels.limits import UnitLimits, linked
from solvers.kernels.packed import Packed
from solvers.model.coupled import programme_for
from solvers.model.pieces import Box, Samples, envelope
from solvers.problem.arrays import Bools, Floats, Ints

_ALL = slice(None)


def _zone_units(limits: UnitLimits) -> Ints:
    return np.repeat(np.arange(len(limits.up)), np.diff(limits.zones.first))


def uncrossable(limits: UnitLimits) -> Bools:
    """For each zone, whether it is wider than a ramp step one way or the other."""
    wide: Bools = (
        np.diff(limits.zones.edges)[:, 0] > np.minimum(limits.up, limits.down)[_zone_units(limits)]
    )
    return wide


def bands_of(limits: UnitLimits, schedule: Floats, chosen: Bools | slice = _ALL) -> Box:
    """The part of each corridor that is on the schedule's side of each chosen zone."""
    low, high = limits.low.copy(), limits.high.copy()
    for i, (start, end) in zip(
        _zone_units(limits)[chosen], limits.zones.edges[chosen], strict=True
    ):
        above = schedule[:, i] > (start + end) / 2
        low[above, i] = np.maximum(low[above, i], end)
        high[~above, i] = np.minimum(high[~above, i], start)
    low = low.clip(limits.low, limits.high)
    return Box(low, high.clip(low, limits.high))


def least_violating(packed: Packed, around: Floats, seconds: float) -> Floats:
    """A schedule outside all zones that leaves least unmet, whatever its fuel cost.

    It is a mixed-integer programme with one binary for each zone and interval: 1 for above.
    """
    limits = packed.limits
    intervals, units = around.shape
    no_samples = Samples(np.zeros(units + 1, dtype=np.int64), np.empty(0))
    pieces = envelope(packed, no_samples, Box(limits.low, limits.high))
    programme = programme_for(
        packed, pieces._replace(slope=pieces.slope * 0), around, linked(limits), soft=True
    )
    programme.hold_reserve_within_ramp(packed.reserve.required > 0)
    cells = (np.arange(intervals)[:, None] * units + _zone_units(limits)).ravel()
    start, end = np.tile(limits.zones.edges, (intervals, 1)).T
    low, high = limits.low.ravel()[cells], limits.high.ravel()[cells]
    cuts = (low < high) & (low < end) & (start < high)
    cells, start, end, low, high = (column[cuts] for column in (cells, start, end, low, high))
    count = len(cells)
    above = programme.add_columns(0.0, 0.0, np.ones(count))
    row, column = programme.columns_of(cells)
    entries = np.concatenate([row, np.arange(count)]), np.concatenate([column, above])
    ones, unlimited = np.ones(len(row)), np.full(count, np.inf)
    programme.add_rows(-unlimited, start - low, *entries, np.concatenate([ones, start - high]))
    programme.add_rows(np.zeros(count), unlimited, *entries, np.concatenate([ones, low - end]))

    return programme.solve_whole(above, seconds)
