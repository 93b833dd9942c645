"""The limits that only a linear programme holds: stored energy, lines, and cover for the largest.

Kernels know of none of them. A search is given a narrower problem in which they cannot break, or
else its schedule is checked here.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from solvers.kernels.couplings.lines import FEASIBLE_FLOW_MW, Lines
from solvers.kernels.couplings.stored_energy import Stores
from solvers.kernels.reserve import Reserve, each_held_mw
from solvers.problem.arrays import Floats
from solvers.problem.priority import Priority, nothing_unmet


class Held(NamedTuple):
    each_mw: Floats  # (T, M)
    required_mw: Floats  # (T,): with what covering the largest takes
    largest_mw: Floats  # (T,): the most that one member gives and holds together


@dataclass(frozen=True, eq=False)
class Couplings:
    idle_mw: Floats  # (M,): the output that stands for a setpoint of 0
    stores: Stores | None
    lines: Lines | None
    uncovered_mw: Floats | None  # (T,): what is conceded, if reserve must cover the largest

    def with_lines(self, **changes: object) -> Self:
        return replace(self, lines=self.lines and replace(self.lines, **changes))  # type: ignore[arg-type]

    def levels_mwh(self, schedule: Floats) -> Floats:
        stores = self.stores
        return stores.walk(stores.setpoints_mw(schedule))[1] if stores else schedule[:, :0]

    def held(self, reserve: Reserve, schedule: Floats) -> Held:
        each_mw = each_held_mw(reserve, schedule)
        if stores := self.stores:
            backed_mw = stores.backed_mw(self.levels_mwh(schedule))
            each_mw[:, stores.columns] = np.minimum(each_mw[:, stores.columns], backed_mw)
        largest_mw, required_mw = (schedule - self.idle_mw + each_mw).max(axis=1), reserve.required
        if self.uncovered_mw is not None:
            required_mw = np.maximum(required_mw, largest_mw - self.uncovered_mw)
        return Held(each_mw, required_mw, largest_mw)

    def unmet(self, reserve: Reserve, schedule: Floats, surplus_mw: Floats) -> Floats:
        """`surplus_mw` is what the whole fleet delivers beyond the demand."""
        unmet, held = nothing_unmet(len(schedule)), self.held(reserve, schedule)
        unmet[Priority.BALANCE] = np.abs(surplus_mw)
        unmet[Priority.RESERVE] = held.required_mw - held.each_mw.sum(axis=1)
        if stores := self.stores:
            wish_mw = stores.setpoints_mw(schedule)
            given_mw, level_mwh = stores.walk(wish_mw)
            # A setpoint that a store cannot follow is graver than anything that may give way.
            unmet[Priority.OVERLOAD] = np.abs(given_mw - wish_mw).sum(axis=1)
            unmet[Priority.STORE_LIMITS] = stores.outside_mwh(level_mwh).sum(axis=1)
            reached_mwh = np.maximum(level_mwh[-1], stores.min_mwh)
            unmet[Priority.FINAL_LEVEL, -1] = (stores.final_mwh - reached_mwh).clip(min=0.0).sum()
        if lines := self.lines:
            flows, shed_mw = lines.flows(schedule), lines.shed_mw.sum(axis=1)
            unmet[Priority.OVERLOAD] += _total_mw(flows.over_mw)
            unmet[Priority.CONTINGENCY] = _total_mw(flows.over_after_loss_mw)
            of_main_mw = surplus_mw + shed_mw - flows.cut_off_mw.sum(axis=1)
            unmet[Priority.BALANCE] = (
                shed_mw + np.abs(of_main_mw) + np.abs(flows.cut_off_mw).sum(axis=1)
            )
        return unmet

    def relaxed(self, reserve: Reserve, schedule: Floats) -> Self:
        """Limits that ask for only what `schedule` meets."""
        held, uncovered_mw = self.held(reserve, schedule), self.uncovered_mw
        if uncovered_mw is not None:
            uncovered_mw = np.maximum(uncovered_mw, held.largest_mw - held.each_mw.sum(axis=1))
        return replace(
            self,
            stores=self.stores and self.stores.relaxed(self.levels_mwh(schedule)),
            lines=self.lines and self.lines.relaxed(self.lines.flows(schedule)),
            uncovered_mw=uncovered_mw,
        )


def _total_mw(over_mw: Floats) -> Floats:
    total: Floats = np.where(over_mw > FEASIBLE_FLOW_MW, over_mw, 0.0).sum(axis=1)
    return total
