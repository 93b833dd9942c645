"""Refinement from start to end: prices, searches, polish and bounds, until it is time to stop.

Nothing here depends on the clock but the deadline, so a seed and a number of rounds decide it.
"""

import math
from collections.abc import Sequence

from solvers.bounds.branching import Branching
from solvers.bounds.lower_bounds import LowerBounds
from solvers.dispatch.beam.nodes import build_nodes
from solvers.dispatch.beam.parallel import ParallelSearch
from solvers.dispatch.beam.pricing import Pricing
from solvers.dispatch.beam.splice import splice
from solvers.dispatch.beam.stored_energy import MovableStore, no_store
from solvers.dispatch.convex.descent import descend
from solvers.kernels.incumbent import Incumbent
from solvers.kernels.limits import linked
from solvers.kernels.prices import Prices
from solvers.kernels.repair import sweep
from solvers.model.pieces import knots_of
from solvers.problem.arrays import Floats
from solvers.problem.options import Options
from solvers.problem.solution import Stop
from solvers.problem.units import Unit
from solvers.runtime.deadline import Deadline
from solvers.runtime.threads import ThreadPool

_FIRST_PRICE_STEPS, _LATER_PRICE_STEPS = 30, 15
_STEPPED_CELLS = 2400  # a larger schedule gets fewer price steps
_BOXES_A_ROUND = 200
_POLISH_SHARE = 0.1  # of its range, by which a unit may move at first
_POLISH_WORK_A_CELL = 20_000  # the search that must come before a polish
_PATIENCE_WORK = 100_000_000  # a task's work without a gain, to stall
_LEAST_PATIENCE = 20  # rounds
_SIGNIFICANT, _NEGLIGIBLE = 1e-6, 1e-9  # of the cost
_SIGNIFICANT_NARROWING = 0.9  # of the gap


class Refinement:
    def __init__(
        self,
        incumbent: Incumbent,
        bounds: LowerBounds | None,
        units: Sequence[Unit],
        start: tuple[Floats, Prices],
        options: Options,
        deadline: Deadline,
        store: MovableStore | None = None,
    ) -> None:
        """`start` is the schedule from which a stuck search begins afresh, and the first prices.

        Without `bounds` it only searches, and leaves bounding and polishing to the caller.
        """
        first_schedule, prices = start
        self._incumbent = incumbent
        self._bounds = bounds
        self._units = units
        self._options = options
        self._deadline = deadline
        nodes = build_nodes(incumbent.packed, units)
        store = store or no_store(len(first_schedule))
        self._pricing = Pricing(incumbent, nodes, store, prices, deadline)
        self._search = ParallelSearch(
            incumbent, nodes, store, first_schedule, options.seed, deadline
        )
        self._branching = None
        if bounds and not linked(incumbent.packed.limits).any():
            self._branching = bounds.by_branching(prices, incumbent.schedule)
        self._bounded_prices: Prices | None = None
        self._polished_cost = math.inf
        self._rounds = self._last_progress = 0

    def run(self) -> Stop:
        incumbent = self._incumbent
        cost, gap = incumbent.cost, incumbent.gap
        with ThreadPool(self._options.threads) as threads:
            while not (stop := self._reason_to_stop()):
                self._run_round(threads)
                is_cheaper = incumbent.cost < cost - _SIGNIFICANT * abs(cost)
                if is_cheaper or incumbent.gap < _SIGNIFICANT_NARROWING * gap:
                    self._last_progress = self._rounds
                    cost, gap = incumbent.cost, incumbent.gap
            self._polish()
            self._bound_by_paths(threads)
        return Stop.TIME_LIMIT if self._deadline.passed else stop

    def _reason_to_stop(self) -> Stop | None:
        if self._deadline.passed:
            return Stop.TIME_LIMIT
        if self._incumbent.gap <= self._options.gap_target:
            return Stop.GAP_TARGET
        if self._rounds == self._options.max_rounds:
            return Stop.MAX_ROUNDS
        patience = max(_PATIENCE_WORK // self._search.work, _LEAST_PATIENCE, self._last_progress)
        return Stop.STALLED if self._rounds > self._last_progress + patience else None

    def _run_round(self, threads: ThreadPool) -> None:
        cells = self._incumbent.schedule.size
        steps = _LATER_PRICE_STEPS if self._rounds else _FIRST_PRICE_STEPS
        self._pricing.advance(math.ceil(steps * min(_STEPPED_CELLS / cells, 1) ** 0.5), threads)
        if self._branching:
            self._branch(self._branching)
        self._search.run_round(self._pricing.best, threads)
        self._rounds += 1
        is_milestone = self._rounds.bit_count() == 1  # 1, 2, 4, 8 and so on
        if (is_milestone and self._rounds >= 4) or self._pricing.is_settled:
            self._bound_by_paths(threads)
        due = math.ceil(_POLISH_WORK_A_CELL * cells / self._search.work)
        if self._rounds == self._last_progress + due or (is_milestone and self._rounds >= due):
            self._polish()

    def _branch(self, branching: Branching) -> None:
        incumbent = self._incumbent
        nearly = branching.advance(incumbent.schedule, _BOXES_A_ROUND, self._deadline)
        balanced = sweep(incumbent.packed, nearly)
        incumbent.offer(splice(incumbent.packed, incumbent.schedule, balanced))
        incumbent.raise_bound(branching.bound)

    def _bound_by_paths(self, threads: ThreadPool) -> None:
        prices = self._pricing.best
        is_due = not (self._branching or prices is self._bounded_prices or self._deadline.passed)
        if self._bounds and is_due:
            self._bounded_prices = prices
            schedule = self._incumbent.schedule
            bound = self._bounds.by_paths(prices, schedule, threads, self._deadline.flag)
            self._incumbent.raise_bound(bound)

    def _polish(self) -> None:
        incumbent = self._incumbent
        before = self._incumbent.cost
        if not self._bounds or before >= self._polished_cost or self._deadline.passed:
            return
        for _ in descend(incumbent, knots_of(self._units), _POLISH_SHARE, self._deadline):
            if before - incumbent.cost <= _NEGLIGIBLE * abs(before):
                break
            before = incumbent.cost
        self._polished_cost = incumbent.cost - _NEGLIGIBLE * abs(incumbent.cost)
