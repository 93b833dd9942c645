"""From a plan to the schedule that will be published, whatever the solver does (rule 9)."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from functools import cached_property

import structlog

from scheduler.planning.plan import Plan
from scheduler.records import RunStatus, Setpoints
from solvers.arrays import Floats
from solvers.options import Options
from solvers.pipeline import solve, without_search
from solvers.solution import Solution

log = structlog.get_logger(__name__)


class Fallback(StrEnum):
    PREVIOUS_PLAN = "previous_plan"
    GUIDE = "guide"


@dataclass(frozen=True, eq=False)
class Decision:
    plan: Plan
    solution: Solution
    fallback: Fallback | None = None
    error: str | None = None

    @property
    def status(self) -> RunStatus:
        return RunStatus.DEGRADED if self.plan.is_blind else RunStatus(self.solution.status)

    @cached_property
    def setpoints_mw(self) -> dict[datetime, Setpoints]:
        names = [unit.name for unit in self.plan.problem.units]
        rows = zip(self.plan.starts, self.solution.setpoints_mw.tolist(), strict=True)
        return {start: dict(zip(names, row, strict=True)) for start, row in rows}

    @property
    def population(self) -> dict[str, Floats]:
        names = [unit.name for unit in self.plan.problem.units]
        return dict(zip(names, self.solution.population.T, strict=True))


def decide(plan: Plan, options: Options) -> Decision:
    if plan.is_blind:
        return _fall_back(plan, "there is no forecast for the first interval")
    try:
        return Decision(plan, solve(plan.problem, options, plan.warm_start))
    except Exception as error:
        log.exception("solver_failed")
        return _fall_back(plan, f"{type(error).__name__}: {error}")


def _fall_back(plan: Plan, error: str) -> Decision:
    if plan.warm_start is not None and len(plan.warm_start.schedule):
        try:
            solution = without_search(plan.problem, plan.warm_start)
            return Decision(plan, solution, Fallback.PREVIOUS_PLAN, error)
        except Exception:
            log.exception("fallback_failed")
    return Decision(plan, without_search(plan.problem, None), Fallback.GUIDE, error)
