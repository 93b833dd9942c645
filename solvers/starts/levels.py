"""The outputs among which a unit chooses when it is planned alone.

With a convex, piecewise-linear cost, some cheapest run has every output on an *anchor* (a corner
or a limit) or whole ramp steps from one. For the search a few such levels will do. For the bound
there are all of them, with each ramp rounded up to whole steps of one size, so that no schedule
costs less than the cheapest path through them.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.bounds.segments import Segments
from solvers.kernels.costs import offsets
from solvers.problem.arrays import Floats, Ints
from solvers.starts.commitment import UnitCommitment
from solvers.starts.floors import Floor, whole_floor
from solvers.starts.ranges import Ranges

_SAME_MW = 1e-8
_SEARCH_PIECES, _MOST_SEARCH_LEVELS = 6, 48
_BOUND_PIECES, _MOST_LIMITS, _MOST_DIVISIONS = 48, 32, 8
_BOUND_WORK, _BOUND_LEVELS = 4e7, (200, 2000)  # levels times intervals, for the whole fleet


class Levels(NamedTuple):
    """Levels are numbered from 0 in each unit. An output is its level, cut to the unit's range."""

    first: Ints  # (N + 1,): unit i owns the entries first[i] to first[i + 1] - 1 of the next four
    mw: Floats
    cost: Floats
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


class _Grid(NamedTuple):
    """Of one unit."""

    mw: Floats
    floor: Floor
    up: float
    down: float


def search_levels(uc: UnitCommitment, segments: Segments) -> Levels:
    ranges, grids = uc.ranges, []
    typical_mw = float(np.mean(ranges.high.max(axis=1)[uc.problem.switchable]))
    spacing_mw = max(typical_mw / np.clip(200 / len(ranges.up), 1, 16), 1e-6)
    for i in range(len(ranges.up)):
        floor = whole_floor(segments, i, _SEARCH_PIECES)
        grids.append(_search_grid(ranges, i, floor, spacing_mw))
    return _tabulate(ranges, grids)


def _search_grid(ranges: Ranges, i: int, floor: Floor, spacing_mw: float) -> _Grid:
    least, most = floor.mw[0], floor.mw[-1]
    up, down, span = ranges.up[i], ranges.down[i], most - least
    limits = [least, most, ranges.start[i], ranges.stop[i]]
    corners = floor.mw[:: 1 + len(floor.mw) // 12]
    mw = np.concatenate([limits, corners, [ranges.first_low[i], ranges.first_high[i]]])
    if 0 < (ramp := min(up or down, down or up)) < span:
        if ramp * _MOST_SEARCH_LEVELS < 3 * span:
            ramp = max(ramp, span / _MOST_SEARCH_LEVELS)
            even = np.append(np.arange(least, most - _SAME_MW, ramp), most)
            return _Grid(even, floor, max(up, ramp), max(down, ramp))
        steps = np.arange(1, span / ramp + 1)
        rising = [limits[2] + up * steps, limits[3] + down * steps, least + up * steps]
        mw = np.concatenate([mw, *rising, most - up * steps])
    mw = _distinct(mw.clip(least, most))
    if (gap_mw := np.diff(mw).max(initial=0.0)) > spacing_mw:
        count = min(math.ceil(span / min(spacing_mw, gap_mw / 2)), _MOST_SEARCH_LEVELS // 2)
        mw = _distinct(np.append(mw, np.linspace(least, most, count + 1)))
    return _Grid(mw, floor, up, down)


def bound_levels(uc: UnitCommitment, segments: Segments) -> tuple[Levels, Ranges]:
    """And the ranges that go with them, which are nowhere narrower than the true ones."""
    ranges = Ranges._make(values.copy() for values in uc.ranges)
    most_levels = float(np.clip(_BOUND_WORK / ranges.low.size, *_BOUND_LEVELS))
    grids = [
        _bound_grid(ranges, i, whole_floor(segments, i, _BOUND_PIECES), most_levels)
        for i in range(len(ranges.up))
    ]
    ranges.up[:], ranges.down[:] = np.transpose([(grid.up, grid.down) for grid in grids])
    return _tabulate(ranges, grids), ranges


def _bound_grid(ranges: Ranges, i: int, floor: Floor, most_levels: float) -> _Grid:
    """It may widen the unit's ranges in place."""
    least, most = floor.mw[0], floor.mw[-1]
    up, down, span = ranges.up[i], ranges.down[i], most - least
    is_linked, held_mw = min(up, down) < span, ranges.most_reserve[i]
    tops = [[ranges.start[i], ranges.stop[i], ranges.first_high[i]]]
    anchors = [floor.mw, [ranges.first_low[i]]]
    if is_linked or 0 < held_mw < span:
        _coarsen(ranges, i, floor)
        tops += [ranges.high[i], ranges.ceiling[i]]
        anchors.append(ranges.low[i])
    top_mw = np.concatenate(tops)
    mw = np.concatenate([*anchors, top_mw, top_mw - held_mw * (held_mw < span)])
    mw = _distinct(mw.clip(least, most))
    if not is_linked:
        return _Grid(mw, floor, up, down)
    step_mw = _common_step(min(up, span), min(down, span), span * len(mw) / most_levels)
    up, down = (step_mw * math.ceil(ramp / step_mw - 1e-9) for ramp in (up, down))
    phases = _distinct((mw - least) % step_mw)
    every = np.add.outer(least + step_mw * np.arange(span // step_mw + 1), phases)
    return _Grid(_distinct(np.append(every[every < most], mw)), floor, up, down)


def _coarsen(ranges: Ranges, i: int, floor: Floor) -> None:
    """Round limits that take many values outward, since each is an anchor."""
    marks = np.linspace(floor.mw[0], floor.mw[-1], _MOST_LIMITS)
    for limit_mw, is_top in ((ranges.low, False), (ranges.high, True), (ranges.ceiling, True)):
        if len(np.unique(limit_mw[i])) > _MOST_LIMITS:
            place = np.searchsorted(marks, limit_mw[i], "left" if is_top else "right") - (
                not is_top
            )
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


def _tabulate(ranges: Ranges, grids: list[_Grid]) -> Levels:
    rows = [_of_unit(ranges, i, grid) for i, grid in enumerate(grids)]
    columns = list(zip(*rows, strict=True))
    return Levels(
        offsets([len(grid.mw) for grid in grids]),
        *map(np.concatenate, columns[:4]),
        *map(np.array, columns[4:]),
    )


def _of_unit(ranges: Ranges, i: int, grid: _Grid) -> tuple[Floats | Ints, ...]:
    mw, floor, up, down = grid
    return (
        mw,
        np.interp(mw, *floor),
        _at_least(mw, mw - up),
        _at_most(mw, mw + down),
        _at_most(mw, ranges.low[i]),
        _at_least(mw, ranges.high[i]),
        np.interp(ranges.low[i], *floor),
        np.interp(ranges.high[i], *floor),
        _at_most(mw, ranges.start[i]),
        _at_most(mw, ranges.stop[i]),
        _at_most(mw, ranges.first_low[i]),
        _at_least(mw, ranges.first_high[i]),
    )
