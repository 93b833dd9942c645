"""Verifying starts and stops: what they cost, and whether each came too soon."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.problem.switching import SOON_HOURS, Switching
from solvers.problem.verdict import TOLERANCE_MW, Kind, Violation


class _Change(NamedTuple):
    t: int
    is_start: bool
    after_hours: float  # in the state that it leaves


def judge_switching(problem: Problem, mw: Floats, told: Bools) -> tuple[Floats, list[Violation]]:
    """The cost of starts and stops in each interval, and the rules that they break."""
    cost, violations = np.zeros(len(mw)), list[Violation]()
    if (statuses := problem.statuses) is None:
        return cost, violations
    online = told & ~problem.out
    changes = online != problem.online_before(online)
    lasted_hours = np.where(np.isnan(problem.was_on), math.inf, statuses.lasted_hours)
    before_mw = np.vstack([np.nan_to_num(problem.initial_mw), mw[:-1]])
    for i, unit in enumerate(problem.units):
        if (own := unit.switching) is None:
            continue
        idles_on_outage = told[:, i] & problem.out[:, i] & (mw[:, i] <= TOLERANCE_MW)
        broken = [(int(t), Kind.ON_OUTAGE) for t in np.flatnonzero(idles_on_outage)]
        for t, is_start, hours in _changes(problem, changes[:, i], online[:, i], lasted_hours[i]):
            if is_start:
                cost[t] += start_cost_after(own, hours)
                broken += [(t, Kind.MIN_DOWN)] * (hours < own.min_down_hours - SOON_HOURS)
                broken += [(t, Kind.START_NOTICE)] * (not statuses.may_start[t, i])
            elif not problem.out[t, i]:
                cost[t] += own.stop_cost
                broken += [(t, Kind.MIN_UP)] * (hours < own.min_up_hours - SOON_HOURS)
        violations += [
            Violation(t, unit.name, kind, float(max(mw[t, i], before_mw[t, i], unit.min_mw)))
            for t, kind in broken
        ]
    return cost, violations


def _changes(problem: Problem, changes: Bools, online: Bools, hours: float) -> Iterator[_Change]:
    """Of one unit, which has been as it is for so many hours when the horizon begins."""
    since = 0
    for t in map(int, np.flatnonzero(changes)):
        yield _Change(t, bool(online[t]), float(hours + (t - since) * problem.interval_hours))
        since, hours = t, 0.0


def start_cost_after(switching: Switching, hours_off: float) -> float:
    """That of the last pair whose hours have passed, or else of the first."""
    for hours, cost in reversed(switching.start_costs):
        if hours <= hours_off + SOON_HOURS:
            return cost
    return switching.start_costs[0][1] if switching.start_costs else 0.0
