"""Finding the prices at which units, each planned alone, come nearest to meeting demand.

This maximises the Lagrangian dual by subgradient steps with momentum.
"""

import numpy as np

from solvers.dispatch.beam.cost_to_go import Choices, list_choices, new_choices, tabulate
from solvers.dispatch.beam.nodes import Nodes
from solvers.dispatch.beam.stored_energy import Energy
from solvers.dispatch.beam.subproblem import (
    Scope,
    Subproblem,
    frame_member,
    new_subproblem,
    price_member,
)
from solvers.kernels.incumbent import Incumbent
from solvers.kernels.packed import FEASIBLE_MW, Packed, linearise
from solvers.kernels.prices import Prices
from solvers.kernels.reserve import held_reserve_mw, usable_reserve_mw
from solvers.problem.arrays import Floats, Ints
from solvers.runtime.deadline import Deadline
from solvers.runtime.jit import is_set, kernel
from solvers.runtime.threads import TASKS, ThreadPool

_MOMENTUM = 0.7
_PATIENCE = 6  # steps without a better value before the step length is halved
_MOST_HALVINGS, _MOST_STEPS = 9, 400
_CELLS_WORTH_A_THREAD = 1000


class Pricing:
    """Losses are taken along their tangent at the schedule that stood when this was made."""

    def __init__(
        self, incumbent: Incumbent, nodes: Nodes, store: Energy, start: Prices, deadline: Deadline
    ) -> None:
        self._incumbent, self._nodes, self._deadline = incumbent, nodes, deadline
        packed, schedule = incumbent.packed, incumbent.schedule
        self._balance = linearise(packed, schedule)
        self._usable_mw = usable_reserve_mw(packed.reserve)
        self._groups = np.array_split(np.arange(schedule.shape[1]), TASKS)
        self._scratch = [
            (new_subproblem(len(schedule), 1, nodes.most, store), new_choices(1))
            for _ in self._groups
        ]
        self._paths, self._of_store = schedule.copy(), _priced_energy(store, schedule)
        self.best, self._best_value = start, -np.inf
        self._point, self._heading = np.array(start), np.zeros((2, len(schedule)))
        self._steps = self._halvings = self._waited = 0
        self.is_settled = False

    def advance(self, steps: int, pool: ThreadPool) -> None:
        for _ in range(steps):
            if self.is_settled:
                return
            prices = Prices(*self._point)
            value = self._value_at(prices, pool)
            if self._deadline.passed:
                return
            self._steps, self._waited = self._steps + 1, self._waited + 1
            if value > self._best_value:
                self.best, self._best_value, self._waited = prices, value, 0
            elif self._waited >= _PATIENCE:
                self._halvings, self._waited = self._halvings + 1, 0
            self._move()

    def _value_at(self, prices: Prices, pool: ThreadPool) -> float:
        packed, (gain, wanted_mw) = self._incumbent.packed, self._balance

        def plan(task: int) -> float:
            units, scratch, stop = self._groups[task], self._scratch[task], self._deadline.flag
            return _plan_alone(packed, self._nodes, prices, gain, units, scratch, self._paths, stop)

        value = sum(pool.each_task(plan, is_long=self._paths.size >= _CELLS_WORTH_A_THREAD))
        return float(
            value - self._of_store + prices.energy @ wanted_mw - prices.reserve @ self._usable_mw
        )

    def _move(self) -> None:
        """The step's length follows from how far the dual is below the best schedule's cost."""
        reserve, room = self._incumbent.packed.reserve, self._incumbent.cost - self._best_value
        missing_mw = reserve.required - held_reserve_mw(reserve, self._paths)
        missing_mw[(reserve.required <= 0) | ((missing_mw < 0) & (self._point[1] == 0))] = 0.0
        slope = np.array([self._balance.lacking_mw(self._paths), missing_mw])
        is_spent = self._halvings > _MOST_HALVINGS or self._steps >= _MOST_STEPS
        self.is_settled = is_spent or room <= 0 or np.abs(slope).max() < FEASIBLE_MW
        if not self.is_settled:
            self._heading = _MOMENTUM * self._heading + (1 - _MOMENTUM) * slope
            scale = max(np.sum(self._heading**2), (1 - _MOMENTUM) ** 2 * np.sum(slope**2))
            self._point = self._point + self._heading * room / 2 ** (self._halvings + 2) / scale
            self._point[1] = np.maximum(self._point[1], 0.0)


def _priced_energy(store: Energy, schedule: Floats) -> float:
    """What `price_member` charges a store for the energy that it uses in this schedule."""
    mw = schedule[:, store.member]
    beyond_mw = (mw - store.idle_mw).clip(min=0.0)
    return float(store.worth @ (store.charged * mw + (store.drawn - store.charged) * beyond_mw))


@kernel
def _plan_alone(
    packed: Packed,
    nodes: Nodes,
    prices: Prices,
    gain: Floats,
    units: Ints,
    scratch: tuple[Subproblem, Choices],
    paths: Floats,
    stop: Ints,
) -> float:
    """Fill `paths` with each unit's most profitable outputs; return their total priced cost."""
    sub, choices = scratch
    scope = Scope(np.int64(0), np.int64(1), len(paths), np.int64(1))  # type: ignore[arg-type]
    j, total = scope.first, 0.0
    for i in units:
        if is_set(stop):
            break
        sub.units[j] = i
        frame_member(packed, paths, sub, scope, j)
        price_member(packed, prices, gain, sub, scope, j)
        tabulate(packed, nodes, sub, scope, j)
        mw = 0.0
        for s in range(scope.span):
            list_choices(packed, nodes, sub, choices, (s, j), mw)
            paths[s, i] = mw = choices.mw[j, 0]
            total += choices.priced[j, 0] - choices.to_go[j, 0]
    return total
