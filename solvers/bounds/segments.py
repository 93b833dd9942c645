"""Each unit's allowed outputs, cut into segments on which its cost has a parabola under it.

Between two valve points the ripple is concave. So on any [a, b] there, with quadratic term q,

    cost(P) ≥ chord(P) - sag · (P - a) · (b - P)

where sag is q, or 0 if the whole cost is concave on the segment. Without ripple this is exact.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solvers.kernels.costs import Costs, curve_cost, live_curves, offsets
from solvers.kernels.limits import ROUNDING_MW
from solvers.problem.arrays import Floats, Ints
from solvers.problem.units import Curve, Unit
from solvers.runtime.jit import kernel, step

_CONVEX_RADIANS = 0.2  # the longest convex segment of a ripple; its floor is within 0.5% of it


class Segments(NamedTuple):
    first: Ints  # shape k owns the segments first[k] to first[k + 1] - 1, rising
    curve: Ints  # the row in `Costs.curves`
    mw: Floats  # (segments, 2): both ends
    cost: Floats  # (segments, 2)
    sag: Floats


class Terms(NamedTuple):
    """What is added to a unit's cost at output P:

    reserve_price · max(P - knee, 0) - price · P + bend · (P - centre)²
    """

    price: float
    reserve_price: float
    knee: float
    bend: float  # never positive
    centre: float


def cut_segments(units: Sequence[Unit], costs: Costs) -> Segments:
    """`units` are the shapes of `costs`."""
    by_shape = [list(_of_unit(unit, row)) for unit, row in zip(units, costs.first, strict=False)]
    rows = np.array([row for shape_rows in by_shape for row in shape_rows])
    segments = Segments(
        first=offsets([len(shape_rows) for shape_rows in by_shape]),
        curve=rows[:, 0].astype(np.int64),
        mw=rows[:, 1:3].copy(),
        cost=np.empty((len(rows), 2)),
        sag=rows[:, 3].copy(),
    )
    _cost_ends(costs, segments)
    return segments


def _of_unit(unit: Unit, first_row: int) -> Iterator[tuple[float, float, float, float]]:
    edges = [unit.min_mw, *(mw for zone in sorted(unit.prohibited_mw) for mw in zone), unit.max_mw]
    for row, curve in enumerate(live_curves(unit), first_row):
        for band_start, band_end in zip(edges[::2], edges[1::2], strict=True):
            low, high = max(band_start, curve.start_mw), min(band_end, curve.end_mw)
            if low <= high + ROUNDING_MW:
                for start, end in pairwise([low, *_cuts(curve, low, high), max(low, high)]):
                    yield row, start, end, _sag(curve, (start + end) / 2)


def _cuts(curve: Curve, low: float, high: float) -> list[float]:
    """The valve points and inflections strictly between `low` and `high`."""
    if not curve.ripples:
        return []
    frequency = abs(curve.valve_frequency)
    share = 2 * curve.quadratic / (abs(curve.valve_amplitude) * frequency**2)
    share = 1.0 if curve.is_ripple_negative else share
    convex = math.asin(min(max(share, 0.0), 1.0))  # radians on each side of a valve point
    parts = math.ceil(convex / _CONVEX_RADIANS)
    side = [convex * (k + 1) / parts for k in range(parts)]
    phases = sorted({0.0, *side, *(math.pi - phase for phase in side)})
    arches = range(math.ceil((high - curve.start_mw) * frequency / math.pi))
    cuts = (curve.start_mw + (k * math.pi + phase) / frequency for k in arches for phase in phases)
    return [mw for mw in cuts if low < mw < high]


def _sag(curve: Curve, middle_mw: float) -> float:
    ripple = curve.valve_amplitude * math.sin(curve.valve_frequency * (middle_mw - curve.start_mw))
    if curve.is_ripple_negative:  # its arches are convex, and nowhere more than at their middles
        return max(curve.quadratic + abs(curve.valve_amplitude) * curve.valve_frequency**2 / 2, 0.0)
    return curve.quadratic if 2 * curve.quadratic > abs(ripple) * curve.valve_frequency**2 else 0.0


@kernel
def _cost_ends(costs: Costs, segments: Segments) -> None:
    for k in range(len(segments.curve)):
        for end in range(2):
            mw = segments.mw[k, end]
            segments.cost[k, end] = curve_cost(costs.curves, segments.curve[k], mw)


@step
def added(terms: Terms, mw: float) -> float:
    used = max(mw - terms.knee, 0.0)
    return terms.reserve_price * used - terms.price * mw + terms.bend * (mw - terms.centre) ** 2


@step
def least(
    costs: Costs, segments: Segments, shape: int, low: float, high: float, terms: Terms
) -> tuple[float, float]:
    """A value no higher than a shape plus `terms` anywhere allowed in a range, and where it is.

    The value is infinite if no output in the range is allowed.
    """
    best, best_mw = math.inf, low
    for k in range(segments.first[shape], segments.first[shape + 1]):
        start, end = segments.mw[k, 0], segments.mw[k, 1]
        if end < low - ROUNDING_MW:
            continue
        if start > high + ROUNDING_MW:
            break
        a, b = min(max(low, start), end), max(min(high, end), start)
        row = segments.curve[k]
        at_a = segments.cost[k, 0] if a == start else curve_cost(costs.curves, row, a)
        at_b = segments.cost[k, 1] if b == end else curve_cost(costs.curves, row, b)
        value, mw = _least_on(a, b, at_a, at_b, segments.sag[k], terms)
        if value < best:
            best, best_mw = value, mw
    return best, best_mw


@step
def _least_on(
    a: float, b: float, at_a: float, at_b: float, sag: float, terms: Terms
) -> tuple[float, float]:
    """The floor plus the terms is a parabola on each side of the knee."""
    best, best_mw = at_a + added(terms, a), a
    if at_b + added(terms, b) < best:
        best, best_mw = at_b + added(terms, b), b
    has_knee = terms.reserve_price > 0.0 and terms.knee < b
    if b > a and (sag + terms.bend > 0.0 or has_knee):
        slope = (at_b - at_a) / (b - a)
        curvature = max(sag + terms.bend, 1e-300)
        pull = terms.price - slope + sag * (a + b) + 2.0 * terms.bend * terms.centre
        below, above = pull / (2.0 * curvature), (pull - terms.reserve_price) / (2.0 * curvature)
        mw = min(below, max(above, terms.knee)) if sag + terms.bend > 0.0 else terms.knee
        if a < mw < b:
            value = at_a + (mw - a) * (slope - sag * (b - mw)) + added(terms, mw)
            if value < best:
                best, best_mw = value, mw
    return best, best_mw
