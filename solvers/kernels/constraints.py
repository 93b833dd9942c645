"""How far a schedule meets a constraint, and the constraint that asks for no more than that."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from solvers.problem.arrays import Floats
from solvers.problem.constraints import Constraint, Quantity
from solvers.problem.dispatch import Problem
from solvers.problem.priority import nothing_unmet

Quantities = Mapping[Quantity, Floats]  # each of shape (T, M)


def held_statuses(problem: Problem) -> Quantities:
    online = problem.online
    return {
        Quantity.ONLINE: online.astype(float),
        Quantity.START: problem.starts(online).astype(float),
    }


def totals(constraint: Constraint, quantities: Quantities) -> Floats:
    """(K,): the sum of each row's terms."""
    total = np.zeros(len(constraint.at_least))
    for quantity, (row, cells, weight) in constraint.terms.items():
        total += np.bincount(row, weight * quantities[quantity].ravel()[cells], len(total))
    return total


def lost_with_each(constraint: Constraint, quantities: Quantities) -> Floats:
    """(K, M): what each row loses with each member."""
    lost: Floats = np.sum([quantities[quantity] for quantity in constraint.less_largest], axis=0)
    return lost[constraint.interval]


def reached(constraint: Constraint, quantities: Quantities) -> Floats:
    """(K,): what is compared with `at_least`."""
    total = totals(constraint, quantities)
    if constraint.less_largest:
        total -= lost_with_each(constraint, quantities).max(axis=1)
    return total


def _short_by_interval(constraint: Constraint, quantities: Quantities, count: int) -> Floats:
    short = (constraint.at_least - reached(constraint, quantities)).clip(min=0.0)
    return np.bincount(constraint.interval, short, count).astype(np.float64)


def unmet_of(constraints: Iterable[Constraint], quantities: Quantities, count: int) -> Floats:
    """(priorities, T)"""
    apart = nothing_unmet(count)
    shared = nothing_unmet(count)
    for constraint in constraints:
        if constraint.price is None:
            priority = constraint.kind.priority
            short = _short_by_interval(constraint, quantities, count)
            if constraint.shares_slack:
                shared[priority] = np.maximum(shared[priority], short)
            else:
                apart[priority] += short
    return apart + shared


def penalties_of(constraints: Iterable[Constraint], quantities: Quantities, count: int) -> Floats:
    """(T,): what is paid for those that give way at a price."""
    paid = np.zeros(count)
    for constraint in constraints:
        if constraint.price is not None:
            paid += constraint.price * _short_by_interval(constraint, quantities, count)
    return paid


def relaxed(constraint: Constraint, quantities: Quantities) -> Constraint:
    if constraint.price is not None:
        return constraint
    at_least = np.minimum(constraint.at_least, reached(constraint, quantities))
    return replace(constraint, at_least=at_least)
