"""Finding the prices at which units, each planned alone, come nearest to meeting demand.

This maximises the Lagrangian dual, over energy prices λ and reserve prices μ ≥ 0:

    L(λ, μ) = Σ_i (least priced cost of unit i's path) + λ · wanted_mw - μ · usable_mw

The subgradient g is the demand and the reserve that those paths leave unmet. With momentum m:

    heading ← m · heading + (1 - m) · g
    (λ, μ) += heading · (best cost - best L) / (2^(halvings + 2) · max(|heading|, (1 - m) |g|)²)
"""

import numpy as np

from solvers.dispatch.beam.cost_to_go import Choices, list_choices, new_choices, tabulate
from solvers.dispatch.beam.nodes import Nodes
from solvers.dispatch.beam.stored_energy import MovableStore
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
_MOST_HALVINGS = 9
_MOST_STEPS = 400
_CELLS_WORTH_A_THREAD = 1000


class Pricing:
    """Losses are taken along their tangent at the schedule that stood when this was made."""

    def __init__(
        self,
        incumbent: Incumbent,
        nodes: Nodes,
        store: MovableStore,
        start: Prices,
        deadline: Deadline,
    ) -> None:
        self._incumbent = incumbent
        self._nodes = nodes
        self._deadline = deadline
        packed = incumbent.packed
        schedule = incumbent.schedule
        self._balance = linearise(packed, schedule)
        self._usable_mw = usable_reserve_mw(packed.reserve)
        self._groups = np.array_split(np.arange(schedule.shape[1]), TASKS)
        self._scratch = [
            (new_subproblem(len(schedule), 1, nodes.most, store), new_choices(1))
            for _ in self._groups
        ]
        self._paths = schedule.copy()
        self._store_charge = _priced_energy(store, schedule)
        self.best, self._best_value = start, -np.inf
        self._point = np.array(start)
        self._heading = np.zeros((2, len(schedule)))
        self._steps = self._halvings = self._waited = 0
        self.is_settled = False

    def advance(self, steps: int, threads: ThreadPool) -> None:
        for _ in range(steps):
            if self.is_settled:
                return
            prices = Prices(*self._point)
            value = self._value_at(prices, threads)
            if self._deadline.passed:
                return
            self._steps += 1
            self._waited += 1
            if value > self._best_value:
                self.best = prices
                self._best_value = value
                self._waited = 0
            elif self._waited >= _PATIENCE:
                self._halvings += 1
                self._waited = 0
            self._move()

    def _value_at(self, prices: Prices, threads: ThreadPool) -> float:
        packed = self._incumbent.packed
        gain, wanted_mw = self._balance
        stop = self._deadline.flag

        def plan(task: int) -> float:
            units = self._groups[task]
            scratch = self._scratch[task]
            return _plan_alone(packed, self._nodes, prices, gain, units, scratch, self._paths, stop)

        value = sum(threads.each_task(plan, is_long=self._paths.size >= _CELLS_WORTH_A_THREAD))
        value -= self._store_charge
        return float(value + prices.energy @ wanted_mw - prices.reserve @ self._usable_mw)

    def _move(self) -> None:
        reserve = self._incumbent.packed.reserve
        gap = self._incumbent.cost - self._best_value
        missing_mw = reserve.required - held_reserve_mw(reserve, self._paths)
        missing_mw[(reserve.required <= 0) | ((missing_mw < 0) & (self._point[1] == 0))] = 0.0
        slope = np.array([self._balance.lacking_mw(self._paths), missing_mw])
        is_spent = self._halvings > _MOST_HALVINGS or self._steps >= _MOST_STEPS
        self.is_settled = is_spent or gap <= 0 or np.abs(slope).max() < FEASIBLE_MW
        if not self.is_settled:
            self._heading = _MOMENTUM * self._heading + (1 - _MOMENTUM) * slope
            scale = max(np.sum(self._heading**2), (1 - _MOMENTUM) ** 2 * np.sum(slope**2))
            self._point = self._point + self._heading * gap / 2 ** (self._halvings + 2) / scale
            self._point[1] = np.maximum(self._point[1], 0.0)


def _priced_energy(store: MovableStore, schedule: Floats) -> float:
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
    # Literal numbers would have types of their own, and compile each step a second time.
    scope = Scope(np.int64(0), np.int64(1), len(paths), np.int64(1))  # type: ignore[arg-type]
    j = scope.first  # 0, the only member
    total = 0.0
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
