"""The outputs among which a unit chooses when it is planned alone.

With a convex, piecewise-linear cost, some cheapest run has every output on an *anchor* (a corner
or a limit) or whole ramp steps from one. For the search a few such levels will do. For the bound
there are all of them, with each ramp rounded up to whole steps of one size, so that no schedule
costs less than the cheapest path through them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.bounds.segments import Segments
from solvers.commitment.statuses.cost_floors import Floor, whole_floor
from solvers.commitment.statuses.ranges import Ranges
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.kernels.costs import offsets
from solvers.problem.arrays import Floats, Ints

Floors = dict[int, Floor]  # of one unit, by shape
_SAME_MW = 1e-8
_SEARCH_PIECES = 6
_MOST_SEARCH_LEVELS = 48
_BOUND_PIECES = 48
_MOST_LIMITS = 32
_MOST_DIVISIONS = 8
_BOUND_WORK = 4e7  # levels times intervals, for the whole fleet
_BOUND_LEVELS = (200, 2000)


class Levels(NamedTuple):
    """Levels are numbered from 0 in each unit. An output is its level, cut to the unit's range."""

    first: Ints  # (N + 1,): unit i owns the entries first[i] to first[i + 1] - 1 of the next three
    mw: Floats
    below: Ints  # the lowest level from which a ramp step leads here
    above: Ints
    lowest: Ints  # (N, T): the last level at or below the range
    highest: Ints
    low_cost: Floats  # (N, T): at each end of the range
    high_cost: Floats
    start: Ints  # (N,), as are the rest: the highest level within each limit
    stop: Ints
    first_low: Ints
    first_high: Ints
    cost: Floats  # of each shape, at its unit's levels
    cost_first: Ints  # (N, T), as are the rest: where the unit's shape begins in `cost`
    scale: Floats
    per_mwh: Floats


class _Grid(NamedTuple):
    """Of one unit."""

    mw: Floats
    floors: Floors
    up: float
    down: float


def search_levels(uc: UnitCommitment, segments: Segments) -> Levels:
    ranges = uc.ranges
    typical_mw = float(np.mean(ranges.high.max(axis=1)[uc.problem.switchable]))
    spacing_mw = max(typical_mw / np.clip(200 / len(ranges.up), 1, 16), 1e-6)
    grids = [
        _search_grid(ranges, i, _floors(uc, segments, i, _SEARCH_PIECES), spacing_mw)
        for i in range(len(ranges.up))
    ]
    return _tabulate(uc, ranges, grids)


def _floors(uc: UnitCommitment, segments: Segments, i: int, pieces: int) -> Floors:
    shapes = set(uc.problem.costs.shape[:, i].tolist())
    return {shape: whole_floor(segments, shape, pieces) for shape in sorted(shapes)}


def _corners_mw(floors: Floors) -> Floats:
    return _distinct(np.concatenate([floor.mw for floor in floors.values()]))


