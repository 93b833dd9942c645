"""Convex, piecewise-linear surrogates for the cost of each unit in each interval.

P = base_mw + Σ x_k,   cost = cost(base_mw) + Σ slope_k · x_k,   0 ≤ x_k ≤ width_k

The slopes rise, so a linear programme fills the pieces in order.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.kernels.costs import corners_mw, knots_mw, offsets, unit_cost, valve_points_mw
from solvers.kernels.limits import ROUNDING_MW
from solvers.kernels.packed import Packed
from solvers.problem.arrays import Floats, Ints
from solvers.problem.units import Unit
from solvers.runtime.jit import kernel, step

NARROWEST_MW = 1e-6  # the slope of a narrower piece would be mostly rounding error
_CURVED_SAMPLES = 8  # pieces for a curve without valve points
_MOST_VALVE_POINTS = 16


class Box(NamedTuple):
    """The outputs that a programme may choose from, each of shape (T, N)."""

    low: Floats
    high: Floats


class Pieces(NamedTuple):
    """A cell is one unit in one interval, numbered t·N + i."""

    base_mw: Floats  # (T, N)
    first: Ints  # (T·N + 1,): cell c owns the pieces first[c] to first[c + 1] - 1
    start_mw: Floats
    width_mw: Floats
    slope: Floats


class Samples(NamedTuple):
    """For each unit, rising outputs at which its cost is worth knowing."""

    first: Ints  # (N + 1,)
    mw: Floats


def join_samples(by_unit: Sequence[Floats]) -> Samples:
    return Samples(offsets([len(mw) for mw in by_unit]), np.concatenate(by_unit))


def knots_of(units: Sequence[Unit]) -> Samples:
    return join_samples([knots_mw(unit) for unit in units])


def envelope_samples(units: Sequence[Unit], curved_pieces: int = _CURVED_SAMPLES) -> Samples:
    """Outputs whose lower hull is close to the convex envelope, and equal to it for tables."""
    by_unit = []
    for unit in units:
        valves = valve_points_mw(unit)
        points = [corners_mw(unit), valves[:: 1 + len(valves) // _MOST_VALVE_POINTS]]
        if any(curve.quadratic for curve in unit.curves):
            points.append(np.linspace(unit.min_mw, unit.max_mw, curved_pieces + 1))
        by_unit.append(np.unique(np.concatenate(points)))
    return join_samples(by_unit)


@step
def add_piece(rows: Floats, count: int, start: float, end: float, slope: float, knee: float) -> int:
    """Append a piece as column `count`, split so that no piece straddles the reserve knee."""
    if start + ROUNDING_MW < knee < end - ROUNDING_MW:
        rows[0, count], rows[1, count], rows[2, count] = start, knee - start, slope
        start = knee
        count += 1
    rows[0, count], rows[1, count], rows[2, count] = start, end - start, slope
    return count + 1


@step
def knee_of(packed: Packed, t: int, i: int) -> float:
    return float(packed.reserve.knee[t, i]) if packed.reserve.required[t] > 0.0 else np.inf


@step
def _push(hull: Floats, size: int, mw: float, cost: float) -> int:
    """Add a point to a lower hull, dropping those it puts above the hull; return the new size."""
    while size >= 2:
        last_rise = (hull[size - 1, 1] - hull[size - 2, 1]) * (mw - hull[size - 1, 0])
        if last_rise < (cost - hull[size - 1, 1]) * (hull[size - 1, 0] - hull[size - 2, 0]):
            break
        size -= 1
    hull[size, 0], hull[size, 1] = mw, cost
    return size + 1


@kernel
def _envelope(packed: Packed, samples: Samples, box: Box) -> tuple[Ints, Floats]:
    intervals, units = box.low.shape
    first = np.zeros(intervals * units + 1, dtype=np.int64)
    rows = np.empty((3, intervals * (len(samples.mw) + 2 * units)))
    hull = np.empty((len(samples.mw) + 2, 2))
    count = 0
    for t in range(intervals):
        for i in range(units):
            low, high = box.low[t, i], box.high[t, i]
            if high - low > ROUNDING_MW:
                size = _push(hull, 0, low, unit_cost(packed.costs, t, i, low))
                for mw in samples.mw[samples.first[i] : samples.first[i + 1]]:
                    if hull[size - 1, 0] + NARROWEST_MW < mw < high - NARROWEST_MW:
                        size = _push(hull, size, mw, unit_cost(packed.costs, t, i, mw))
                size = _push(hull, size, high, unit_cost(packed.costs, t, i, high))
                for k in range(1, size):
                    start, end = hull[k - 1, 0], hull[k, 0]
                    slope = (hull[k, 1] - hull[k - 1, 1]) / (end - start)
                    count = add_piece(rows, count, start, end, slope, knee_of(packed, t, i))
            first[t * units + i + 1] = count
    return first, rows


def as_pieces(box: Box, first: Ints, rows: Floats) -> Pieces:
    return Pieces(box.low, first, *rows[:, : first[-1]])


def envelope(packed: Packed, samples: Samples, box: Box) -> Pieces:
    """The lower hull of each unit's sampled cost, inside `box`."""
    return as_pieces(box, *_envelope(packed, samples, box))


def cut_to(pieces: Pieces, box: Box) -> Pieces:
    """What lies inside a box of pieces that cover it, with their slopes unchanged."""
    cell = np.repeat(np.arange(box.low.size), np.diff(pieces.first))
    start_mw = np.maximum(pieces.start_mw, box.low.ravel()[cell])
    width_mw = np.minimum(pieces.start_mw + pieces.width_mw, box.high.ravel()[cell]) - start_mw
    kept = width_mw > 0
    first = np.concatenate([[0], np.bincount(cell[kept], minlength=box.low.size).cumsum()])
    return Pieces(box.low, first, start_mw[kept], width_mw[kept], pieces.slope[kept])
