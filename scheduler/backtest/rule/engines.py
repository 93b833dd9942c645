"""A unit under the rule: what its past leaves open to it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from solvers.problem.dispatch import Problem
from solvers.problem.switching import SOON_HOURS


class Reach(NamedTuple):
    """Of a unit in one interval."""

    may_run: bool
    may_rest: bool
    low_mw: float  # if it runs, as are the rest
    high_mw: float
    ceiling_mw: float  # what its reserve is counted up to
    start_cost: float


@dataclass
class Engine:
    problem: Problem
    number: int
    on: bool | None  # None while it may begin either way
    lasted_hours: float
    mw: float  # NaN where it is not known

    @classmethod
    def at_first(cls, problem: Problem, i: int) -> "Engine":
        was_on = float(problem.was_on[i]) if problem.statuses else not problem.initially_out[i]
        lasted_hours = float(problem.statuses.lasted_hours[i]) if problem.statuses else math.inf
        on = None if math.isnan(was_on) else bool(was_on)
        return cls(problem, i, on, lasted_hours, float(problem.initial_mw[i]))

    def reach(self, t: int) -> Reach:
        """A start needs no notice once the period is that old, as if it had been foreseen."""
        problem = self.problem
        hours = problem.interval_hours
        unit = problem.units[self.number]
        most_mw = problem.max_mw[t, self.number]
        floor_mw = 0.0
        top_mw = unit.start_limit_mw(hours) if self.on is False else math.inf
        if self.on and not math.isnan(self.mw):
            floor_mw = self.mw - unit.ramp_down_mw_per_h * hours
            top_mw = self.mw + unit.ramp_up_mw_per_h * hours
        low_mw = float(max(min(problem.min_mw[t, self.number], top_mw), floor_mw))
        high_mw = float(max(min(most_mw, top_mw), low_mw))
        ceiling_mw = high_mw if problem.reserve_within_ramp else float(most_mw)
        may_run, may_rest = self._choices(t)
        return Reach(may_run, may_rest, low_mw, high_mw, ceiling_mw, self._start_cost())

    def _choices(self, t: int) -> tuple[bool, bool]:
        """Whether it may run, and whether it may rest."""
        problem = self.problem
        i = self.number
        unit = problem.units[i]
        lasted_hours = self.lasted_hours + SOON_HOURS
        if problem.out[t, i]:
            return False, True
        if unit.switching is None or problem.statuses is None:
            return True, False
        is_low = not self.mw > unit.stop_limit_mw(problem.interval_hours)
        if self.on and not (is_low and lasted_hours >= unit.switching.min_up_hours):
            return True, False
        is_rested = lasted_hours >= unit.switching.min_down_hours
        if self.on is False and not (is_rested and problem.statuses.may_start[t, i]):
            return False, True
        if problem.max_mw[t, i] < unit.min_mw:
            return False, True
        return True, not problem.must_run[t, i]

    def _start_cost(self) -> float:
        switching = self.problem.units[self.number].switching
        if self.on is not False or switching is None or not switching.start_costs:
            return 0.0
        passed = [cost for hours, cost in switching.start_costs if hours <= self.lasted_hours]
        return passed[-1] if passed else switching.start_costs[0][1]

    def run(self, on: bool, mw: float) -> None:
        self.lasted_hours = self.lasted_hours if self.on in (on, None) else 0.0
        self.lasted_hours += self.problem.interval_hours
        self.on = on
        self.mw = mw
