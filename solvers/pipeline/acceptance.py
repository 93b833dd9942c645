"""Holding a search's schedule to what was relaxed before the search began."""

from collections import defaultdict

import numpy as np

from solvers.kernels.constraints import held_statuses, relaxed
from solvers.kernels.couplings.lines import Lines
from solvers.kernels.couplings.stored_energy import Stores
from solvers.kernels.packed import FEASIBLE_MW, Packed
from solvers.kernels.standard_form import StandardForm
from solvers.problem.arrays import Floats
from solvers.problem.network import LINE_TOLERANCE_MW
from solvers.problem.priority import Kind, Priority
from solvers.problem.verdict import TOLERANCE_MW, Verdict, Violation
from solvers.verify.schedule import verify_schedule

_DECIMALS = 10  # so that 119.99999999999999 is published as 120
# The most that a violation may come to in each interval, by its kind and its name; None for any.
_Allowances = dict[tuple[Kind, str | None], Floats]


class VerificationError(Exception):
    """A search returned a schedule that breaks a limit it had no leave to break."""


def setpoints_of(problem: StandardForm, schedule: Floats) -> Floats:
    return (schedule - problem.idle_mw).round(_DECIMALS) + 0.0


def unserved_of(packed: Packed) -> Floats | None:
    lines = packed.couplings and packed.couplings.lines
    return lines.unserved_mw if lines and lines.unserved_mw.any() else None


def accept(problem: StandardForm, packed: Packed, setpoints_mw: Floats) -> Verdict:
    """Verify a schedule, allowing only the violations by which `packed` is relaxed."""
    online = problem.online[:, : len(problem.asked.units)]
    verdict = verify_schedule(problem.asked, setpoints_mw, online, unserved_of(packed))
    allowances = _allowances(problem, packed) if verdict.violations else {}
    for violation in verdict.violations:
        kind = violation.kind
        allowed = allowances.get((kind, violation.unit), allowances.get((kind, None)))
        if allowed is None:
            is_excused = _is_fixed_there(problem, packed, setpoints_mw, violation)
        else:
            is_excused = violation.amount_mw <= allowed[violation.interval] + TOLERANCE_MW
        if not is_excused:
            raise VerificationError(f"the schedule failed verification: {violation}")
    return verdict


def _is_fixed_there(
    problem: StandardForm, packed: Packed, mw: Floats, violation: Violation
) -> bool:
    """Whether the member's own limits left it only that setpoint."""
    names = problem.asked.member_names
    if violation.kind.priority == Priority.DERATE:
        names = names[: len(problem.asked.units)]
    elif violation.kind != Kind.PIN:
        return False
    if violation.unit not in names:
        return False
    t = violation.interval
    i = names.index(violation.unit)
    low = packed.limits.low[t, i] - problem.idle_mw[i]
    high = packed.limits.high[t, i] - problem.idle_mw[i]
    return bool(low - FEASIBLE_MW <= mw[t, i] <= high + FEASIBLE_MW and high - low <= FEASIBLE_MW)


def _allowances(problem: StandardForm, packed: Packed) -> _Allowances:
    lacking_mw = problem.demand_mw - packed.demand_mw
    by_kind = {Kind.SHORTFALL: lacking_mw, Kind.SURPLUS: -lacking_mw}
    if packed.couplings and packed.couplings.stores:
        by_kind |= _of_stores(packed.couplings.stores, problem.interval_hours)
    if packed.couplings and packed.couplings.lines:
        by_kind |= _of_lines(packed.couplings.lines, lacking_mw)
    return _of_constraints(problem, packed) | {(kind, None): most for kind, most in by_kind.items()}


def _of_constraints(problem: StandardForm, packed: Packed) -> _Allowances:
    asked = packed._replace(couplings=problem.couplings).with_reserve(problem.reserve_mw)
    pairs = list(zip(asked.constraints, packed.constraints, strict=True))
    statuses = held_statuses(problem)
    pairs += [(limit, relaxed(limit, statuses)) for limit in problem.constraints]
    allowances: _Allowances = defaultdict(lambda: np.zeros(len(problem.demand_mw)))
    for before, after in pairs:
        for k in np.flatnonzero(after.at_least < before.at_least).tolist():
            most = allowances[before.kind, before.names[k]]
            t = before.interval[k]
            most[t] = max(most[t], before.at_least[k] - after.at_least[k])
    return dict(allowances)


def _of_stores(stores: Stores, interval_hours: float) -> dict[Kind, Floats]:
    slack_mwh = TOLERANCE_MW * len(stores.least_mwh) * interval_hours
    return {
        Kind.STORE_LOW: (stores.min_mwh - stores.least_mwh).max(axis=1) + slack_mwh,
        Kind.STORE_HIGH: (stores.most_mwh - stores.max_mwh).max(axis=1) + slack_mwh,
    }


def _of_lines(lines: Lines, lacking_mw: Floats) -> dict[Kind, Floats]:
    def widened_by(relaxed_mw: Floats, limit_mw: Floats) -> Floats:
        more_mw = np.zeros_like(limit_mw)
        np.subtract(relaxed_mw, limit_mw, out=more_mw, where=relaxed_mw > limit_mw)
        most_mw: Floats = more_mw.max(axis=1, initial=0.0) + LINE_TOLERANCE_MW / 2
        return most_mw

    placed_mw = (lines.unserved_mw + np.abs(lines.allowed_mw)).sum(axis=1)
    of_main_mw = lacking_mw - (lines.unserved_mw - lines.allowed_mw).sum(axis=1)
    return {
        Kind.SHORTFALL: placed_mw + of_main_mw.clip(min=0.0),
        Kind.SURPLUS: placed_mw - of_main_mw.clip(max=0.0),
        Kind.OVERLOAD: widened_by(lines.max_mw, lines.grid.max_mw),
        Kind.CONTINGENCY: widened_by(lines.emergency_mw, lines.grid.emergency_mw),
    }
