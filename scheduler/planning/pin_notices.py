"""Notices for pins that a member's own limits keep it from. None of these is a violation."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import groupby

import numpy as np

import solvers
from scheduler.domain.calendar.times import iso
from scheduler.domain.records.inputs import History, Notice
from scheduler.planning.inputs.unknown import unknown_names
from scheduler.planning.members.pins import allowed_mw
from scheduler.planning.plan import Plan
from solvers.problem.arrays import Floats
from solvers.problem.verdict import TOLERANCE_MW

_ON_ITS_WAY = "on its way"


def pin_notices(plan: Plan, history: History) -> list[Notice]:
    problem, starts = plan.problem, plan.starts
    named = [pin.subject for pin in history.pins if pin.holds_until > starts[0]]
    notices = unknown_names("unknown_unit", "pin", named, problem.member_names, "in the fleet")
    if (pinned_mw := problem.pinned_mw) is None:
        return notices
    trajectory_mw = solvers.find_trajectories(problem, pinned_mw).mw
    for k in np.flatnonzero(~np.isnan(pinned_mw).all(axis=0)).tolist():
        for pin_mw, group in groupby(enumerate(pinned_mw[:, k].tolist()), key=lambda own: own[1]):
            if not np.isnan(pin_mw):
                notices += _of_pin(plan, k, pin_mw, [t for t, _ in group], trajectory_mw[:, k])
    return notices


def _of_pin(
    plan: Plan, k: int, pin_mw: float, intervals: Sequence[int], trajectory_mw: Floats
) -> Iterator[Notice]:
    name, starts = plan.problem.member_names[k], plan.starts
    pinned, aim_mw = f"{name!r} is pinned at {pin_mw:g} MW", allowed_mw(plan.problem, k, pin_mw)
    if abs(aim_mw - pin_mw) > TOLERANCE_MW:
        message = f"{pinned}, which the fleet file does not allow, so {aim_mw:g} MW stands for that"
        yield Notice("pin_not_allowed", message, starts[intervals[0]], name)
    top_mw = solvers.under_derates_mw(plan.problem, k) if k < len(plan.problem.units) else None
    causes = {t: _cause(plan, (t, k), aim_mw, trajectory_mw[t], top_mw) for t in intervals}
    for cause in dict.fromkeys(filter(None, causes.values())):
        t = next(t for t in intervals if causes[t] == cause)
        if cause == _ON_ITS_WAY:
            there = next((starts[s] for s in intervals if s > t and not causes[s]), None)
            yield Notice("pin_delayed", f"{pinned}, {_arrival(there)}", starts[t], name)
        else:
            message = (
                f"{pinned}, but {cause} holds it to {trajectory_mw[t]:.6g} MW at {iso(starts[t])}"
            )
            yield Notice("pin_limited", message, starts[t], name)


def _arrival(there: datetime | None) -> str:
    if there is None:
        return "but its ramp, notice or minimum times do not let it get there in this plan"
    return f"and gets there in the interval from {iso(there)}"


def _cause(
    plan: Plan, at: tuple[int, int], aim_mw: float, mw: float, top_mw: Sequence[float] | None
) -> str | None:
    """Why a member is not at its pin in an interval. Only a unit has a `top_mw`."""
    problem, (t, k) = plan.problem, at
    if abs(mw - aim_mw) <= TOLERANCE_MW:
        return None
    if plan.is_out[t, k]:
        return "an outage"
    if top_mw is not None:
        return "a derate" if top_mw[t] - TOLERANCE_MW <= mw < aim_mw else _ON_ITS_WAY
    if plan.stores and k < problem.store_columns.stop:
        storage, s = plan.stores.storage, k - len(problem.units)
        cap_mw = (storage.max_discharge_mw if aim_mw > 0 else storage.max_charge_mw)[t, s]
        return "a derate" if abs(abs(mw) - cap_mw) <= TOLERANCE_MW else "its stored energy"
    return "a derate"
