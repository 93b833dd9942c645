"""One store as a member of the beam search.

A state of the beam has a *debt* D: the energy that it has used beyond the current schedule's.
Where it uses Δ MWh more than that schedule in a step,

    walking forward:   D ← kept · D + Δ      and the level after the step is the current one - D
    walking backward:  D ← (D + Δ) / kept    and the level before the step is the current one + D

The level must be within the store's limits at each step, and D must be 0 after the last.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.packed import Packed
from solvers.kernels.reserve import held_reserve_mw
from solvers.kernels.restriction import cover_of
from solvers.problem.arrays import Floats
from solvers.runtime.jit import step

REPAID_MWH = 2e-9


class MovableStore(NamedTuple):
    member: int  # -1 if no store may move
    idle_mw: float
    charged: float  # MWh for each MW, as is the next
    drawn: float
    kept: float
    worth: Floats  # (T,), as are the rest: of a MWh in it
    least_mwh: Floats
    most_mwh: Floats
    known_mw: Floats  # its outputs in some schedule, and its levels there
    known_mwh: Floats

    def levels_mwh(self, schedule: Floats) -> Floats:
        """(T,). Nothing is spilled that was not in the known schedule."""
        level_mwh = self.known_mwh.copy()
        debt_mwh = 0.0
        if self.member >= 0:
            for t, mw in enumerate(schedule[:, self.member].tolist()):
                debt_mwh = debt_mwh * self.kept + used_mwh(self, mw)
                debt_mwh -= used_mwh(self, self.known_mw[t])
                level_mwh[t] -= debt_mwh
        return level_mwh


def no_store(count: int) -> MovableStore:
    return MovableStore(-1, 0.0, 1.0, 1.0, 1.0, *np.zeros((5, count)))


def with_store_freed(
    restricted: Packed, whole: Packed, s: int, feasible: Floats, water_value: Floats | None
) -> tuple[Packed, MovableStore]:
    """Let one store move in a problem that holds them all. It keeps the reserve that is needed."""
    assert whole.couplings
    stores = whole.couplings.stores
    assert stores
    i = stores.columns.start + s
    reserve = restricted.reserve
    idle_mw = stores.idle_mw[s]
    spare_mw = (held_reserve_mw(reserve, feasible) - reserve.required).clip(min=0.0)
    held_mw = (reserve.most[:, i] - spare_mw).clip(min=0.0)
    most_mw = whole.limits.high[:, i] - held_mw
    if cover_of(whole):
        most_mw = np.minimum(most_mw, idle_mw + reserve.required - held_mw)
    low, high = restricted.limits.low.copy(), restricted.limits.high.copy()
    knee, most = reserve.knee.copy(), reserve.most.copy()
    low[:, i], high[:, i] = whole.limits.low[:, i], np.maximum(most_mw, feasible[:, i])
    knee[:, i], most[:, i] = np.inf, held_mw
    backing_mwh = stores.min_mwh[s] + held_mw / stores.lasting[s]
    store = MovableStore(
        member=i,
        idle_mw=float(idle_mw),
        charged=float(stores.flow.charged[0, s]),
        drawn=float(stores.flow.drawn[0, s]),
        kept=float(stores.flow.kept[0, s]),
        worth=np.zeros(len(feasible)) if water_value is None else water_value[:, s].copy(),
        least_mwh=np.where(held_mw > 0, backing_mwh, stores.least_mwh[:, s]),
        most_mwh=stores.most_mwh[:, s].copy(),
        known_mw=feasible[:, i].copy(),
        known_mwh=stores.levels_mwh(feasible)[:, s].copy(),
    )
    limits = restricted.limits._replace(low=low, high=high)
    reserve = reserve._replace(knee=knee, most=most)
    return restricted._replace(limits=limits, reserve=reserve), store


class DebtRule(NamedTuple):
    """How a step's debt follows from the store's output: carried + scale · used, within limits."""

    j: int  # the store's place among the members, or -1
    carried_mwh: float
    scale: float
    least_mwh: float
    most_mwh: float
    worth: float


@step
def used_mwh(store: MovableStore, mw: float) -> float:
    return (mw - store.idle_mw) * (store.drawn if mw > store.idle_mw else store.charged)


@step
def debt_rule_at(
    store: MovableStore,
    level_mwh: Floats,
    at: tuple[int, int, int],
    is_last: bool,
    present_mw: float,
    debt_mwh: float,
) -> DebtRule:
    """`at` is the member, the interval and the walk's direction."""
    j, t, direction = at
    scale = 1.0 if direction > 0 else 1.0 / store.kept
    carried_mwh = debt_mwh * (store.kept if direction > 0 else scale)
    carried_mwh -= scale * used_mwh(store, present_mw)
    if is_last:
        least = most = 0.0
    elif direction > 0:
        least, most = level_mwh[t] - store.most_mwh[t], level_mwh[t] - store.least_mwh[t]
    else:
        least = store.least_mwh[t - 1] - level_mwh[t - 1]
        most = store.most_mwh[t - 1] - level_mwh[t - 1]
    return DebtRule(j, carried_mwh, scale, min(least, 0.0), max(most, 0.0), store.worth[t])


@step
def output_for(store: MovableStore, debt_rule: DebtRule, debt_mwh: float) -> float:
    """The output that leaves this debt."""
    mwh = (debt_mwh - debt_rule.carried_mwh) / debt_rule.scale
    return store.idle_mw + mwh / (store.drawn if mwh > 0 else store.charged)
