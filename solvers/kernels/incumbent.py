"""The best schedule and the best bound that a solve has found so far."""

import math
from collections.abc import Callable

from solvers.kernels.costs import hourly_costs
from solvers.kernels.packed import Packed, is_feasible, search_cost
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.solution import relative_gap
from solvers.runtime.deadline import Deadline


class Incumbent:
    """`cost` and `bound` are on the scale of `search_cost`. The schedule is always feasible."""

    def __init__(
        self,
        problem: Problem,
        packed: Packed,
        schedule: Floats,
        deadline: Deadline,
        on_schedule: Callable[[Floats], None],
    ) -> None:
        self.packed = packed
        self.schedule = schedule
        self.cost = math.inf
        self.bound = -math.inf
        self.progress: list[tuple[float, float]] = []
        self._deadline = deadline
        self._on_schedule = on_schedule
        self._hours = problem.interval_hours
        self._of_idle = float(hourly_costs(packed.costs, schedule)[~problem.online].sum())
        self.offer(schedule)

    def offer(self, schedule: Floats) -> None:
        """Keep a schedule within each unit's own limits, if it is feasible and no dearer."""
        cost = search_cost(self.packed, schedule)
        if cost <= self.cost and is_feasible(self.packed, schedule):
            if cost < self.cost:
                self.progress.append((self._deadline.elapsed_seconds, self.as_fuel_cost(cost)))
                self._on_schedule(schedule)
            self.schedule = schedule
            self.cost = cost

    def replace(self, schedule: Floats) -> None:
        """Keep such a schedule even if it is dearer."""
        if is_feasible(self.packed, schedule):
            self.cost = math.inf
            self.progress = []
            self.offer(schedule)

    def raise_bound(self, bound: float) -> None:
        if math.isfinite(bound):
            self.bound = max(self.bound, bound)

    def as_fuel_cost(self, value: float) -> float:
        return (value - self._of_idle) * self._hours

    @property
    def gap(self) -> float:
        if math.isinf(self.bound):
            return math.inf
        return relative_gap(self.as_fuel_cost(self.cost), self.as_fuel_cost(self.bound))
