"""The JSON that `solve --json` writes and `verify` reads."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from scheduler.domain.errors import InputError
from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.problem.network import Network
from solvers.problem.solution import Solution
from solvers.problem.verdict import Part, Verdict


def result_document(problem: Problem, solution: Solution) -> dict[str, Any]:
    """A case has only the keys for what it uses."""
    verdict = solution.verdict
    document = {
        "status": solution.status,
        "method": solution.method,
        "cost": solution.cost,
        "lower_bound": solution.lower_bound,
        "gap": solution.gap,
        "solve_seconds": solution.solve_seconds,
        "stop_reason": solution.stop_reason,
        "setpoints_mw": by_name(problem.member_names, solution.setpoints_mw),
        "loss_mw": verdict.loss_mw.tolist(),
        "price": _listed(solution.price),
        "shortfall_mw": verdict.shortfall_mw.tolist(),
        "surplus_mw": verdict.surplus_mw.tolist(),
        "violations": [asdict(violation) for violation in verdict.violations],
    }
    if problem.statuses:
        document["online"] = online_of(problem, solution.online)
    if has_cost_parts(problem):
        document |= {"cost_parts": cost_parts(verdict), "co2_t": float(verdict.co2_t.sum())}
    if problem.storage:
        document["stored_mwh"] = by_name(store_names(problem), verdict.stored_mwh)
    if problem.grid:
        document |= _of_network(problem.grid.network, solution)
    if warnings := notices(problem):
        document["notices"] = warnings
    return document


def notices(problem: Problem) -> list[str]:
    """What is odd about a case, but does not stop a solve."""
    if (storage := problem.storage) is None:
        return []
    return [
        f"store {store.name!r} starts at {mwh:g} MWh, outside its limits of {store.min_mwh:g} to "
        f"{store.max_mwh:g} MWh, and is brought back as fast as it can be"
        for store, mwh, mw in zip(
            storage.stores, storage.initial_mwh, storage.first_mw, strict=True
        )
        if math.isnan(mw) and not store.min_mwh <= mwh <= store.max_mwh  # else it is no true level
    ]


def _of_network(network: Network, solution: Solution) -> dict[str, Any]:
    document = {"flow_mw": by_name(network.lines, solution.verdict.flow_mw)}
    if congestion := solution.congestion:
        document["bus_price"] = by_name(network.buses, congestion.bus_price)
        document["shadow_price"] = where_any(network.lines, congestion.shadow_price)
    if solution.unserved_mw is not None and solution.unserved_mw.any():
        document["unserved_mw"] = where_any(network.buses, solution.unserved_mw)
    return document


def _listed(values: Floats) -> list[Any]:
    """JSON has no NaN."""
    listed: list[Any] = np.where(np.isnan(values), np.array(None), values + 0.0).tolist()
    return listed


def by_name(names: Sequence[str], columns: Floats) -> dict[str, list[float | None]]:
    return dict(zip(names, _listed(columns.T), strict=True))


def where_any(names: Sequence[str], columns: Floats) -> dict[str, list[float | None]]:
    """Without the columns that are 0 throughout."""
    kept = np.flatnonzero(np.nan_to_num(columns).any(axis=0)).tolist()
    return by_name([names[k] for k in kept], columns[:, kept])


def store_names(problem: Problem) -> list[str]:
    return problem.member_names[problem.store_columns]


def online_of(problem: Problem, online: Bools) -> dict[str, list[bool]]:
    statuses = zip(problem.units, online.T.tolist(), strict=True)
    return {unit.name: is_on for unit, is_on in statuses if unit.switching}


def has_cost_parts(problem: Problem) -> bool:
    """Whether there is more to it than units that are always on, at the cost of their curves."""
    has_more = problem.statuses or problem.prices or problem.storage or problem.grid
    return bool(has_more) or not all(unit.has_plain_cost for unit in problem.units)


def cost_parts(verdict: Verdict) -> dict[str, float]:
    return {str(part): float(verdict.cost_parts[part].sum()) + 0.0 for part in Part}


class Claim(BaseModel):
    """What someone says of their schedule. Other keys are passed over."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    setpoints_mw: dict[str, list[float]]
    online: dict[str, list[bool]] = {}
    unserved_mw: dict[str, list[Annotated[float, Field(ge=0)]]] = {}
    cost: float | None = None
    lower_bound: float | None = None

    def schedule(self, problem: Problem, path: Path) -> Floats:
        names = problem.member_names
        if unknown := sorted(set(self.setpoints_mw) - set(names)):
            raise InputError(f"{path}: setpoints_mw: the case has no unit {unknown[0]!r}")
        for name in names:
            if (count := len(self.setpoints_mw.get(name, []))) != len(problem.demand_mw):
                raise InputError(
                    f"{path}: setpoints_mw: unit {name!r} has {count} setpoints, "
                    f"but the case has {len(problem.demand_mw)} intervals"
                )
        return np.array([self.setpoints_mw[name] for name in names]).T

    def statuses(self, problem: Problem, path: Path) -> Bools:
        """(T, N). What is said of a unit that is not switchable is passed over."""
        if unknown := sorted(set(self.online) - {unit.name for unit in problem.units}):
            raise InputError(f"{path}: online: the case has no unit {unknown[0]!r}")
        online = ~problem.out
        for i in np.flatnonzero(problem.switchable):
            name = problem.units[i].name
            if (count := len(self.online.get(name, []))) != len(online):
                raise InputError(
                    f"{path}: online: the switchable unit {name!r} has {count} values, "
                    f"but the case has {len(online)} intervals"
                )
            online[:, i] = self.online[name]
        return online

    def unserved(self, problem: Problem, path: Path) -> Floats | None:
        """(T, B): the demand that it leaves unserved at the buses that it names."""
        if problem.grid is None:
            return None
        number = {bus: k for k, bus in enumerate(problem.grid.network.buses)}
        unserved_mw = np.zeros_like(problem.grid.own_demand_mw)
        for bus, mw in self.unserved_mw.items():
            if bus not in number:
                raise InputError(f"{path}: unserved_mw: the case has no bus {bus!r}")
            if len(mw) != len(unserved_mw):
                raise InputError(
                    f"{path}: unserved_mw: bus {bus!r} has {len(mw)} values, "
                    f"but the case has {len(unserved_mw)} intervals"
                )
            unserved_mw[:, number[bus]] = mw
        return unserved_mw

    def misstatements(self, true_cost: float) -> list[str]:
        faults = []
        stated = true_cost if self.cost is None else self.cost
        if not math.isclose(stated, true_cost, rel_tol=1e-8, abs_tol=1e-6):
            faults.append(f"the stated cost {self.cost} is not the true cost {true_cost}")
        if self.lower_bound is not None and self.lower_bound > true_cost + 1e-8 * abs(true_cost):
            faults.append(f"the lower bound {self.lower_bound} is above the schedule's own cost")
        return faults