def _search_grid(ranges: Ranges, i: int, floors: Floors, spacing_mw: float) -> _Grid:
    corners_mw = _corners_mw(floors)
    least, most = corners_mw[0], corners_mw[-1]
    up, down = ranges.up[i], ranges.down[i]
    span = most - least
    limits = [least, most, ranges.start[i], ranges.stop[i]]
    corners = corners_mw[:: 1 + len(corners_mw) // 12]
    mw = np.concatenate([limits, corners, [ranges.first_low[i], ranges.first_high[i]]])
    if 0 < (ramp := min(up or down, down or up)) < span:
        if ramp * _MOST_SEARCH_LEVELS < 3 * span:
            ramp = max(ramp, span / _MOST_SEARCH_LEVELS)
            even = np.append(np.arange(least, most - _SAME_MW, ramp), most)
            return _Grid(even, floors, max(up, ramp), max(down, ramp))
        steps = np.arange(1, span / ramp + 1)
        at_run_ends = [ranges.start[i] + up * steps, ranges.stop[i] + down * steps]
        mw = np.concatenate([mw, *at_run_ends, least + up * steps, most - up * steps])
    mw = _distinct(mw.clip(least, most))
    if (gap_mw := np.diff(mw).max(initial=0.0)) > spacing_mw:
        count = min(math.ceil(span / min(spacing_mw, gap_mw / 2)), _MOST_SEARCH_LEVELS // 2)
        mw = _distinct(np.append(mw, np.linspace(least, most, count + 1)))
    return _Grid(mw, floors, up, down)


def bound_levels(uc: UnitCommitment, segments: Segments) -> tuple[Levels, Ranges]:
    """And the ranges that go with them, which are nowhere narrower than the true ones."""
    ranges = Ranges._make(values.copy() for values in uc.ranges)
    most_levels = float(np.clip(_BOUND_WORK / ranges.low.size, *_BOUND_LEVELS))
    grids = [
        _bound_grid(ranges, i, _floors(uc, segments, i, _BOUND_PIECES), most_levels)
        for i in range(len(ranges.up))
    ]
    ranges.up[:], ranges.down[:] = np.transpose([(grid.up, grid.down) for grid in grids])
    return _tabulate(uc, ranges, grids), ranges


def _bound_grid(ranges: Ranges, i: int, floors: Floors, most_levels: float) -> _Grid:
    """It may widen the unit's ranges in place."""
    corners_mw = _corners_mw(floors)
    least, most = corners_mw[0], corners_mw[-1]
    up, down = ranges.up[i], ranges.down[i]
    span = most - least
    is_linked = min(up, down) < span
    held_mw = ranges.most_reserve[i]
    tops = [[ranges.start[i], ranges.stop[i], ranges.stop_ceiling[i], ranges.first_high[i]]]
    anchors = [corners_mw, [ranges.first_low[i]]]
    if is_linked or 0 < held_mw < span:
        _coarsen(ranges, i, least, most)
        tops += [ranges.high[i], ranges.ceiling[i]]
        anchors.append(ranges.low[i])
    top_mw = np.concatenate(tops)
    mw = np.concatenate([*anchors, top_mw, top_mw - held_mw * (held_mw < span)])
    mw = _distinct(mw.clip(least, most))
    if not is_linked:
        return _Grid(mw, floors, up, down)
    step_mw = _common_step(min(up, span), min(down, span), span * len(mw) / most_levels)
    up, down = (step_mw * math.ceil(ramp / step_mw - 1e-9) for ramp in (up, down))
    phases = _distinct((mw - least) % step_mw)
    every = np.add.outer(least + step_mw * np.arange(span // step_mw + 1), phases)
    return _Grid(_distinct(np.append(every[every < most], mw)), floors, up, down)


def _coarsen(ranges: Ranges, i: int, least: float, most: float) -> None:
    """Round limits that take many values outward, since each is an anchor."""
    marks = np.linspace(least, most, _MOST_LIMITS)
    for limit_mw, is_top in ((ranges.low, False), (ranges.high, True), (ranges.ceiling, True)):
        if len(np.unique(limit_mw[i])) > _MOST_LIMITS:
            above = np.searchsorted(marks, limit_mw[i], "left" if is_top else "right")
            place = above if is_top else above - 1
            limit_mw[i] = marks[place.clip(0, _MOST_LIMITS - 1)]


def _common_step(up: float, down: float, finest_mw: float) -> float:
    """The step that divides one ramp, and to whose multiples the other rounds up least."""
    smaller, larger = sorted((up or down, down or up))
    steps = smaller / np.arange(1, _MOST_DIVISIONS + 1)
    steps = steps[steps >= finest_mw]
    if not steps.size:
        return finest_mw
    excess = np.ceil(larger / steps - 1e-9) * steps / larger
    return float(steps[np.argmin(excess.round(2))])


def _distinct(mw: Floats) -> Floats:
    mw = np.sort(mw)
    distinct: Floats = mw[np.append(True, mw[1:] > mw[:-1] + _SAME_MW / 10)]
    return distinct


def _at_most(mw: Floats, limit: Floats) -> Ints:
    return np.maximum(mw.searchsorted(limit + _SAME_MW) - 1, 0)


def _at_least(mw: Floats, limit: Floats) -> Ints:
    return np.minimum(mw.searchsorted(limit - _SAME_MW), len(mw) - 1)


def _tabulate(uc: UnitCommitment, ranges: Ranges, grids: list[_Grid]) -> Levels:
    costs = uc.problem.costs

    def level(rounded: Callable[[Floats, Floats], Ints], limit_mw: Floats) -> Ints:
        return np.array([rounded(grid.mw, limit_mw[i]) for i, grid in enumerate(grids)])

    def cost_at(mw: Floats) -> Floats:
        of_shape = np.zeros(mw.shape)
        for i, grid in enumerate(grids):
            for shape, floor in grid.floors.items():
                of_shape[i] += (costs.shape[:, i] == shape) * np.interp(mw[i], *floor)
        return np.ascontiguousarray(costs.scale.T * of_shape + costs.per_mwh.T * mw)

    at_levels = {
        shape: np.interp(grid.mw, *floor) for grid in grids for shape, floor in grid.floors.items()
    }
    by_shape = [at_levels[shape] for shape in range(len(at_levels))]
    return Levels(
        first=offsets([len(grid.mw) for grid in grids]),
        mw=np.concatenate([grid.mw for grid in grids]),
        below=np.concatenate([_at_least(grid.mw, grid.mw - grid.up) for grid in grids]),
        above=np.concatenate([_at_most(grid.mw, grid.mw + grid.down) for grid in grids]),
        lowest=level(_at_most, ranges.low),
        highest=level(_at_least, ranges.high),
        low_cost=cost_at(ranges.low),
        high_cost=cost_at(ranges.high),
        start=level(_at_most, ranges.start),
        stop=level(_at_most, ranges.stop),
        first_low=level(_at_most, ranges.first_low),
        first_high=level(_at_least, ranges.first_high),
        cost=np.concatenate(by_shape),
        cost_first=offsets([len(cost) for cost in by_shape])[costs.shape].T.copy(),
        scale=costs.scale.T.copy(),
        per_mwh=costs.per_mwh.T.copy(),
    )
