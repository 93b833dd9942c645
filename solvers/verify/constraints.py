"""Verifying a constraint, by arithmetic that no search shares."""

from collections.abc import Mapping, Sequence

import numpy as np

from solvers.problem.arrays import Floats
from solvers.problem.constraints import Constraint, Quantity
from solvers.problem.verdict import TOLERANCE_MW, Violation


def judge_constraint(
    constraint: Constraint, quantities: Mapping[Quantity, Floats], members: Sequence[str]
) -> tuple[Floats, list[Violation]]:
    """What it costs in each interval, and its violations. Each quantity has the shape (T, M)."""
    lacking = constraint.at_least.copy()
    for quantity, terms in constraint.terms.items():
        t, member = np.divmod(terms.at, len(members))
        np.subtract.at(lacking, terms.row, terms.weight * quantities[quantity][t, member])
    by_loss = lacking[:, None]  # a column for each member that may be lost, or else just one
    for quantity in constraint.less_largest:
        by_loss = by_loss + quantities[quantity][constraint.interval]
    paid = np.zeros(len(quantities[Quantity.SETPOINT]))
    if constraint.price is not None:
        np.add.at(paid, constraint.interval, constraint.price * by_loss.max(axis=1).clip(min=0.0))
        return paid, []
    return paid, [
        Violation(
            interval=int(constraint.interval[k]),
            unit=members[i] if constraint.less_largest else constraint.names[k],
            kind=constraint.kind,
            amount_mw=float(by_loss[k, i]),
        )
        for k, i in np.argwhere(by_loss > TOLERANCE_MW)
    ]
