"""Fitting the stores to a plan whose first interval is under way, or that joins a commitment."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import structlog

from scheduler.planning.members.storage import Stores
from scheduler.planning.plan import Plan
from solvers.problem.arrays import Floats
from solvers.problem.solution import Solution
from solvers.problem.storage import Storage
from solvers.problem.verdict import TOLERANCE_MW, Kind, Verdict

log = structlog.get_logger(__name__)

_TRIALS = 3
_DECIMALS = 5  # of an amount that gives way; a difference beyond is the solver's rounding
_GRAVEST_FIRST = (
    (Kind.OVERLOAD,),
    (Kind.PIN,),
    (Kind.SHORTFALL, Kind.SURPLUS),
    (Kind.CONTINGENCY,),
    (Kind.MIN_ONLINE,),
    (Kind.RESERVE, Kind.UNCOVERED),
    (Kind.STORE_LOW, Kind.STORE_HIGH),
    (Kind.FINAL_LEVEL,),
)
_Trial = Callable[[Storage], Solution]


def fitted(plan: Plan, try_out: Callable[[Plan], Solution]) -> Plan:
    """The plan, with the setpoints for an interval that is under way settled by quick trials.

    Where it joins a commitment that stays, a store aims no higher than it can get.
    """
    stores, columns = plan.stores, plan.problem.store_columns
    if stores is None or not (stores.is_under_way or plan.following):
        return plan

    def posed(storage: Storage) -> Plan:
        return replace(plan, problem=replace(plan.problem, storage=storage))

    pinned_mw = np.full_like(stores.told_mw, np.nan)
    if plan.problem.pinned_mw is not None:
        pinned_mw = plan.problem.pinned_mw[0, columns]
    try:
        mw = _setpoints_mw(stores, columns, pinned_mw, lambda storage: try_out(posed(storage)))
    except Exception:  # the solve has fallbacks, and must be reached (rule 9)
        log.exception("store_trial_failed")
        return posed(stores.settled(_as_pinned(stores.told_mw, pinned_mw)))
    storage = stores.settled(mw[0])
    if plan.following:
        final_mwh = np.minimum(storage.final_mwh, stores.levels_mwh(mw)[-1])
        storage = replace(storage, final_mwh=final_mwh)
    return posed(storage)


def _as_pinned(mw: Floats, pinned_mw: Floats) -> Floats:
    return np.where(np.isnan(pinned_mw), mw, pinned_mw)


def _setpoints_mw(stores: Stores, columns: slice, pinned_mw: Floats, trial: _Trial) -> Floats:
    """(T, S). A trial is exact only if it chooses the first setpoints that it was posed for.

    Where none does, the rivals are its setpoints, those that truly bring each store to its level,
    those that would close its imbalance, and each of these with the pins in their place.
    """
    wanted_mw = _as_pinned(stores.told_mw, pinned_mw)
    for _ in range(_TRIALS):
        found = trial(stores.posed(first_mw := wanted_mw))
        verdict, mw = found.verdict, found.setpoints_mw[:, columns]
        wanted_mw = mw[0] + np.isnan(pinned_mw) * (verdict.shortfall_mw[0] - verdict.surplus_mw[0])
        if not stores.is_under_way or _is_same(stores, wanted_mw, first_mw):
            break
    rivals = [mw[0], stores.reaching_mw(mw[0], verdict.stored_mwh[0])]
    if not _is_same(stores, wanted_mw, mw[0]):
        rivals.append(trial(stores.widened(wanted_mw)).setpoints_mw[0, columns])
    if not np.isnan(pinned_mw).all():
        rivals += [_as_pinned(own, pinned_mw) for own in rivals]
    if not (others := [own for own in rivals[1:] if not _is_same(stores, own, mw[0])]):
        return mw
    share = stores.first_hours.min() / stores.hours
    exact = (trial(stores.settled(own)) for own in (mw[0], *others))
    return min(exact, key=lambda own: _rank(own.verdict, share)).setpoints_mw[:, columns]


def _is_same(stores: Stores, one_mw: Floats, other_mw: Floats) -> bool:
    apart_mw = np.abs(stores.possible_mw(one_mw) - stores.possible_mw(other_mw))
    return bool((apart_mw[stores.first_hours < stores.hours] <= TOLERANCE_MW).all())


def _rank(verdict: Verdict, share: float) -> list[float]:
    """By rule 18, and then by cost. Only `share` of the first interval is still to pay for."""
    amounts = [
        sum(v.amount_mw for v in verdict.violations if v.kind in kinds and v.interval < before)
        for before, grades in ((1, _GRAVEST_FIRST[:3]), (np.inf, _GRAVEST_FIRST))
        for kinds in grades
    ]
    spent = (1 - share) * (verdict.interval_cost[0] - verdict.start_cost[0])
    unmet = [max(round(own, _DECIMALS), TOLERANCE_MW) if own else 0.0 for own in amounts]
    return [*unmet, round(float(verdict.cost - spent), _DECIMALS)]
