"""Prohibited zones cut a unit's range into bands. This module chooses among them."""

import numpy as np

from solvers.kernels.limits import UnitLimits, linked
from solvers.kernels.packed import Packed
from solvers.model.coupled import programme_for
from solvers.model.pieces import Box, Pieces, Samples, envelope
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.problem.constraints import Terms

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


def costless_pieces(packed: Packed) -> Pieces:
    """For a programme that cares only for what gives way."""
    limits = packed.limits
    no_samples = Samples(np.zeros(len(limits.up) + 1, dtype=np.int64), np.empty(0))
    pieces = envelope(packed, no_samples, Box(limits.low, limits.high))
    return pieces._replace(slope=0 * pieces.slope)


def least_violating(packed: Packed, around: Floats, seconds: float) -> Floats:
    """A schedule outside all zones that leaves least unmet, whatever its fuel cost.

    Each zone from `start` to `end` has a binary in each interval, which is 1 for above it:

        low + (end - low) · above <= p <= start + (high - start) · above
    """
    limits = packed.limits
    intervals, units = around.shape
    programme = programme_for(packed, costless_pieces(packed), around, linked(limits), soft=True)
    programme.hold_reserve_within_ramp(packed.reserve.required > 0)
    cells = (np.arange(intervals)[:, None] * units + _zone_units(limits)).ravel()
    start, end = np.tile(limits.zones.edges, (intervals, 1)).T
    low, high = limits.low.flat[cells], limits.high.flat[cells]
    cuts = (low < high) & (low < end) & (start < high)
    cells, start, end, low, high = (column[cuts] for column in (cells, start, end, low, high))
    above = programme.add_columns(0.0, 0.0, np.ones(len(cells)))
    taken = programme.pieces_of(cells)
    unlimited = np.full(len(cells), np.inf)
    programme.add_rows(
        -unlimited, start - low, Terms.joined([taken, Terms.of((above, start - high))])
    )
    programme.add_rows(0 * low, unlimited, Terms.joined([taken, Terms.of((above, low - end))]))
    return programme.solve_whole(above, seconds)
