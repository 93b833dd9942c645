"""Convex, piecewise-linear curves that are nowhere above a unit's cost."""

from typing import NamedTuple

import numpy as np

from solvers.bounds.segments import Segments
from solvers.kernels.costs import is_convex
from solvers.problem.arrays import Floats, Ints
from solvers.problem.units import Unit


class Floor(NamedTuple):
    mw: Floats  # its corners, rising
    cost: Floats


def whole_floor(segments: Segments, shape: int, pieces: int) -> Floor:
    """Under all of a shape's range, with about so many pieces where its cost is curved."""
    return _hull(segments, np.arange(segments.first[shape], segments.first[shape + 1]), pieces)


def stretch_floors(segments: Segments, shape: int, unit: Unit, pieces: int) -> list[Floor]:
    """One for each stretch between zones, fuels and concave corners. Ripples are smoothed over."""
    if is_convex(unit):
        return [whole_floor(segments, shape, pieces)]
    rows = np.arange(segments.first[shape], segments.first[shape + 1])
    changes_curve = np.diff(segments.curve[rows]) != 0
    skips_zone = segments.mw[rows[1:], 0] > segments.mw[rows[:-1], 1]
    stretches = np.split(rows, np.flatnonzero(changes_curve | skips_zone) + 1)
    return [_hull(segments, stretch, pieces) for stretch in stretches]


def _hull(segments: Segments, rows: Ints, pieces: int) -> Floor:
    """A parabola's chords of width w lie above it by at most sag · w² / 4, and are lowered so."""
    span_mw = max(float(segments.mw[rows[-1], 1] - segments.mw[rows[0], 0]), 1e-9)
    points = []
    for row in rows:
        a, b = segments.mw[row].tolist()
        at_a, at_b = segments.cost[row].tolist()
        sag = segments.sag[row]
        count = max(round(pieces * (b - a) / span_mw), 1) if sag > 0 else 1
        lowered = max(sag, 0.0) * ((b - a) / count) ** 2 / 4
        for k in range(count + 1):
            share = k / count
            sagged = sag * share * (1 - share) * (b - a) ** 2
            mw = b if k == count else a + share * (b - a)
            points.append((mw, at_a + share * (at_b - at_a) - sagged - lowered))
    hull: list[tuple[float, float]] = []
    for mw, cost in sorted(points):
        if hull and mw == hull[-1][0]:
            continue
        while len(hull) > 1 and not _bends_up(hull[-2], hull[-1], (mw, cost)):
            hull.pop()
        hull.append((mw, cost))
    return Floor(*np.array(hull, dtype=np.float64).T)


def _bends_up(a: tuple[float, float], b: tuple[float, float], c: tuple[float, float]) -> bool:
    return (b[1] - a[1]) * (c[0] - b[0]) < (c[1] - b[1]) * (b[0] - a[0])
