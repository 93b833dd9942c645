"""Verifying starts and stops: what they cost, and whether each came too soon."""

import math

import numpy as np

from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.problem.priority import Kind
from solvers.problem.switching import SOON_HOURS, Switching
from solvers.problem.verdict import TOLERANCE_MW, Violation


def judge_switching(
    problem: Problem, mw: Floats, commanded_on: Bools
) -> tuple[Floats, list[Violation]]:
    """The cost of starts and stops in each interval, and the rules that they break."""
    cost = np.zeros(len(mw))
    violations = list[Violation]()
    if (statuses := problem.statuses) is None:
        return cost, violations
    online = commanded_on & ~problem.out
    changes = online != problem.online_before(online)
    lasted_hours = np.where(np.isnan(problem.was_on), math.inf, statuses.lasted_hours)
    before_mw = np.vstack([np.nan_to_num(problem.initial_mw), mw[:-1]])
    for i, unit in enumerate(problem.units):
        if (switching := unit.switching) is None:
            continue
        idles_on_outage = commanded_on[:, i] & problem.out[:, i] & (mw[:, i] <= TOLERANCE_MW)
        broken = [(int(t), Kind.ON_OUTAGE) for t in np.flatnonzero(idles_on_outage)]
        since = 0
        hours = lasted_hours[i]  # in the status that it leaves
        for t in np.flatnonzero(changes[:, i]).tolist():
            hours += (t - since) * problem.interval_hours
            if online[t, i]:
                cost[t] += start_cost_after(switching, hours)
                if hours < switching.min_down_hours - SOON_HOURS:
                    broken.append((t, Kind.MIN_DOWN))
                if not statuses.may_start[t, i]:
                    broken.append((t, Kind.START_NOTICE))
            elif not problem.out[t, i]:
                cost[t] += switching.stop_cost
                if hours < switching.min_up_hours - SOON_HOURS:
                    broken.append((t, Kind.MIN_UP))
            since = t
            hours = 0.0
        violations += [
            Violation(t, unit.name, kind, float(max(mw[t, i], before_mw[t, i], unit.min_mw)))
            for t, kind in broken
        ]
    return cost, violations


def start_cost_after(switching: Switching, hours_off: float) -> float:
    """That of the last pair whose hours have passed, or else of the first."""
    for hours, cost in reversed(switching.start_costs):
        if hours <= hours_off + SOON_HOURS:
            return cost
    return switching.start_costs[0][1] if switching.start_costs else 0.0
