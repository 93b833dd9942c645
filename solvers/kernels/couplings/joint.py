"""All of a problem's couplings: stored energy, lines, and the constraints on its dispatch.

Only the linear model holds them. A search is given a restricted problem in which they cannot
break, or else its schedule is checked here.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from solvers.kernels.constraints import Quantities, relaxed
from solvers.kernels.couplings.lines import FEASIBLE_FLOW_MW, Lines
from solvers.kernels.couplings.stored_energy import Stores
from solvers.kernels.reserve import Reserve, each_held_mw
from solvers.problem.arrays import Floats
from solvers.problem.constraints import Constraint, Quantity
from solvers.problem.features import Feature
from solvers.problem.priority import Priority


@dataclass(frozen=True, eq=False)
class Couplings:
    idle_mw: Floats  # (M,): the output that stands for a setpoint of 0
    interval_hours: float
    stores: Stores | None
    lines: Lines | None
    constraints: tuple[Constraint, ...]
    statuses: Quantities = field(default_factory=dict)  # as they are held

    def with_lines(self, **changes: Any) -> Self:
        return replace(self, lines=self.lines and replace(self.lines, **changes))

    def without(self, features: Feature) -> Self:
        """Without the constraints that have any of these forms."""
        kept = [limit for limit in self.constraints if limit.feature not in features]
        return replace(self, constraints=tuple(kept))

    def constraint(self, form: Feature) -> Constraint | None:
        """Of a form that a problem has only once."""
        return next((limit for limit in self.constraints if limit.feature == form), None)

    def quantities(self, reserve: Reserve, schedule: Floats) -> Quantities:
        held_mw = each_held_mw(reserve, schedule)
        stored_mwh = np.zeros_like(schedule)
        if stores := self.stores:
            columns = stores.columns
            stored_mwh[:, columns] = level_mwh = stores.levels_mwh(schedule)
            held_mw[:, columns] = np.minimum(held_mw[:, columns], stores.backed_mw(level_mwh))
        return {
            **self.statuses,
            Quantity.SETPOINT: schedule - self.idle_mw,
            Quantity.RESERVE: held_mw,
            Quantity.STORED: stored_mwh,
        }

    def add_unmet(self, unmet: Floats, schedule: Floats, surplus_mw: Floats) -> None:
        """Of the balance, stores and lines. `surplus_mw` is that of the whole fleet."""
        imbalance_mw = np.abs(surplus_mw)
        if self.stores:
            self.stores.add_unmet(unmet, schedule)
        if self.lines:
            flows = self.lines.flows(schedule)
            unmet[Priority.LINE] += _total_mw(flows.over_mw)
            unmet[Priority.CONTINGENCY] += _total_mw(flows.over_after_loss_mw)
            shed_mw = self.lines.shed_mw.sum(axis=1)
            of_main_mw = surplus_mw + shed_mw - flows.cut_off_mw.sum(axis=1)
            imbalance_mw = shed_mw + np.abs(of_main_mw) + np.abs(flows.cut_off_mw).sum(axis=1)
        unmet[Priority.BALANCE] += imbalance_mw

    def relaxed(self, schedule: Floats, quantities: Quantities) -> Self:
        """Limits that ask for only what `schedule` meets."""
        return replace(
            self,
            stores=self.stores and self.stores.relaxed(schedule),
            lines=self.lines and self.lines.relaxed(self.lines.flows(schedule)),
            constraints=tuple(relaxed(limit, quantities) for limit in self.constraints),
        )


def _total_mw(over_mw: Floats) -> Floats:
    total: Floats = np.where(over_mw > FEASIBLE_FLOW_MW, over_mw, 0.0).sum(axis=1)
    return total
