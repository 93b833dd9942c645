"""Finding the prices at which units, each planned alone, come nearest to meeting demand.

This maximises the Lagrangian dual by subgradient steps with momentum.
"""

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.crew import LANES, Crew
from solvers.deadline import Deadline
from solvers.jit import is_set, kernel
from solvers.losses import tangent
from solvers.model import FEASIBLE_MW, Model, held_reserve_mw
from solvers.prices import Prices
from solvers.refine.nodes import Nodes
from solvers.refine.outlook import Choices, list_choices, new_choices, tabulate
from solvers.refine.part import Part, Scope, frame_member, new_part, price_member
from solvers.standing import Standing

_MOMENTUM = 0.7
_PATIENCE = 6  # steps without a better value before the step length is halved
_MOST_HALVINGS, _MOST_STEPS = 9, 400
_CELLS_WORTH_A_THREAD = 1000


class Pricing:
    """Losses are taken along their tangent at the schedule that stood when this was made."""

    def __init__(self, standing: Standing, nodes: Nodes, start: Prices, deadline: Deadline) -> None:
        self._standing, self._nodes, self._deadline = standing, nodes, deadline
        model, schedule = standing.model, standing.schedule
        self._gain, delivered_mw = tangent(model.kron, schedule)
        self._wanted_mw = model.demand_mw - delivered_mw + (self._gain * schedule).sum(axis=1)
        self._usable_mw = model.reserve.most.sum(axis=1) - model.reserve.required
        self._hands = np.array_split(np.arange(schedule.shape[1]), LANES)
        self._scratch = [
            (new_part(len(schedule), 1, nodes.most), new_choices(1)) for _ in self._hands
        ]
        self._paths = schedule.copy()
        self.best, self._best_value = start, -np.inf
        self._point, self._heading = np.array(start), np.zeros((2, len(schedule)))
        self._steps = self._halvings = self._waited = 0
        self.is_settled = False

    def advance(self, steps: int, crew: Crew) -> None:
        for _ in range(steps):
            if self.is_settled:
                return
            prices = Prices(*self._point)
            value = self._value_at(prices, crew)
            if self._deadline.passed:
                return
            self._steps, self._waited = self._steps + 1, self._waited + 1
            if value > self._best_value:
                self.best, self._best_value, self._waited = prices, value, 0
            elif self._waited >= _PATIENCE:
                self._halvings, self._waited = self._halvings + 1, 0
            self._move()

    def _value_at(self, prices: Prices, crew: Crew) -> float:
        def plan(lane: int) -> float:
            shared = self._standing.model, self._nodes, prices, self._gain
            own = self._hands[lane], self._scratch[lane]
            return _plan_alone(*shared, *own, self._paths, self._deadline.flag)

        value = sum(crew.each_lane(plan, is_long=self._paths.size >= _CELLS_WORTH_A_THREAD))
        return float(value + prices.energy @ self._wanted_mw - prices.reserve @ self._usable_mw)

    def _move(self) -> None:
        """The step's length follows from how far the dual is below the best schedule's cost."""
        reserve, room = self._standing.model.reserve, self._standing.cost - self._best_value
        missing_mw = reserve.required - held_reserve_mw(reserve, self._paths)
        missing_mw[(reserve.required <= 0) | ((missing_mw < 0) & (self._point[1] == 0))] = 0.0
        slope = np.array([self._wanted_mw - (self._gain * self._paths).sum(axis=1), missing_mw])
        is_spent = self._halvings > _MOST_HALVINGS or self._steps >= _MOST_STEPS
        self.is_settled = is_spent or room <= 0 or np.abs(slope).max() < FEASIBLE_MW
        if not self.is_settled:
            self._heading = _MOMENTUM * self._heading + (1 - _MOMENTUM) * slope
            scale = max(np.sum(self._heading**2), (1 - _MOMENTUM) ** 2 * np.sum(slope**2))
            self._point = self._point + self._heading * room / 2 ** (self._halvings + 2) / scale
            self._point[1] = np.maximum(self._point[1], 0.0)


@kernel
def _plan_alone(
    model: Model,
    nodes: Nodes,
    prices: Prices,
    gain: Floats,
    units: Ints,
    scratch: tuple[Part, Choices],
    paths: Floats,
    stop: Ints,
) -> float:
    """Fill `paths` with each unit's most profitable outputs; return their total priced cost."""
    part, choices = scratch
    scope = Scope(np.int64(0), np.int64(1), len(paths), np.int64(1))  # type: ignore[arg-type]
    j, total = scope.first, 0.0
    for i in units:
        if is_set(stop):
            break
        part.units[j] = i
        frame_member(model, paths, part, scope, j)
        price_member(model, prices, gain, part, scope, j)
        tabulate(model, nodes, part, scope, j)
        mw = 0.0
        for s in range(scope.span):
            list_choices(model, nodes, part, choices, (s, j), mw)
            paths[s, i] = mw = choices.mw[j, 0]
            total += choices.priced[j, 0] - choices.to_go[j, 0]
    return total
