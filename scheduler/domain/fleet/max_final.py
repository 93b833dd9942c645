"""The key `max_final_mwh`: the most that a store holds at the end of a horizon."""

from collections.abc import Sequence

import numpy as np

from scheduler.domain.fleet.keys import filled
from scheduler.domain.fleet.store_keys import StoreKeys
from solvers.problem.constraints import Constraint, Quantity, Terms, cells_of
from solvers.problem.dispatch import Problem
from solvers.problem.priority import Kind


def max_final_constraints(stores: Sequence[StoreKeys], problem: Problem) -> list[Constraint]:
    """-e[T - 1, s] >= -max_final_mwh[s]

    A store with inflow has no such row, since it could spill to meet it. Where a horizon that is
    cut short aims higher, that aim is the most.
    """
    if (storage := problem.storage) is None:
        return []
    most_mwh = filled([store.max_final_mwh for store in stores], np.inf)
    most_mwh = np.where(storage.inflow_mw.any(axis=0), np.inf, most_mwh.clip(min=storage.final_mwh))
    if np.isinf(most_mwh).all():
        return []
    count = len(problem.demand_mw)
    last_cells = cells_of(count, len(problem.member_names))[-1, problem.store_columns]
    constraint = Constraint(
        Kind.ABOVE_FINAL_LEVEL,
        names=storage.names,
        interval=np.full(len(stores), count - 1),
        at_least=-most_mwh,
        terms={Quantity.STORED: Terms.of((last_cells, -1))},
    )
    return [constraint]
