"""The Python API: load a case, solve it, and get a pandas frame.

The names in `__all__` are public. The packages `solvers` and `scheduler` are not.
"""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scheduler import fleet as _fleet
from scheduler.errors import InputError
from scheduler.files import cases as _cases
from scheduler.settings import SolverSettings as _SolverSettings
from solvers.options import RefusedError as _RefusedError
from solvers.problem import Problem as _Problem
from solvers.solution import Solution as _Solution

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Case", "InputError", "Result", "load_case", "solve"]


class Case:
    """A fleet and its demand. Made by `load_case`."""

    def __init__(self, keys: _fleet.Case) -> None:
        self._keys = keys

    @property
    def units(self) -> list[str]:
        return list(self._keys.unit_names)

    @property
    def demand_mw(self) -> list[float]:
        return list(self._keys.demand_mw)


class Result:
    """A verified schedule. Made by `solve`."""

    def __init__(self, problem: _Problem, solution: _Solution) -> None:
        self._problem, self._solution = problem, solution
        self.status: str = str(solution.status)
        self.stop_reason: str = str(solution.stop_reason)
        self.cost: float = solution.cost
        self.lower_bound: float | None = solution.lower_bound
        self.gap: float | None = solution.gap
        self.solve_seconds: float = solution.solve_seconds

    @property
    def setpoints_mw(self) -> "pd.DataFrame":
        """A row for each interval, and a column for each unit."""
        names = [unit.name for unit in self._problem.units]
        return _frame(dict(zip(names, self._solution.setpoints_mw.T, strict=True)))

    @property
    def intervals(self) -> "pd.DataFrame":
        """A row for each interval: demand, loss, shortfall, surplus, cost and price."""
        verdict = self._solution.verdict
        return _frame(
            {
                "demand_mw": self._problem.demand_mw,
                **{key: getattr(verdict, key) for key in ("loss_mw", "shortfall_mw", "surplus_mw")},
                "cost": verdict.interval_cost,
                "price": self._solution.price,
            }
        )

    @property
    def violations(self) -> "pd.DataFrame":
        """A row for each limit that gave way. It is empty unless the status is degraded."""
        import pandas as pd

        rows = [
            (v.interval, v.unit, str(v.kind), v.amount_mw)
            for v in self._solution.verdict.violations
        ]
        return pd.DataFrame(rows, columns=["interval", "unit", "kind", "amount_mw"])


def _frame(columns: dict[str, Any]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(columns).rename_axis("interval")


def load_case(case: str | os.PathLike[str], *, demand_mw: Iterable[float] | None = None) -> Case:
    """Read a case file, or a bundled case by name. `demand_mw` replaces its demand and reserve."""
    path = _cases.find_case(Path(case))
    if demand_mw is None:
        return Case(_cases.read_case(path))
    return Case(_cases.with_demand(path, list(demand_mw)))


def solve(case: Case, **settings: Any) -> Result:
    """Find the cheapest schedule. The keywords are the keys of the `[solver]` settings."""
    from solvers import pipeline
    from solvers.warmup import warm_up

    options = _SolverSettings().with_keywords(**settings).options
    problem = case._keys.problem()
    warm_up(options)
    try:
        return Result(problem, pipeline.solve(problem, options))
    except _RefusedError as error:
        raise InputError(str(error)) from None
