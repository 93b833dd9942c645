"""Branch and bound, one interval at a time, for problems whose intervals stand alone.

An interval's range of outputs is split into boxes, and `boxes` bounds the cost in each:

    bound = Σ_t min over the boxes of interval t
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.bounds.boxes import CENTRE, HIGH, LOW, SCRATCH_ROWS, BoxQuery, bound_box
from solvers.bounds.segments import Segments
from solvers.kernels.costs import CONSTANT, hourly_costs
from solvers.kernels.limits import ROUNDING_MW, zone_at
from solvers.kernels.packed import Packed
from solvers.kernels.prices import Prices
from solvers.problem.arrays import Floats, Ints
from solvers.runtime.deadline import Deadline

_TOLERANCE = 2e-7  # of an interval's cost
_MOST_OPEN_BYTES = 100e6
_LEAST_SHARE = 0.02  # of its box, that each half of a split gets


class _OpenBox(NamedTuple):
    bound: float
    serial: int
    price: float
    box: Floats


class Branching:
    """Always splits the box with the lowest bound, in the interval with the widest gap."""

    def __init__(
        self,
        packed: Packed,
        segments: Segments,
        eigenvalues: tuple[float, float],
        prices: Prices,
        schedule: Floats,
        bounds: Floats,
    ) -> None:
        """It starts from these prices, this schedule, and a bound for each interval."""
        self._packed = packed
        self._segments = segments
        self._eigenvalues = eigenvalues
        self._reserve_price = np.where(packed.reserve.required > 0, prices.reserve, 0.0)
        self._serial = itertools.count()
        self._scratch = np.empty((SCRATCH_ROWS, schedule.shape[1]))
        self._room = int(_MOST_OPEN_BYTES / (schedule[0].nbytes * 3 + 300))
        self._twins: dict[int, Ints] = {}
        roots = np.stack([packed.limits.low, packed.limits.high, schedule], axis=1)
        self._open = [
            [_OpenBox(bound, 0, price, box)]
            for bound, price, box in zip(bounds, prices.energy, roots, strict=True)
        ]
        self._closed = np.full(len(schedule), math.inf)  # the least bound of a box given up
        self._least_open = bounds.copy()

    @property
    def bound(self) -> float:
        return float(np.minimum(self._closed, self._least_open).sum())

    def advance(self, schedule: Floats, boxes: int, deadline: Deadline) -> Floats:
        """Examine so many boxes. Return `schedule` with the cheaper outputs met on the way.

        Those keep each unit's own limits, and balance nearly.
        """
        cheaper = schedule.copy()
        costs = hourly_costs(self._packed.costs, schedule).sum(axis=1)
        tolerances = _TOLERANCE * np.abs(costs)
        ceilings = costs - tolerances
        for _ in range(boxes):
            t = int((ceilings - self._least_open).argmax())
            if self._least_open[t] >= ceilings[t] or self._room < 2 or deadline.passed:
                break
            heap = self._open[t]
            before, _, price, box = heapq.heappop(heap)
            self._room += 1
            query = BoxQuery(
                t, price, self._reserve_price[t], ceilings[t], tolerances[t], self._eigenvalues
            )
            bound, price, cost, unit = bound_box(
                self._packed, self._segments, query, box, self._scratch
            )
            bound = max(bound, before)
            if cost < costs[t] - tolerances[t]:
                cheaper[t] = box[CENTRE]
                costs[t] = cost
            if unit < 0 or box[HIGH, unit] - box[LOW, unit] < 1e3 * ROUNDING_MW:
                self._closed[t] = min(self._closed[t], bound)
            else:
                for half in self._split(t, box, unit):
                    heapq.heappush(heap, _OpenBox(bound, next(self._serial), price, half))
                    self._room -= 1
            self._least_open[t] = heap[0].bound if heap else math.inf
        return cheaper

    def _split(self, t: int, box: Floats, unit: int) -> Iterator[Floats]:
        """Units that could swap outputs are kept in falling order, which loses no cost."""
        low, high, mw = box[:, unit]
        if zone_at(self._packed.limits.zones, unit, mw) < 0:
            margin = _LEAST_SHARE * (high - low)
            mw = min(max(mw, low + margin), high - margin)
        twins = self._twins_in(t)
        same = np.flatnonzero(twins == twins[unit])
        for row, members, narrow in (
            (HIGH, same[same >= unit], np.minimum),
            (LOW, same[same <= unit], np.maximum),
        ):
            half = box.copy()
            half[row, members] = narrow(half[row, members], mw)
            if (half[LOW] <= half[HIGH]).all():
                yield half

    def _twins_in(self, t: int) -> Ints:
        """For each unit, the first that differs from it only by a constant cost."""
        if t not in self._twins:
            first: dict[object, int] = {}
            units = range(self._scratch.shape[1])
            self._twins[t] = np.array([first.setdefault(self._likeness(t, i), i) for i in units])
        return self._twins[t]

    def _likeness(self, t: int, i: int) -> object:
        costs, limits, kron, reserve, *_ = self._packed
        if kron.b.size:
            return i
        shape = costs.shape[t, i]
        curves = costs.curves[costs.first[shape] : costs.first[shape + 1]].copy()
        curves[:, CONSTANT] -= curves[0, CONSTANT]
        zones = limits.zones.edges[limits.zones.first[i] : limits.zones.first[i + 1]]
        ends = limits.low[t, i], limits.high[t, i], reserve.knee[t, i]
        return curves.tobytes(), zones.tobytes(), ends, costs.scale[t, i], costs.per_mwh[t, i]
