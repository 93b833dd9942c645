"""Choosing the bound that suits a problem."""

from solvers.bounds.branching import Branching
from solvers.bounds.paths import raise_to_paths
from solvers.bounds.relaxation import (
    Relaxation,
    cell_floors,
    eigenvalue_range,
    relax,
    with_charges,
    with_ramp_prices,
    with_rise_prices,
)
from solvers.bounds.segments import Segments
from solvers.kernels.packed import Packed
from solvers.kernels.prices import Prices
from solvers.model.programme import Answer
from solvers.problem.arrays import Floats, Ints
from solvers.runtime.threads import ThreadPool


class LowerBounds:
    """Each bound is on `search_cost`, and holds whatever prices and schedule it is given."""

    def __init__(self, packed: Packed, segments: Segments) -> None:
        self._packed = packed
        self._segments = segments
        self._eigenvalues = eigenvalue_range(packed.kron)

    def by_programme(self, answer: Answer, schedule: Floats) -> float:
        """Quick, and exact at the optimum of a convex problem."""
        answer = answer.unrestricted or answer
        relaxation = self._relaxed(answer, schedule)
        relaxation = with_ramp_prices(self._packed, relaxation, answer.ramp_price)
        relaxation = with_rise_prices(self._packed, relaxation, answer.rise_price)
        floors = cell_floors(self._packed, self._segments, relaxation)
        return float(floors.sum() + relaxation.constant.sum())

    def _relaxed(self, answer: Answer, schedule: Floats) -> Relaxation:
        relaxation = relax(self._packed, answer.prices, schedule, self._eigenvalues)
        if answer.charges is None:
            return relaxation
        return with_charges(self._packed, relaxation, answer.charges)

    def by_paths(
        self, prices: Prices | Answer, schedule: Floats, threads: ThreadPool, stop: Ints
    ) -> float:
        """Tighter where ramp limits meet costs that are not convex."""
        if isinstance(prices, Answer):
            relaxation = self._relaxed(prices.unrestricted or prices, schedule)
        else:
            relaxation = relax(self._packed, prices, schedule, self._eigenvalues)
        floors = cell_floors(self._packed, self._segments, relaxation)
        totals = raise_to_paths(self._packed, self._segments, relaxation, floors, threads, stop)
        return float(totals.sum() + relaxation.constant.sum())

    def by_branching(self, prices: Prices, schedule: Floats) -> Branching:
        """Ignores ramp limits between intervals, and in time is exact without them."""
        relaxation = relax(self._packed, prices, schedule, self._eigenvalues)
        floors = cell_floors(self._packed, self._segments, relaxation)
        bounds = floors.sum(axis=1) + relaxation.constant
        return Branching(self._packed, self._segments, self._eigenvalues, prices, schedule, bounds)
