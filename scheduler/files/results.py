"""The JSON that `solve --json` writes and `verify` reads."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from scheduler.domain.errors import InputError
from scheduler.domain.validation import explain, key_path
from scheduler.files.text import read_json
from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.problem.solution import Solution


def result_document(problem: Problem, solution: Solution) -> dict[str, Any]:
    verdict = solution.verdict
    names = [unit.name for unit in problem.units]
    document = {
        "status": solution.status,
        "method": solution.method,
        "cost": solution.cost,
        "lower_bound": solution.lower_bound,
        "gap": solution.gap,
        "solve_seconds": solution.solve_seconds,
        "stop_reason": solution.stop_reason,
        "setpoints_mw": dict(zip(names, solution.setpoints_mw.T.tolist(), strict=True)),
        "loss_mw": verdict.loss_mw.tolist(),
        "price": [None if math.isnan(price) else price for price in solution.price.tolist()],
        "shortfall_mw": verdict.shortfall_mw.tolist(),
        "surplus_mw": verdict.surplus_mw.tolist(),
        "violations": [asdict(violation) for violation in verdict.violations],
    }
    if problem.statuses:
        document |= {"online": online_of(problem, solution), "cost_parts": cost_parts(solution)}
    return document


def online_of(problem: Problem, solution: Solution) -> dict[str, list[bool]]:
    each = zip(problem.units, solution.online.T.tolist(), strict=True)
    return {unit.name: online for unit, online in each if unit.switching}


def cost_parts(solution: Solution) -> dict[str, float]:
    starts = float(solution.verdict.start_cost.sum())
    return {
        "fuel": solution.cost - starts,
        "starts": starts,
        "upkeep": 0.0,
        "co2": 0.0,
        "trade": 0.0,
    }


class Claim(BaseModel):
    """What someone says of their schedule. Other keys are passed over."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    setpoints_mw: dict[str, list[float]]
    online: dict[str, list[bool]] = {}
    cost: float | None = None
    lower_bound: float | None = None

    def schedule(self, problem: Problem, path: Path) -> Floats:
        names = [unit.name for unit in problem.units]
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

    def untruths(self, true_cost: float) -> list[str]:
        found = []
        if self.cost is not None and not math.isclose(self.cost, true_cost, rel_tol=1e-8):
            found.append(f"the stated cost {self.cost} is not the true cost {true_cost}")
        if self.lower_bound is not None and self.lower_bound > true_cost + 1e-8 * abs(true_cost):
            found.append(f"the lower bound {self.lower_bound} is above the schedule's own cost")
        return found


def read_claim(path: Path) -> Claim:
    try:
        return Claim.model_validate(read_json(path))
    except ValidationError as error:
        raise explain(error, Claim, lambda at: f"{path}: {key_path(at) or 'the JSON'}") from None
