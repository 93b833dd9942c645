"""What starts and stops cost, on the scale of the searches: a sum of costs per hour."""

from typing import NamedTuple

import numpy as np

from solvers.commitment.statuses.rules import Rules
from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.problem.switching import SOON_HOURS


class StartCosts(NamedTuple):
    after_steps: Floats  # (N, T): of a start after so many intervals off
    first: Floats  # (N, T): of a start in each interval, for a unit off since before the horizon
    stop: Floats  # (N,), as are the rest
    cheapest: Floats
    dearest: Floats
    rises: Bools  # whether a colder start is never cheaper


def tabulate_start_costs(problem: Problem, lasted_hours: Floats) -> StartCosts:
    hours = np.arange(len(problem.demand_mw)) * problem.interval_hours
    table = np.zeros((2, len(problem.units), len(hours)))
    for i, unit in enumerate(problem.units):
        if unit.switching and unit.switching.start_costs:
            after_hours, cost = np.array(unit.switching.start_costs).T
            off_hours = np.array([hours, hours + lasted_hours[i]]) + SOON_HOURS
            table[:, i] = cost[np.searchsorted(after_hours[1:], off_hours, side="right")]
    stop = np.array([unit.switching.stop_cost if unit.switching else 0.0 for unit in problem.units])
    table /= problem.interval_hours
    return StartCosts(
        after_steps=table[0],
        first=table[1],
        stop=stop / problem.interval_hours,
        cheapest=table.min(axis=(0, 2)),
        dearest=table.max(axis=(0, 2)),
        rises=np.asarray((np.diff(table[0]) >= 0).all(axis=1)),
    )


def switching_cost(costs: StartCosts, rules: Rules, online: Bools) -> Floats:
    """(T,). An outage is no stop."""
    count = online.shape[1]
    initially_on = np.where(np.isnan(rules.was_on), online[:, 0], rules.was_on == 1)
    was_on = np.column_stack([initially_on, online[:, :-1]])
    stops = was_on & ~online & ~rules.out
    off_since = np.maximum.accumulate(np.where(online, np.arange(1, count + 1), 0), axis=1)
    i, t = np.nonzero(online & ~was_on)
    since = np.where(t > 0, off_since[i, t - 1], 0)
    has_run = (since > 0) | (rules.was_on[i] == 1)
    start_cost = np.where(has_run, costs.after_steps[i, t - since], costs.first[i, t])
    total: Floats = np.bincount(t, start_cost, count) + costs.stop @ stops
    return total
