"""One round of beam searches, in tasks that run side by side.

A large fleet without losses is split between the tasks, whose changes then simply add up.
Otherwise each task searches a schedule of its own, starts afresh when it is stuck, and gives
its cheaper runs of intervals to the best schedule.
"""

import numpy as np

from solvers.dispatch.beam.neighbourhoods import Batch, improve
from solvers.dispatch.beam.nodes import Nodes
from solvers.dispatch.beam.replan import Current, Effort, new_current, new_scratch
from solvers.dispatch.beam.splice import splice
from solvers.dispatch.beam.stored_energy import REPAID_MWH, Energy
from solvers.kernels.incumbent import Incumbent
from solvers.kernels.prices import Prices
from solvers.problem.arrays import Floats, Ints
from solvers.runtime.deadline import Deadline
from solvers.runtime.threads import TASKS, ThreadPool

# Members, intervals and beam width. Small shapes gain fastest; large ones leave local optima.
_SHAPES = (((3, 6), (3, 12), 6), ((4, 8), (6, 24), 15), ((6, 10), (8, 24), 40))
_MOST_MEMBERS, _LONGEST_SPAN, _WIDEST = _SHAPES[-1][0][1], _SHAPES[-1][1][1], _SHAPES[-1][2]
_LIKENESS = (0.02, 0.06)
_ALLOWANCE = 0.01  # of what a unit's output is worth in an interval, on average
_WORK_A_CELL, _WORK_RANGE = 5000, (300_000, 10_000_000)  # a unit of work is about 10 ns
_UNITS_TO_SPLIT = 8 * _MOST_MEMBERS  # with fewer, two whole searches spliced do better
_IDLE_ROUNDS = 4  # after which a task starts afresh
_SIGNIFICANT = 1e-7  # of the cost


class ParallelSearch:
    def __init__(
        self,
        incumbent: Incumbent,
        nodes: Nodes,
        store: Energy,
        first_schedule: Floats,
        seed: int,
        deadline: Deadline,
    ) -> None:
        self._incumbent, self._nodes, self._deadline = incumbent, nodes, deadline
        self._packed, self._first_schedule = incumbent.packed, first_schedule
        self._store = store
        intervals, units = first_schedule.shape
        self.work = int(np.clip(_WORK_A_CELL * first_schedule.size, *_WORK_RANGE))
        self._is_split = units >= _UNITS_TO_SPLIT and not self._packed.kron.b.size
        self._shuffler, *self._rngs = np.random.default_rng([seed, 1]).spawn(TASKS + 1)
        shape = min(intervals, _LONGEST_SPAN), _MOST_MEMBERS, nodes.most, _WIDEST
        self._scratch = [new_scratch(*shape, store) for _ in range(TASKS)]
        self._current = [
            new_current(self._packed, incumbent.schedule, 1.0, store) for _ in range(TASKS)
        ]
        self._idle, self._starts = [0] * TASKS, [0] * TASKS
        self._gains = np.full(len(_SHAPES), np.inf)  # what each shape gained when last used
        self._round = 0

    def run_round(self, prices: Prices, pool: ThreadPool) -> None:
        (self._split if self._is_split else self._race)(prices, pool)
        self._round += 1

    def _split(self, prices: Prices, pool: ThreadPool) -> None:
        incumbent, before = self._incumbent, self._incumbent.cost
        groups = np.array_split(self._shuffler.permutation(self._first_schedule.shape[1]), TASKS)
        current = [
            new_current(self._packed, incumbent.schedule, 1 / TASKS, self._store) for _ in groups
        ]
        shape = int(self._gains.argmax()) if self._round % 4 else self._round // 4 % len(_SHAPES)
        pool.each_task(lambda task: self._improve(task, current[task], groups[task], shape, prices))
        merged = incumbent.schedule.copy()
        for own, group in zip(current, groups, strict=True):
            merged[:, group] = own.schedule[:, group]
        incumbent.offer(merged)
        self._gains[shape] = before - incumbent.cost

    def _race(self, prices: Prices, pool: ThreadPool) -> None:
        incumbent, units = self._incumbent, self._first_schedule.shape[1]
        before = [current.cost.sum() for current in self._current]

        def search(task: int) -> None:
            shape = (self._round + task) % len(_SHAPES)
            self._improve(task, self._current[task], np.arange(units), shape, prices)

        pool.each_task(search)
        for task, current in enumerate(self._current):
            apart_mwh = np.abs(self._store.levels_mwh(incumbent.schedule) - current.level_mwh)
            incumbent.offer(
                splice(
                    self._packed,
                    incumbent.schedule,
                    current.schedule,
                    apart_mwh[:-1] <= 5 * REPAID_MWH,
                )
            )
            gained = before[task] - current.cost.sum() > _SIGNIFICANT * abs(before[task])
            self._idle[task] = 0 if gained else self._idle[task] + 1
            if self._idle[task] == _IDLE_ROUNDS:
                self._idle[task], self._starts[task] = 0, self._starts[task] + 1
                from_best = task == 0 and self._starts[task] % 2
                start = incumbent.schedule if from_best else self._first_schedule
                self._current[task] = new_current(self._packed, start, 1.0, self._store)

    def _improve(
        self, task: int, current: Current, units: Ints, shape: int, prices: Prices
    ) -> None:
        rng, (sizes, spans, width) = self._rngs[task], _SHAPES[shape]
        worth = float(
            np.abs(prices.energy[:, None] * current.schedule).mean() + np.abs(current.cost).mean()
        )
        effort = Effort(width, _ALLOWANCE * worth / 2 + 1e-9, rng.uniform(*_LIKENESS))
        batch = Batch(units, sizes, spans, effort, self.work, 1e-13 * worth)
        scratch, stop = self._scratch[task], self._deadline.flag
        improve(self._packed, self._nodes, prices, current, scratch, batch, rng, stop)
