"""Holding a search's schedule to what was conceded before the search began."""

from solvers.arrays import Floats
from solvers.model import FEASIBLE_MW, Model
from solvers.problem import Problem
from solvers.verify import TOLERANCE_MW, Kind, Verdict, verify


class VerificationError(Exception):
    """A search returned a schedule that breaks a limit it had no leave to break."""


def judge(problem: Problem, model: Model, setpoints_mw: Floats) -> Verdict:
    """Verify a schedule, allowing only the violations that `model` conceded beforehand."""
    verdict = verify(problem, setpoints_mw)
    column = {unit.name: i for i, unit in enumerate(problem.units)}
    conceded = {
        Kind.SHORTFALL: problem.demand_mw - model.demand_mw,
        Kind.SURPLUS: model.demand_mw - problem.demand_mw,
        Kind.RESERVE: problem.reserve_mw - model.reserve.required,
    }
    for violation in verdict.violations:
        t = violation.interval
        if violation.unit is None:
            excused = violation.amount_mw <= conceded[violation.kind][t] + TOLERANCE_MW
        else:
            i = column[violation.unit]
            low, high = model.limits.low[t, i], model.limits.high[t, i]
            in_corridor = low - FEASIBLE_MW <= setpoints_mw[t, i] <= high + FEASIBLE_MW
            may_give_way = violation.kind not in (Kind.RAMP_UP, Kind.RAMP_DOWN)
            excused = may_give_way and in_corridor and high - low <= FEASIBLE_MW
        if not excused:
            raise VerificationError(f"the schedule failed verification: {violation}")
    return verdict
