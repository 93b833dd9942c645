"""Notices for pins that a member's own limits keep it from. None of these is a violation."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import groupby
from operator import itemgetter

import numpy as np

import solvers
from scheduler.domain.calendar.times import iso
from scheduler.domain.records.inputs import History, Notice
from scheduler.planning.inputs.unknown import unknown_names
from scheduler.planning.members.kind import ON_ITS_WAY
from scheduler.planning.members.kinds import kind_at
from scheduler.planning.plan import Plan
from solvers.problem.arrays import Floats
from solvers.problem.verdict import TOLERANCE_MW


def pin_notices(plan: Plan, history: History) -> list[Notice]:
    problem = plan.uncapped_problem
    named = [pin.subject for pin in history.pins if pin.holds_until > plan.demand[0].start]
    notices = unknown_names("unknown_unit", "pin", named, problem.member_names, "in the fleet")
    if (pinned_mw := problem.pinned_mw) is None:
        return notices
    trajectory_mw = solvers.find_trajectories(problem, pinned_mw).mw
    for k in np.flatnonzero(~np.isnan(pinned_mw).all(axis=0)).tolist():
        for pin_mw, group in groupby(enumerate(pinned_mw[:, k].tolist()), key=itemgetter(1)):
            if not np.isnan(pin_mw):
                notices += _of_pin(plan, k, pin_mw, [t for t, _ in group], trajectory_mw[:, k])
    return notices


def _of_pin(
    plan: Plan, k: int, pin_mw: float, intervals: Sequence[int], trajectory_mw: Floats
) -> Iterator[Notice]:
    problem = plan.uncapped_problem
    starts = plan.starts
    name = problem.member_names[k]
    kind, i = kind_at(problem, k)
    aim_mw = kind.allowed_mw(problem, i, pin_mw)
    pinned = f"{name!r} is pinned at {pin_mw:g} MW"
    if abs(aim_mw - pin_mw) > TOLERANCE_MW:
        message = f"{pinned}, which the fleet file does not allow, so {aim_mw:g} MW stands for that"
        yield Notice("pin_not_allowed", message, starts[intervals[0]], name)
    obstacles = kind.pin_obstacles(problem, i, aim_mw, trajectory_mw)
    is_there = np.abs(trajectory_mw - aim_mw) <= TOLERANCE_MW
    first_with_cause: dict[str, int] = {}
    for t in intervals:
        if not is_there[t]:
            first_with_cause.setdefault("an outage" if plan.is_out[t, k] else obstacles[t], t)
    for cause, t in first_with_cause.items():
        if cause == ON_ITS_WAY:
            there = next((starts[s] for s in intervals if s > t and is_there[s]), None)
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
