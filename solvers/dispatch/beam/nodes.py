"""The outputs at which each unit's cost is tabulated.

In a cheap schedule nearly every output sits on a valve point or a limit, or whole ramp steps
from one. Those are the nodes, with an even grid to fill the gaps. Between nodes, tabulated
values are interpolated, so a *place* is a fractional index into a unit's nodes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.kernels.costs import corners_mw, offsets, shape_cost, valve_points_mw
from solvers.kernels.limits import ROUNDING_MW, zone_at
from solvers.kernels.packed import Packed
from solvers.problem.arrays import Floats, Ints
from solvers.problem.units import Unit
from solvers.runtime.jit import kernel, step

PLUS_UP, MINUS_DOWN, PLUS_DOWN, MINUS_UP = range(4)  # an output plus or minus a ramp limit
_FORBIDDEN = 1e15  # the cost of the node in the middle of each zone
_GRID_STEPS = 40
_MOST_VALVE_POINTS = 512
_MOST_SHIFTED = 400
_BUCKETS = 256
_JUMP_MW = 1e-5  # nodes this far from a border keep a jump in cost from being smoothed over


class Nodes(NamedTuple):
    first: Ints  # (N + 1,): unit i owns the nodes first[i] to first[i + 1] - 1
    mw: Floats
    cost_first: Ints  # for each shape, where its costs at its unit's nodes begin in `cost`
    cost: Floats
    shifted: Floats  # (4, nodes): the place one ramp step away, in the rows PLUS_UP to MINUS_UP
    bucket: Ints  # (N, buckets): the last node at or below each step of an even grid
    buckets_per_mw: Floats  # (N,)

    @property
    def most(self) -> int:
        return int(np.diff(self.first).max())


def build_nodes(packed: Packed, units: Sequence[Unit]) -> Nodes:
    limits = packed.limits
    by_unit = [
        _outputs(unit, {up, down}, len(limits.low))
        for unit, up, down in zip(units, limits.up, limits.down, strict=True)
    ]
    first = offsets([len(mw) for mw in by_unit])
    owner = np.zeros(len(packed.costs.first) - 1, dtype=np.int64)  # the unit of each shape
    owner[packed.costs.shape] = np.arange(len(units))
    cost_first = offsets([len(by_unit[i]) for i in owner])
    buckets = [
        np.searchsorted(mw[1:-1], np.linspace(mw[0], mw[-1], _BUCKETS), side="right")
        for mw in by_unit
    ]
    nodes = Nodes(
        first=first,
        mw=np.concatenate(by_unit),
        cost_first=cost_first,
        cost=np.empty(cost_first[-1]),
        shifted=np.empty((4, first[-1])),
        bucket=np.array(buckets),
        buckets_per_mw=np.array([(_BUCKETS - 1) / (mw[-1] - mw[0]) for mw in by_unit]),
    )
    _tabulate(packed, nodes, owner)
    return nodes


def _outputs(unit: Unit, ramps: set[float], intervals: int) -> Floats:
    width = unit.max_mw - unit.min_mw
    if width <= 10 * ROUNDING_MW:
        return np.array([unit.min_mw, unit.min_mw + 1.0])  # interpolation needs two
    valves = valve_points_mw(unit)
    anchors = np.concatenate([corners_mw(unit), valves[:: 1 + len(valves) // _MOST_VALVE_POINTS]])
    parts = [anchors]
    ramps = {ramp for ramp in ramps if 0 < ramp < width}
    for ramp in ramps:
        steps = min(intervals - 1, int(width / ramp))
        while steps and len(anchors) * min(2 * steps, width / ramp) * len(ramps) > _MOST_SHIFTED:
            steps //= 2
        parts.append(np.add.outer(anchors, ramp * np.arange(-steps, steps + 1)).ravel())
    is_curved = any(curve.ripples or curve.quadratic for curve in unit.curves)
    if is_curved or ramps:
        known = np.sort(np.concatenate(parts))
        grid = np.linspace(unit.min_mw, unit.max_mw, _GRID_STEPS + 1)[1:-1]
        above = np.searchsorted(known, grid)
        gap = np.minimum(known[above] - grid, grid - known[above - 1])
        parts.append(grid[gap > width / _GRID_STEPS / 2])
    if is_curved or len(unit.curves) > 1:
        borders = [curve.end_mw for curve in unit.curves[:-1]]
        parts.append(np.add.outer(borders, [-_JUMP_MW, _JUMP_MW]).ravel())
    mw = np.concatenate(parts)
    keep = (mw >= unit.min_mw) & (mw <= unit.max_mw)
    for low, high in unit.prohibited_mw:
        keep &= (mw <= low) | (mw >= high)
    mw = np.sort(np.concatenate([mw[keep], [sum(zone) / 2 for zone in unit.prohibited_mw]]))
    distinct: Floats = mw[np.diff(mw, prepend=-np.inf) > ROUNDING_MW / 10]
    return distinct


@step
def place_of(nodes: Nodes, i: int, mw: float) -> float:
    first = nodes.first[i]
    count = nodes.first[i + 1] - nodes.first[i]
    mw = min(max(mw, nodes.mw[first]), nodes.mw[first + count - 1])
    n = nodes.bucket[i, int((mw - nodes.mw[first]) * nodes.buckets_per_mw[i])]
    while n < count - 2 and nodes.mw[first + n + 1] <= mw:
        n += 1
    below, above = nodes.mw[first + n], nodes.mw[first + n + 1]
    if mw - below <= 2 * ROUNDING_MW:
        return float(n)
    if above - mw <= 2 * ROUNDING_MW:
        return float(n + 1)
    return float(n + (mw - below) / (above - below))


@step
def value_at(values: Floats, first: int, place: float) -> float:
    """Interpolate among the values that begin at index `first`."""
    n = int(place)
    share = place - n
    below: float = values[first + n]
    return below + share * (values[first + n + (share > 0.0)] - below)  # type: ignore[no-any-return]


@kernel
def _tabulate(packed: Packed, nodes: Nodes, owner: Ints) -> None:
    for shape, i in enumerate(owner):
        for n in range(nodes.first[i + 1] - nodes.first[i]):
            mw = nodes.mw[nodes.first[i] + n]
            allowed = zone_at(packed.limits.zones, i, mw) < 0
            cost = shape_cost(packed.costs, shape, mw) if allowed else _FORBIDDEN
            nodes.cost[nodes.cost_first[shape] + n] = cost
    for i in range(len(nodes.first) - 1):
        up, down = packed.limits.up[i], packed.limits.down[i]
        for n in range(nodes.first[i], nodes.first[i + 1]):
            for row, shift in enumerate((up, -down, down, -up)):
                nodes.shifted[row, n] = place_of(nodes, i, nodes.mw[n] + shift)
