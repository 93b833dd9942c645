"""Refinement from start to end: prices, searches, polish and bounds, until it is time to stop.

Nothing here depends on the clock but the deadline, so a seed and a number of rounds decide it.
"""

import math
from collections.abc import Sequence

from solvers.arrays import Floats
from solvers.bounds.branching import Branching
from solvers.bounds.prover import Prover
from solvers.convex.descent import descend
from solvers.convex.pieces import knots_of
from solvers.crew import Crew
from solvers.deadline import Deadline
from solvers.limits import linked
from solvers.options import Options
from solvers.prices import Prices
from solvers.problem import Unit
from solvers.refine.lanes import Lanes
from solvers.refine.nodes import build_nodes
from solvers.refine.pricing import Pricing
from solvers.refine.splice import splice
from solvers.repair import sweep
from solvers.solution import Stop
from solvers.standing import Standing

_FIRST_PRICE_STEPS, _LATER_PRICE_STEPS, _STEPPED_CELLS = 30, 15, 2400  # fewer if there are more
_BOXES_A_ROUND = 200
_POLISH_SHARE, _POLISH_WORK_A_CELL = 0.1, 20_000  # the search that must come before a polish
_PATIENCE_WORK, _LEAST_PATIENCE = 100_000_000, 20  # idle work a lane, and idle rounds, to stall
_SIGNIFICANT, _NEGLIGIBLE = 1e-6, 1e-9  # of the cost
_SIGNIFICANT_NARROWING = 0.9  # of the gap


class Refinement:
    def __init__(
        self,
        standing: Standing,
        prover: Prover,
        units: Sequence[Unit],
        start: tuple[Floats, Prices],
        options: Options,
        deadline: Deadline,
    ) -> None:
        """`start` is the guide, from which a stuck search begins afresh, and the first prices."""
        guide, prices = start
        self._standing, self._prover, self._units = standing, prover, units
        self._options, self._deadline = options, deadline
        nodes = build_nodes(standing.model, units)
        self.pricing = Pricing(standing, nodes, prices, deadline)
        self._lanes = Lanes(standing, nodes, guide, options.seed, deadline)
        stands_alone = not linked(standing.model.limits).any()
        self._branching = prover.by_branching(prices, standing.schedule) if stands_alone else None
        self._proven_prices: Prices | None = None
        self._polished_cost = math.inf
        self._rounds = self._last_news = 0

    def run(self) -> Stop:
        standing = self._standing
        cost, gap = standing.cost, standing.gap
        with Crew(self._options.threads) as crew:
            while not (stop := self._reason_to_stop()):
                self._run_round(crew)
                is_cheaper = standing.cost < cost - _SIGNIFICANT * abs(cost)
                if is_cheaper or standing.gap < _SIGNIFICANT_NARROWING * gap:
                    self._last_news, cost, gap = self._rounds, standing.cost, standing.gap
            self._polish()
            self._prove_by_paths(crew)
        return Stop.TIME_LIMIT if self._deadline.passed else stop

    def _reason_to_stop(self) -> Stop | None:
        if self._deadline.passed:
            return Stop.TIME_LIMIT
        if self._standing.gap <= self._options.gap_target:
            return Stop.GAP_TARGET
        if self._rounds == self._options.max_rounds:
            return Stop.MAX_ROUNDS
        patience = max(_PATIENCE_WORK // self._lanes.work, _LEAST_PATIENCE, self._last_news)
        return Stop.STALLED if self._rounds > self._last_news + patience else None

    def _run_round(self, crew: Crew) -> None:
        cells = self._standing.schedule.size
        steps = _LATER_PRICE_STEPS if self._rounds else _FIRST_PRICE_STEPS
        self.pricing.advance(math.ceil(steps * min(_STEPPED_CELLS / cells, 1) ** 0.5), crew)
        if self._branching:
            self._branch(self._branching)
        self._lanes.run_round(self.pricing.best, crew)
        self._rounds += 1
        is_milestone = self._rounds.bit_count() == 1  # 1, 2, 4, 8 and so on
        if (is_milestone and self._rounds >= 4) or self.pricing.is_settled:
            self._prove_by_paths(crew)
        due = math.ceil(_POLISH_WORK_A_CELL * cells / self._lanes.work)
        if self._rounds == self._last_news + due or (is_milestone and self._rounds >= due):
            self._polish()

    def _branch(self, branching: Branching) -> None:
        standing, model = self._standing, self._standing.model
        wish = branching.advance(standing.schedule, _BOXES_A_ROUND, self._deadline)
        standing.offer(splice(model, standing.schedule, sweep(model, wish)))
        standing.prove(branching.bound)

    def _prove_by_paths(self, crew: Crew) -> None:
        prices, standing = self.pricing.best, self._standing
        if not (self._branching or prices is self._proven_prices or self._deadline.passed):
            self._proven_prices = prices
            stop = self._deadline.flag
            standing.prove(self._prover.by_paths(prices, standing.schedule, crew, stop))

    def _polish(self) -> None:
        standing, before = self._standing, self._standing.cost
        if before >= self._polished_cost or self._deadline.passed:
            return
        for _ in descend(standing, knots_of(self._units), _POLISH_SHARE, self._deadline):
            if before - standing.cost <= _NEGLIGIBLE * abs(before):
                break
            before = standing.cost
        self._polished_cost = standing.cost - _NEGLIGIBLE * abs(standing.cost)
