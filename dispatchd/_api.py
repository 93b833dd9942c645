"""What `dispatchd` exports."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import solvers
from scheduler.domain.errors import InputError
from scheduler.domain.fleet import fleet
from scheduler.files import cases
from scheduler.files.results import cost_parts, notices, online_of, store_names
from scheduler.settings import SolverSettings
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.options import RefusedError
from solvers.problem.solution import Solution

if TYPE_CHECKING:
    import pandas as pd


class Case:
    """A fleet and its demand. Made by `load_case`."""

    def __init__(self, keys: fleet.Case) -> None:
        self._keys = keys

    @property
    def units(self) -> list[str]:
        return list(self._keys.unit_names)

    @property
    def stores(self) -> list[str]:
        return [store.name for store in self._keys.storage]

    @property
    def ties(self) -> list[str]:
        return [tie.name for tie in self._keys.ties]

    @property
    def demand_mw(self) -> list[float]:
        return list(self._keys.demand_mw)


class Result:
    """A verified schedule. Made by `solve`."""

    def __init__(self, problem: Problem, solution: Solution) -> None:
        self._problem = problem
        self._solution = solution
        self.status: str = str(solution.status)
        self.stop_reason: str = str(solution.stop_reason)
        self.cost: float = solution.cost
        self.cost_parts: dict[str, float] = cost_parts(solution.verdict)
        self.co2_t: float = float(solution.verdict.co2_t.sum())
        self.lower_bound: float | None = solution.lower_bound
        self.gap: float | None = solution.gap
        self.solve_seconds: float = solution.solve_seconds
        self.notices: list[str] = notices(problem)

    @property
    def setpoints_mw(self) -> "pd.DataFrame":
        """A row for each interval, and a column for each unit, store and tie."""
        return _columns(self._problem.member_names, self._solution.setpoints_mw)

    @property
    def stored_mwh(self) -> "pd.DataFrame":
        """A column for each store: what it holds at the end of each interval."""
        return _columns(store_names(self._problem), self._solution.verdict.stored_mwh)

    @property
    def flow_mw(self) -> "pd.DataFrame":
        """A column for each line, positive away from its `from_bus`."""
        grid = self._problem.grid
        return _columns(grid.network.lines if grid else [], self._solution.verdict.flow_mw)

    @property
    def bus_price(self) -> "pd.DataFrame":
        """A column for each bus: the cost of the next MWh there."""
        if (grid := self._problem.grid) and self._solution.congestion:
            return _columns(grid.network.buses, self._solution.congestion.bus_price)
        return _columns([], self._solution.setpoints_mw[:, :0])

    @property
    def shadow_price(self) -> "pd.DataFrame":
        """A column for each line: what one more MW of its limits would save an hour."""
        if (grid := self._problem.grid) and self._solution.congestion:
            return _columns(grid.network.lines, self._solution.congestion.shadow_price)
        return _columns([], self._solution.setpoints_mw[:, :0])

    @property
    def online(self) -> "pd.DataFrame":
        """A row for each interval, and a column of booleans for each switchable unit."""
        return _frame(online_of(self._problem, self._solution.online))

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


def _columns(names: Sequence[str], values: Floats) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(values, columns=list(names), copy=True).rename_axis("interval")


def load_case(
    case: str | os.PathLike[str], *, demand_mw: Iterable[float] | None = None, network: bool = False
) -> Case:
    """Read a case file, or a bundled case by name.

    `demand_mw` replaces its demand and reserve. `network` takes a MATPOWER case's buses and lines.
    """
    path = cases.find_case(Path(case))
    if demand_mw is None:
        return Case(cases.read_case(path, network=network))
    return Case(cases.with_demand(path, list(demand_mw)))


def solve(case: Case, **settings: Any) -> Result:
    """Find the cheapest schedule. The keywords are the keys of the `[solver]` settings."""
    options = SolverSettings().with_keywords(**settings).options
    problem = case._keys.problem()
    solvers.warm_up(replace(options, with_starts=problem.statuses is not None))
    try:
        return Result(problem, solvers.solve(problem, options))
    except RefusedError as error:
        raise InputError(str(error)) from None
