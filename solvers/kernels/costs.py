"""Fuel cost curves, as the searches evaluate them.

    curve(P) = constant + linear · P + quadratic · P² + amplitude · |sin(frequency · (P - start))|
    cost_ti(P) = scale_ti · (the curve of shape_ti that covers P) + per_mwh_ti · P

On the border of two curves, the cheaper one counts.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solvers.kernels.shapes import Shapes, find_shapes
from solvers.problem.arrays import Floats, Ints
from solvers.problem.units import Curve, Unit
from solvers.runtime.jit import kernel, step

# Well inside the verifier's margin, so that rounding a setpoint cannot move it to a dearer fuel.
BORDER_MW = 2e-10
_ROUNDED = 1e-4  # of a cost: what rounding a table to cents can move it by
START, END, CONSTANT, LINEAR, QUADRATIC, AMPLITUDE, FREQUENCY = range(7)


class Costs(NamedTuple):
    """`kernels.shapes` explains the last three, which have the shape (T, N)."""

    first: Ints  # shape k owns the rows first[k] to first[k + 1] - 1 of `curves`
    curves: Floats  # one row a curve, with the columns START to FREQUENCY
    shape: Ints
    scale: Floats
    per_mwh: Floats


def pack_costs(shapes: Shapes) -> Costs:
    by_shape = [live_curves(unit) for unit in shapes.units]
    first = offsets([len(curves) for curves in by_shape])
    rows = np.array([_row(curve) for curves in by_shape for curve in curves], dtype=np.float64)
    return Costs(first, rows, shapes.shape, shapes.scale, shapes.per_mwh)


def plain_costs(units: Sequence[Unit], outputs_mw: Floats) -> Floats:
    """What the curves alone give for any rows of outputs, each with a column for each unit."""
    return hourly_costs(pack_costs(find_shapes(units, {}, len(outputs_mw))), outputs_mw)


def _row(curve: Curve) -> tuple[float, ...]:
    amplitude = abs(curve.valve_amplitude) * (-1 if curve.is_ripple_negative else 1)
    ripple = (amplitude, abs(curve.valve_frequency)) if curve.ripples else (0, 0)
    return curve.start_mw, curve.end_mw, curve.constant, curve.linear, curve.quadratic, *ripple


def offsets(counts: Sequence[int]) -> Ints:
    """Where each of several lists starts once they are joined, and where the last ends."""
    return np.cumsum([0, *counts], dtype=np.int64)


def live_curves(unit: Unit) -> list[Curve]:
    """The curves that apply somewhere between the unit's limits."""
    return [c for c in unit.curves if c.end_mw >= unit.min_mw and c.start_mw <= unit.max_mw]


def is_convex(unit: Unit) -> bool:
    """Whether the cost is convex but for rounding, as measured tables often are."""
    curves = [curve for curve in live_curves(unit) if curve.end_mw > curve.start_mw]
    if unit.prohibited_mw or any(curve.ripples or curve.quadratic < 0 for curve in curves):
        return unit.min_mw == unit.max_mw
    for below, above in pairwise(curves):
        mw = above.start_mw
        costs = [c.constant + mw * (c.linear + mw * c.quadratic) for c in (below, above)]
        slopes = [c.linear + 2 * mw * c.quadratic for c in (below, above)]
        dent = (slopes[0] - slopes[1]) * min(c.end_mw - c.start_mw for c in (below, above))
        if max(abs(costs[0] - costs[1]), dent) > _ROUNDED * abs(costs[0]):
            return False
    return True


def corners_mw(unit: Unit) -> Floats:
    """Limits, zone edges and the borders between curves, in order."""
    borders = [c.end_mw for c in unit.curves if unit.min_mw < c.end_mw < unit.max_mw]
    edges = [edge for zone in unit.prohibited_mw for edge in zone]
    return np.array(sorted({unit.min_mw, unit.max_mw, *borders, *edges}), dtype=np.float64)


def valve_points_mw(unit: Unit) -> Floats:
    """The outputs at which the ripple is zero, in order."""
    points = [
        np.arange(c.start_mw, min(c.end_mw, unit.max_mw), math.pi / abs(c.valve_frequency))
        for c in unit.curves
        if c.ripples
    ]
    return np.concatenate([np.empty(0), *points])


def knots_mw(unit: Unit) -> Floats:
    """The outputs at which the cost is not smooth, in order."""
    return np.union1d(corners_mw(unit), valve_points_mw(unit))


@step
def curve_cost(curves: Floats, k: int, mw: float) -> float:
    cost: float = curves[k, CONSTANT] + mw * (curves[k, LINEAR] + mw * curves[k, QUADRATIC])
    if curves[k, AMPLITUDE] != 0.0:
        cost += curves[k, AMPLITUDE] * abs(math.sin(curves[k, FREQUENCY] * (mw - curves[k, START])))
    return cost


@step
def shape_cost(costs: Costs, shape: int, mw: float) -> float:
    k = costs.first[shape]
    last = costs.first[shape + 1] - 1
    while k < last and mw > costs.curves[k, END] + BORDER_MW:
        k += 1
    cost = curve_cost(costs.curves, k, mw)
    if k < last and mw >= costs.curves[k, END] - BORDER_MW:
        cost = min(cost, curve_cost(costs.curves, k + 1, mw))
    return cost


@step
def at_prices(costs: Costs, t: int, i: int, mw: float, of_shape: float) -> float:
    return float(costs.scale[t, i] * of_shape + costs.per_mwh[t, i] * mw)


@step
def unit_cost(costs: Costs, t: int, i: int, mw: float) -> float:
    """Cost per hour of unit i at `mw`, in interval t."""
    return at_prices(costs, t, i, mw, shape_cost(costs, costs.shape[t, i], mw))


@kernel
def hourly_costs(costs: Costs, schedule: Floats) -> Floats:
    """Cost per hour of every entry of a (T, N) schedule."""
    result = np.empty(schedule.shape)
    for t in range(schedule.shape[0]):
        for i in range(schedule.shape[1]):
            result[t, i] = unit_cost(costs, t, i, schedule[t, i])
    return result
