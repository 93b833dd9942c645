"""Reading what has happened to the stores, and fitting them to a plan that is not a whole one."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime

import numpy as np

from scheduler.domain.fleet import Fleet
from scheduler.domain.records import History, Span
from scheduler.planning.energy import HOUR
from scheduler.planning.levels import counted_since
from scheduler.planning.plan import Plan
from scheduler.settings import Settings
from scheduler.store.database import Connection
from scheduler.store.levels import read_levels
from scheduler.store.schedules import read_commitments
from scheduler.store.series import INFLOW
from solvers.problem.solution import Solution
from solvers.problem.storage import Storage
from solvers.problem.verdict import TOLERANCE_MW

_TRIALS = 3


def with_stores(
    connection: Connection,
    settings: Settings,
    fleet: Fleet,
    history: History,
    span: Span,
    now: datetime,
) -> History:
    """The history, with all that the stores' energy is counted from."""
    name, stores = settings.fleet.name, [store.name for store in fleet.storage]
    if stores:
        levels = read_levels(connection, name, stores, max(now, span.start))
        if last := next((c for c in reversed(history.commitments) if c.start < span.start), None):
            # A store that comes back into the fleet begins anew.
            lately = last.start - settings.telemetry.max_age
            levels = {
                n: own for n, own in levels.items() if n in last.stored_mwh or own.at > lately
            }
        history = replace(history, levels=levels)
    since = counted_since(fleet, history, span.start)
    if stores and history.commitments:  # and the setpoint that a late commitment took over from
        earlier = read_commitments(
            connection, name, since - HOUR, history.commitments[0].start, stores
        )
        history = replace(history, store_commitments=earlier)
    inflow = INFLOW.read_holding(connection, name, Span(since, span.end), stores)
    return replace(history, inflow=inflow)


def fitted(plan: Plan, try_out: Callable[[Plan], Solution]) -> Plan:
    """The plan, with the setpoints for an interval that is under way settled by quick trials.

    Where it joins a commitment that stays, a store aims no higher than it can get.
    """
    stores = plan.stores
    if stores is None or not (stores.is_under_way or plan.following):
        return plan

    def posed(storage: Storage) -> Plan:
        return replace(plan, problem=replace(plan.problem, storage=storage))

    first_mw = stores.told_mw
    for _ in range(_TRIALS):
        found = try_out(posed(stores.posed(first_mw)))
        verdict, mw = found.verdict, found.setpoints_mw[:, plan.problem.store_columns]
        wanted_mw = mw[0] + verdict.shortfall_mw[0] - verdict.surplus_mw[0]
        if not stores.is_under_way or np.abs(wanted_mw - first_mw).max() <= TOLERANCE_MW:
            break
        first_mw = wanted_mw
    storage = stores.posed(mw[0], is_settled=True)
    if plan.following:
        final_mwh = np.minimum(storage.final_mwh, stores.levels_mwh(mw)[-1])
        storage = replace(storage, final_mwh=final_mwh)
    return posed(storage)
