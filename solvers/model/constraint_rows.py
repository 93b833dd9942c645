"""Any constraint in the linear model. For each row k that asks for something:

    sum of its terms + s[k] >= at_least[k]

The slack s has the constraint's price, or else its priority if the model is soft. With
`less_largest`, a column holds the sum, so that the row for the loss of each member is short:

    sum of its terms - total[k] = 0
    total[k] - lost[k, i] + s[k] >= at_least[k]

Few of those bind, so a linear programme adds each only once an answer breaks it.
"""

import numpy as np

from solvers.kernels.constraints import lost_with_each, totals
from solvers.kernels.limits import ROUNDING_MW
from solvers.model.linear import LinearModel
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.problem.constraints import Constraint, Terms


class ConstraintRows:
    def __init__(
        self, model: LinearModel, constraint: Constraint, *, is_charged: bool = True
    ) -> None:
        """`is_charged` is as for `LinearModel.constrain`."""
        self._model = model
        self._constraint = constraint
        self._asked = asked = np.flatnonzero(constraint.at_least > -np.inf)
        self._rows = asked  # the model's, once there are any
        self._has_row = np.ones((len(asked), model.members), dtype=np.bool_)
        if not asked.size:
            return
        place = np.full(len(constraint.at_least), -1)
        place[asked] = np.arange(len(asked))
        quantities = {
            quantity: terms._replace(row=place[terms.row]).present()
            for quantity, terms in constraint.terms.items()
        }
        self._slack = self._add_slack()
        unlimited = np.full(len(asked), np.inf)
        if constraint.less_largest:
            self._total = model.add_columns(0.0, -unlimited, unlimited)
            model.constrain(0.0, np.zeros(len(asked)), Terms.of((self._total, -1)), quantities)
            self._has_row[:] = False
            if model.chooses_statuses:
                self._add_losses(~self._has_row)
        else:
            slack = Terms.of((self._slack, 1))
            self._rows = model.constrain(
                constraint.at_least[asked], unlimited, slack, quantities, is_charged=is_charged
            )

    def _add_slack(self) -> Ints:
        model = self._model
        constraint = self._constraint
        intervals = constraint.interval[self._asked]
        if constraint.price is None and constraint.shares_slack:
            return model.shared_slack(constraint.kind.priority)[intervals]
        if constraint.price is None:
            return model.slack_if_soft(constraint.kind.priority, intervals)
        assert model.packed.couplings
        hourly_price = constraint.price / model.packed.couplings.interval_hours
        return model.add_columns(hourly_price, 0.0, np.full(len(self._asked), np.inf))

    def shadow_price(self, row_dual: Floats) -> Floats:
        """(K,): what it would cost to ask for one more of each row. Not with `less_largest`."""
        price = np.zeros(len(self._constraint.at_least))
        price[self._asked] = row_dual[self._rows].clip(min=0.0)
        return price

    def add_broken(self, values: Floats, schedule: Floats) -> bool:
        """Add the rows that an answer breaks, and say whether there was any."""
        if self._has_row.all():
            return False
        constraint = self._constraint
        quantities = self._model.packed.quantities(schedule)
        spare = (totals(constraint, quantities) - constraint.at_least)[self._asked]
        spare += np.where(self._slack >= 0, values[self._slack], 0.0)
        lost = lost_with_each(constraint, quantities)[self._asked]
        is_broken = (lost > spare[:, None] + ROUNDING_MW) & ~self._has_row
        if is_broken.any():
            self._add_losses(is_broken)
        return bool(is_broken.any())

    def _add_losses(self, wanted: Bools) -> None:
        constraint = self._constraint
        k, member = np.nonzero(wanted)
        cells = constraint.interval[self._asked[k]] * self._model.members + member
        self._model.constrain(
            constraint.at_least[self._asked[k]],
            np.full(len(k), np.inf),
            Terms.of((self._total[k], 1), (self._slack[k], 1)),
            dict.fromkeys(constraint.less_largest, Terms.of((cells, -1))),
        )
        self._has_row |= wanted
