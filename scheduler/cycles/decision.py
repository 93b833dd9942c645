"""From a plan to the schedule that will be published, whatever the solver does (rule 9)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
import structlog
from numpy.typing import NDArray

from scheduler.domain.records.inputs import RunStatus
from scheduler.planning.plan import Plan
from solvers import without_search
from solvers.problem.arrays import Bools, Floats
from solvers.problem.solution import Shortcut, Solution, WarmStart

log = structlog.get_logger(__name__)

_PROGRAMME_SECONDS = 2.0
_DECIMALS = 9  # so that an empty store is published with 0 MWh, and not -1e-12


class SolveFailedError(Exception):
    """A supervised solve crashed, failed or overran.

    `best` is the last schedule it reported: the setpoints, and which units are on.
    """

    def __init__(self, message: str, best: tuple[Floats, Bools] | None = None) -> None:
        super().__init__(message)
        self.best = best


class OvertakenError(Exception):
    """A solve was given up, since its inputs have changed. Nothing is to be published for it."""


@dataclass(frozen=True, eq=False)
class Decision:
    plan: Plan
    solution: Solution
    fallback: Shortcut | None = None
    error: str | None = None

    @property
    def status(self) -> RunStatus:
        return RunStatus.DEGRADED if self.plan.uses_stand_ins else RunStatus(self.solution.status)

    @cached_property
    def setpoints_mw(self) -> dict[datetime, dict[str, float]]:
        return self._by_name(self.plan.problem.member_names, self.solution.setpoints_mw)

    @cached_property
    def online(self) -> dict[datetime, dict[str, bool]]:
        """A store or tie is on unless on outage."""
        others = ~self.plan.is_out[:, len(self.plan.problem.units) :]
        online = np.hstack([self.solution.online, others])
        return self._by_name(self.plan.problem.member_names, online)

    @cached_property
    def stored_mwh(self) -> dict[datetime, dict[str, float]]:
        problem = self.plan.problem
        level_mwh = self.solution.verdict.stored_mwh.round(_DECIMALS) + 0.0
        return self._by_name(problem.member_names[problem.store_columns], level_mwh)

    def _by_name(self, names: list[str], table: NDArray[Any]) -> dict[datetime, dict[str, Any]]:
        pairs = zip(self.plan.starts, table.tolist(), strict=True)
        return {start: dict(zip(names, row, strict=True)) for start, row in pairs}

    @property
    def population(self) -> dict[str, Floats]:
        names = [unit.name for unit in self.plan.problem.units]
        return dict(zip(names, self.solution.population.T, strict=True))


def decide(plan: Plan, attempt: Callable[[], Solution]) -> Decision:
    if plan.has_no_forecast:
        return _fall_back(plan, "there is no forecast for the first interval")
    try:
        return Decision(plan, attempt())
    except OvertakenError:
        raise
    except SolveFailedError as error:
        log.error("solver_failed", error=str(error))
        return _fall_back(plan, str(error), error.best)
    except Exception as error:
        log.exception("solver_failed")
        return _fall_back(plan, f"{type(error).__name__}: {error}")


def _fall_back(plan: Plan, error: str, best: tuple[Floats, Bools] | None = None) -> Decision:
    starts: dict[Shortcut, WarmStart] = {}
    if best is not None:
        mw, online = best
        population = plan.warm_start.population if plan.warm_start else online[:0].astype(float)
        starts[Shortcut.BEST_SO_FAR] = WarmStart(mw, np.empty(0), population, online.astype(float))
    if plan.warm_start is not None and len(plan.warm_start.schedule):
        starts[Shortcut.PREVIOUS_PLAN] = plan.warm_start
    for fallback, start in starts.items():
        try:
            solution = replace(without_search(plan.problem, start, 0.0), method=fallback)
            return Decision(plan, solution, fallback, error)
        except Exception:
            log.exception("fallback_failed", fallback=str(fallback))
    solution = without_search(plan.problem, None, _PROGRAMME_SECONDS)
    return Decision(plan, solution, Shortcut.FIRST_SCHEDULE, error)
