"""All that ties a problem's members together in a model, besides the balance."""

import weakref
from collections.abc import Sequence

from solvers.kernels.prices import Prices
from solvers.model.constraint_rows import ConstraintRows
from solvers.model.line_rows import LineRows
from solvers.model.linear import LinearModel
from solvers.model.store_rows import StoreRows
from solvers.problem.arrays import Floats
from solvers.problem.constraints import Constraint


class CouplingRows:
    def __init__(self, model: LinearModel, on_statuses: Sequence[Constraint] = ()) -> None:
        # The model owns this, and a cycle of references would keep HiGHS's memory for long.
        self._model = model = weakref.proxy(model)
        couplings = model.packed.couplings
        reserve, *others = model.packed.constraints
        self._reserve = ConstraintRows(model, reserve, is_charged=False)  # it is in `prices`
        self.stores = StoreRows(model, couplings.stores) if couplings and couplings.stores else None
        self.lines = LineRows(model, couplings.lines) if couplings and couplings.lines else None
        self._constraints = [ConstraintRows(model, limit) for limit in (*others, *on_statuses)]

    def prices(self, row_dual: Floats) -> Prices:
        return Prices(row_dual[self._model.balance_rows], self._reserve.shadow_price(row_dual))

    def add_broken(self, values: Floats, schedule: Floats) -> bool:
        """Add the rows that an answer breaks, and say whether there was any."""
        blocks = [block for block in (self.lines, *self._constraints) if block]
        added = [block.add_broken(values, schedule) for block in blocks]
        return any(added)
