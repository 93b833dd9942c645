"""Holding a search's schedule to what was conceded before the search began."""

import numpy as np

from solvers.kernels.packed import FEASIBLE_MW, Packed
from solvers.kernels.standard_form import StandardForm
from solvers.problem.arrays import Floats
from solvers.problem.network import LINE_TOLERANCE_MW
from solvers.problem.verdict import TOLERANCE_MW, Kind, Verdict, Violation
from solvers.verify.schedule import verify_schedule

_DECIMALS = 10  # so that 119.99999999999999 is published as 120


class VerificationError(Exception):
    """A search returned a schedule that breaks a limit it had no leave to break."""


def setpoints_of(pool: StandardForm, schedule: Floats) -> Floats:
    return (schedule - pool.idle_mw).round(_DECIMALS) + 0.0


def unserved_of(packed: Packed) -> Floats | None:
    lines = packed.couplings and packed.couplings.lines
    return lines.unserved_mw if lines and lines.unserved_mw.any() else None


def accept(pool: StandardForm, packed: Packed, setpoints_mw: Floats) -> Verdict:
    """Verify a schedule, allowing only the violations that `packed` conceded beforehand."""
    online = pool.online[:, : len(pool.asked.units)]
    verdict = verify_schedule(pool.asked, setpoints_mw, online, unserved_of(packed))
    relaxed = _relaxed(pool, packed) if verdict.violations else {}
    for violation in verdict.violations:
        if violation.kind in relaxed:
            excused = (
                violation.amount_mw <= relaxed[violation.kind][violation.interval] + TOLERANCE_MW
            )
        else:
            excused = _is_fixed_there(pool, packed, setpoints_mw, violation)
        if not excused:
            raise VerificationError(f"the schedule failed verification: {violation}")
    return verdict


def _is_fixed_there(pool: StandardForm, packed: Packed, mw: Floats, violation: Violation) -> bool:
    names = pool.asked.member_names
    if violation.kind in (Kind.ABOVE_MAX, Kind.BELOW_MIN, Kind.ZONE):
        names = names[: len(pool.asked.units)]
    elif violation.kind != Kind.PIN:
        return False
    if violation.unit not in names:
        return False
    at = violation.interval, names.index(violation.unit)
    low, high = (own[at] - pool.idle_mw[at[1]] for own in (packed.limits.low, packed.limits.high))
    return bool(low - FEASIBLE_MW <= mw[at] <= high + FEASIBLE_MW and high - low <= FEASIBLE_MW)


def _relaxed(pool: StandardForm, packed: Packed) -> dict[Kind, Floats]:
    """(T,): the most that a violation of each kind may come to."""
    lacking_mw, couplings, asked = pool.demand_mw - packed.demand_mw, packed.couplings, pool.asked
    most = {
        Kind.SHORTFALL: lacking_mw,
        Kind.SURPLUS: -lacking_mw,
        Kind.RESERVE: pool.reserve_mw - packed.reserve.required,
        Kind.MIN_ONLINE: np.full(len(lacking_mw), np.inf),  # no dispatch changes which units are on
    }
    if couplings and couplings.uncovered_mw is not None:
        most[Kind.UNCOVERED] = couplings.uncovered_mw
    if couplings and (stores := couplings.stores):
        slack_mwh = TOLERANCE_MW * len(lacking_mw) * stores.hours
        most[Kind.STORE_LOW] = (stores.min_mwh - stores.least_mwh).max(axis=1) + slack_mwh
        most[Kind.STORE_HIGH] = (stores.most_mwh - stores.max_mwh).max(axis=1) + slack_mwh
        final_mwh = (stores.storage.final_mwh - stores.final_mwh).max() + slack_mwh
        most[Kind.FINAL_LEVEL] = np.full(len(lacking_mw), final_mwh)
    if couplings and (lines := couplings.lines) and asked.grid:
        placed_mw = (lines.unserved_mw + np.abs(lines.allowed_mw)).sum(axis=1)
        of_main_mw = lacking_mw - (lines.unserved_mw - lines.allowed_mw).sum(axis=1)
        most[Kind.SHORTFALL] = placed_mw + of_main_mw.clip(min=0.0)
        most[Kind.SURPLUS] = placed_mw - of_main_mw.clip(max=0.0)
        for kind, widened, limit_mw in (
            (Kind.OVERLOAD, lines.max_mw, asked.grid.max_mw),
            (Kind.CONTINGENCY, lines.emergency_mw, asked.grid.emergency_mw),
        ):
            more_mw = np.subtract(
                widened, limit_mw, out=np.zeros_like(widened), where=widened > limit_mw
            )
            most[kind] = more_mw.max(axis=1, initial=0.0) + LINE_TOLERANCE_MW / 2
    return most
