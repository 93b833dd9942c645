"""Choosing the bound that suits a problem."""

from solvers.arrays import Floats, Ints
from solvers.bounds.branching import Branching
from solvers.bounds.paths import raise_to_paths
from solvers.bounds.relaxation import cell_floors, eigenvalue_range, relax, with_ramp_prices
from solvers.bounds.stretches import Stretches
from solvers.convex.programme import Answer
from solvers.crew import Crew
from solvers.model import Model
from solvers.prices import Prices


class Prover:
    """Each bound is on `search_cost`, and holds whatever prices and schedule it is given."""

    def __init__(self, model: Model, stretches: Stretches) -> None:
        self._model, self._stretches = model, stretches
        self._spread = eigenvalue_range(model.kron)

    def by_programme(self, answer: Answer, schedule: Floats) -> float:
        """Quick, and exact at the optimum of a convex problem."""
        relaxation = relax(self._model, answer.prices, schedule, self._spread)
        relaxation = with_ramp_prices(self._model, relaxation, answer.ramp_price)
        floors = cell_floors(self._model, self._stretches, relaxation)
        return float(floors.sum() + relaxation.constant.sum())

    def by_paths(self, prices: Prices, schedule: Floats, crew: Crew, stop: Ints) -> float:
        """Tighter where ramp limits meet costs that are not convex."""
        relaxation = relax(self._model, prices, schedule, self._spread)
        floors = cell_floors(self._model, self._stretches, relaxation)
        totals = raise_to_paths(self._model, self._stretches, relaxation, floors, crew, stop)
        return float(totals.sum() + relaxation.constant.sum())

    def by_branching(self, prices: Prices, schedule: Floats) -> Branching:
        """Ignores ramp limits between intervals, and in time is exact without them."""
        relaxation = relax(self._model, prices, schedule, self._spread)
        floors = cell_floors(self._model, self._stretches, relaxation)
        start = prices, schedule, floors.sum(axis=1) + relaxation.constant
        return Branching(self._model, self._stretches, self._spread, start)
