"""A floor under each unit's least priced cost over the horizon, with its ramp limits kept.

The range is cut into equal bins, each with a line that is nowhere above the cost. A valid path
visits one bin an interval, and a ramp of k bin widths moves it by at most k bins, rounded up.
So the cheapest walk through the bins costs no more than any valid path:

    walked_t(k) = (least priced cost on bin k's line) + min walked_t-1(k - rise … k + fall)
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.bounds.relaxation import Relaxation, on_shape, terms_at
from solvers.bounds.segments import Segments, Terms, added, least
from solvers.kernels.costs import shape_cost
from solvers.kernels.limits import linked
from solvers.kernels.packed import Packed
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.runtime.jit import is_set, kernel, step
from solvers.runtime.threads import TASKS, ThreadPool

_BINS = 2000


class _Bins(NamedTuple):
    at_start: Floats  # (bins,): each bin's line
    slope: Floats
    walked: Floats  # the least cost of a walk that ends in each bin
    reached: Floats
    queue: Ints


def raise_to_paths(
    packed: Packed,
    segments: Segments,
    relaxation: Relaxation,
    floors: Floats,
    threads: ThreadPool,
    stop: Ints,
) -> Floats:
    """(N,): each unit's floor. `floors` (T, N) ignores ramps, and stands where time runs out."""
    totals: Floats = floors.sum(axis=0)
    links = linked(packed.limits)
    size = 2 * _BINS + 2

    def walk(task: int) -> None:
        bins = _Bins(
            at_start=np.empty(size),
            slope=np.empty(size),
            walked=np.empty(size),
            reached=np.empty(size),
            queue=np.empty(size, dtype=np.int64),
        )
        units = np.flatnonzero(links.any(axis=0))[task::TASKS].copy()
        _walk_units(packed, segments, relaxation, (units, links, floors), bins, totals, stop)

    threads.each_task(walk)
    return totals


@kernel
def _walk_units(
    packed: Packed,
    segments: Segments,
    relaxation: Relaxation,
    known: tuple[Ints, Bools, Floats],
    bins: _Bins,
    totals: Floats,
    stop: Ints,
) -> None:
    units, links, floors = known
    limits = packed.limits
    for i in units:
        lowest_mw = segments.mw[segments.first[i], 0]
        span = segments.mw[segments.first[i + 1] - 1, 1] - lowest_mw
        if span <= 0.0 or is_set(stop):
            continue
        width = _bin_width(span, min(limits.up[i], limits.down[i]))
        count = int(span / width) + 1
        rise = math.ceil(min(limits.up[i], span) / width - 1e-9)
        fall = math.ceil(min(limits.down[i], span) / width - 1e-9)
        grid = lowest_mw, width, count
        total = 0.0
        drawn = -1  # the shape whose lines the bins hold
        for t in range(len(floors)):
            follows, leads = t > 0 and links[t - 1, i], t < len(links) and links[t, i]
            if not follows and not leads:
                total += floors[t, i]
                continue
            if packed.costs.shape[t, i] != drawn:
                drawn = packed.costs.shape[t, i]
                _draw_lines(packed, segments, drawn, bins, grid)
            _reach(bins, count, rise, fall, follows)
            ends = limits.low[t, i], limits.high[t, i]
            terms = on_shape(packed.costs, t, i, terms_at(packed, relaxation, t, i))
            best = _pay(bins, grid, ends, terms, packed.costs.scale[t, i])
            total += 0.0 if leads else best
        if total < math.inf:
            totals[i] = max(totals[i], total)


@step
def _bin_width(span: float, ramp: float) -> float:
    """A width that divides the ramp, so that rounding up gives nothing away."""
    width = span / _BINS
    return ramp / math.ceil(ramp / width) if width < ramp < span else width


@step
def _draw_lines(
    packed: Packed, segments: Segments, shape: int, bins: _Bins, grid: tuple[float, float, int]
) -> None:
    lowest_mw, width, count = grid
    at_end = shape_cost(packed.costs, shape, lowest_mw)
    for k in range(count):
        start = lowest_mw + k * width
        at_start, at_end = at_end, shape_cost(packed.costs, shape, start + width)
        slope = (at_end - at_start) / width
        terms = Terms(slope, 0.0, math.inf, 0.0, 0.0)
        offset, _ = least(packed.costs, segments, shape, start, start + width, terms)
        bins.at_start[k], bins.slope[k] = offset + slope * start, slope


@step
def _reach(bins: _Bins, count: int, rise: int, fall: int, follows: bool) -> None:
    """For each bin k, the least of `walked` from bin k - rise to bin k + fall."""
    walked = bins.walked
    queue = bins.queue  # of bins in the window, rising in cost
    head = tail = entered = 0
    for k in range(count):
        if not follows:
            bins.reached[k] = 0.0
            continue
        while entered < min(k + fall + 1, count):
            while tail > head and walked[queue[tail - 1]] >= walked[entered]:
                tail -= 1
            queue[tail] = entered
            tail += 1
            entered += 1
        if queue[head] < k - rise:
            head += 1
        bins.reached[k] = walked[queue[head]]


@step
def _pay(
    bins: _Bins,
    grid: tuple[float, float, int],
    ends: tuple[float, float],
    terms: Terms,
    scale: float,
) -> float:
    """Add each bin's least priced cost within `ends`; return the least sum."""
    lowest_mw, width, count = grid
    best = math.inf
    for k in range(count):
        start = lowest_mw + k * width
        a, b = max(start, ends[0]), min(start + width, ends[1])
        value = math.inf
        if a <= b + width * 1e-6:
            at_a = bins.slope[k] * (a - start) + added(terms, a)
            at_b = bins.slope[k] * (b - start) + added(terms, b)
            if a < terms.knee < b:
                at_b -= terms.reserve_price * (b - terms.knee)
            value = bins.reached[k] + scale * (bins.at_start[k] + min(at_a, at_b))
        bins.walked[k] = value
        best = min(best, value)
    return best
