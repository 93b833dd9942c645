"""Holding a search's schedule to what was conceded before the search began."""

from solvers.kernels.packed import FEASIBLE_MW, Packed
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.verdict import TOLERANCE_MW, Kind, Verdict
from solvers.verify.schedule import verify_schedule


class VerificationError(Exception):
    """A search returned a schedule that breaks a limit it had no leave to break."""


def accept(problem: Problem, packed: Packed, setpoints_mw: Floats) -> Verdict:
    """Verify a schedule, allowing only the violations that `packed` conceded beforehand."""
    verdict = verify_schedule(problem, setpoints_mw, problem.online)
    column = {unit.name: i for i, unit in enumerate(problem.units)}
    conceded = {
        Kind.SHORTFALL: problem.demand_mw - packed.demand_mw,
        Kind.SURPLUS: packed.demand_mw - problem.demand_mw,
        Kind.RESERVE: problem.reserve_mw - packed.reserve.required,
    }
    for violation in verdict.violations:
        t = violation.interval
        if violation.unit is None:
            excused = violation.amount_mw <= conceded[violation.kind][t] + TOLERANCE_MW
        else:
            i = column[violation.unit]
            low, high = packed.limits.low[t, i], packed.limits.high[t, i]
            in_corridor = low - FEASIBLE_MW <= setpoints_mw[t, i] <= high + FEASIBLE_MW
            may_give_way = violation.kind in (Kind.ABOVE_MAX, Kind.BELOW_MIN, Kind.ZONE)
            excused = may_give_way and in_corridor and high - low <= FEASIBLE_MW
        if not excused:
            raise VerificationError(f"the schedule failed verification: {violation}")
    return verdict
