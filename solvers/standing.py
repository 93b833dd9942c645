"""The best schedule and the best bound that a solve has found so far."""

import math
from collections.abc import Callable

from solvers.arrays import Floats
from solvers.costs import hourly_costs
from solvers.deadline import Deadline
from solvers.model import Model, is_feasible, search_cost
from solvers.problem import Problem
from solvers.solution import relative_gap


class Standing:
    """`cost` and `bound` are on the scale of `search_cost`. The schedule is always feasible."""

    def __init__(
        self,
        problem: Problem,
        model: Model,
        schedule: Floats,
        deadline: Deadline,
        on_schedule: Callable[[Floats], None],
    ) -> None:
        self.model, self.schedule = model, schedule
        self.cost, self.bound = math.inf, -math.inf
        self.progress: list[tuple[float, float]] = []
        self._deadline, self._on_schedule = deadline, on_schedule
        self._hours = problem.interval_hours
        self._of_outages = float(hourly_costs(model.costs, schedule)[problem.out].sum())
        self.offer(schedule)

    def offer(self, schedule: Floats) -> None:
        """Keep a schedule within each unit's own limits, if it is feasible and no dearer."""
        cost = search_cost(self.model, schedule)
        if cost <= self.cost and is_feasible(self.model, schedule):
            if cost < self.cost:
                self.progress.append((self._deadline.elapsed_seconds, self.as_fuel_cost(cost)))
                self._on_schedule(schedule)
            self.schedule, self.cost = schedule, cost

    def replace(self, schedule: Floats) -> None:
        """Keep such a schedule even if it is dearer."""
        if is_feasible(self.model, schedule):
            self.cost, self.progress = math.inf, []
            self.offer(schedule)

    def prove(self, bound: float) -> None:
        if math.isfinite(bound):
            self.bound = max(self.bound, bound)

    def as_fuel_cost(self, value: float) -> float:
        return (value - self._of_outages) * self._hours

    @property
    def gap(self) -> float:
        if math.isinf(self.bound):
            return math.inf
        return relative_gap(self.as_fuel_cost(self.cost), self.as_fuel_cost(self.bound))
