"""One round of beam searches, in lanes that run side by side.

A large fleet without losses is dealt out between the lanes, whose changes then simply add up.
Otherwise each lane searches a schedule of its own, starts afresh when it is stuck, and gives
its cheaper runs of intervals to the best schedule.
"""

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.crew import LANES, Crew
from solvers.deadline import Deadline
from solvers.prices import Prices
from solvers.refine.neighbourhoods import Task, improve
from solvers.refine.nodes import Nodes
from solvers.refine.replan import Effort, Incumbent, new_incumbent, new_scratch
from solvers.refine.splice import splice
from solvers.standing import Standing

# Members, intervals and beam width. Small parts gain fastest; large ones leave local optima.
_SHAPES = (((3, 6), (3, 12), 6), ((4, 8), (6, 24), 15), ((6, 10), (8, 24), 40))
_MOST_MEMBERS, _LONGEST_SPAN, _WIDEST = _SHAPES[-1][0][1], _SHAPES[-1][1][1], _SHAPES[-1][2]
_LIKENESS = (0.02, 0.06)
_ALLOWANCE = 0.01  # of what a unit's output is worth in an interval, on average
_WORK_A_CELL, _WORK_RANGE = 5000, (300_000, 10_000_000)  # a unit of work is about 10 ns
_UNITS_TO_DEAL = 8 * _MOST_MEMBERS  # with fewer, two whole searches spliced do better
_IDLE_ROUNDS = 4  # after which a lane starts afresh
_SIGNIFICANT = 1e-7  # of the cost


class Lanes:
    def __init__(
        self, standing: Standing, nodes: Nodes, guide: Floats, seed: int, deadline: Deadline
    ) -> None:
        self._standing, self._nodes, self._deadline = standing, nodes, deadline
        self._model, self._guide = standing.model, guide
        intervals, units = guide.shape
        self.work = int(np.clip(_WORK_A_CELL * guide.size, *_WORK_RANGE))
        self._dealt = units >= _UNITS_TO_DEAL and not self._model.kron.b.size
        self._dealer, *self._rngs = np.random.default_rng([seed, 1]).spawn(LANES + 1)
        shape = min(intervals, _LONGEST_SPAN), _MOST_MEMBERS, nodes.most, _WIDEST
        self._scratch = [new_scratch(*shape) for _ in range(LANES)]
        self._held = [new_incumbent(self._model, standing.schedule, 1.0) for _ in range(LANES)]
        self._idle, self._starts = [0] * LANES, [0] * LANES
        self._gains = np.full(len(_SHAPES), np.inf)  # what each shape gained when last dealt
        self._round = 0

    def run_round(self, prices: Prices, crew: Crew) -> None:
        (self._deal if self._dealt else self._race)(prices, crew)
        self._round += 1

    def _deal(self, prices: Prices, crew: Crew) -> None:
        standing, before = self._standing, self._standing.cost
        hands = np.array_split(self._dealer.permutation(self._guide.shape[1]), LANES)
        held = [new_incumbent(self._model, standing.schedule, 1 / LANES) for _ in hands]
        shape = int(self._gains.argmax()) if self._round % 4 else self._round // 4 % len(_SHAPES)
        crew.each_lane(lambda lane: self._improve(lane, held[lane], hands[lane], shape, prices))
        merged = standing.schedule.copy()
        for own, hand in zip(held, hands, strict=True):
            merged[:, hand] = own.schedule[:, hand]
        standing.offer(merged)
        self._gains[shape] = before - standing.cost

    def _race(self, prices: Prices, crew: Crew) -> None:
        standing, units = self._standing, self._guide.shape[1]
        before = [held.cost.sum() for held in self._held]

        def search(lane: int) -> None:
            shape = (self._round + lane) % len(_SHAPES)
            self._improve(lane, self._held[lane], np.arange(units), shape, prices)

        crew.each_lane(search)
        for lane, held in enumerate(self._held):
            standing.offer(splice(self._model, standing.schedule, held.schedule))
            gained = before[lane] - held.cost.sum() > _SIGNIFICANT * abs(before[lane])
            self._idle[lane] = 0 if gained else self._idle[lane] + 1
            if self._idle[lane] == _IDLE_ROUNDS:
                self._idle[lane], self._starts[lane] = 0, self._starts[lane] + 1
                from_best = lane == 0 and self._starts[lane] % 2
                start = standing.schedule if from_best else self._guide
                self._held[lane] = new_incumbent(self._model, start, 1.0)

    def _improve(self, lane: int, held: Incumbent, units: Ints, shape: int, prices: Prices) -> None:
        rng, (sizes, spans, width) = self._rngs[lane], _SHAPES[shape]
        worth = float(
            np.abs(prices.energy[:, None] * held.schedule).mean() + np.abs(held.cost).mean()
        )
        effort = Effort(width, _ALLOWANCE * worth / 2 + 1e-9, rng.uniform(*_LIKENESS))
        task = Task(units, sizes, spans, effort, self.work, 1e-13 * worth)
        improve(
            *(self._model, self._nodes, prices, held, self._scratch[lane]),
            *(task, rng, self._deadline.flag),
        )
