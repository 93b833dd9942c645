"""One round of beam searches, in tasks that run side by side.

A large fleet without losses is split between the tasks, whose changes then simply add up.
Otherwise each task searches a schedule of its own, starts afresh when it is stuck, and gives
its cheaper runs of intervals to the best schedule.
"""

from typing import NamedTuple

import numpy as np

from solvers.dispatch.beam.neighbourhoods import Batch, improve
from solvers.dispatch.beam.nodes import Nodes
from solvers.dispatch.beam.replan import Current, Effort, new_current, new_scratch
from solvers.dispatch.beam.splice import splice
from solvers.dispatch.beam.stored_energy import REPAID_MWH, MovableStore
from solvers.kernels.incumbent import Incumbent
from solvers.kernels.prices import Prices
from solvers.problem.arrays import Floats, Ints
from solvers.runtime.deadline import Deadline
from solvers.runtime.threads import TASKS, ThreadPool


class _Shape(NamedTuple):
    sizes: tuple[int, int]  # the least and most members of a subproblem
    spans: tuple[int, int]  # the least and most intervals
    width: int  # of the beam


# Small shapes gain fastest; large ones leave local optima.
_LARGEST = _Shape((6, 10), (8, 24), 40)
_SHAPES = (_Shape((3, 6), (3, 12), 6), _Shape((4, 8), (6, 24), 15), _LARGEST)
_LIKENESS = (0.02, 0.06)
_ALLOWANCE = 0.01  # of what a unit's output is worth in an interval, on average
_WORK_A_CELL = 5000  # a unit of work takes about 10 ns
_WORK_RANGE = (300_000, 10_000_000)
_UNITS_TO_SPLIT = 8 * _LARGEST.sizes[1]  # with fewer, two whole searches spliced do better
_IDLE_ROUNDS = 4  # after which a task starts afresh
_SIGNIFICANT = 1e-7  # of the cost


class ParallelSearch:
    def __init__(
        self,
        incumbent: Incumbent,
        nodes: Nodes,
        store: MovableStore,
        first_schedule: Floats,
        seed: int,
        deadline: Deadline,
    ) -> None:
        self._incumbent = incumbent
        self._nodes = nodes
        self._deadline = deadline
        self._packed = incumbent.packed
        self._first_schedule = first_schedule
        self._store = store
        intervals, units = first_schedule.shape
        self.work = int(np.clip(_WORK_A_CELL * first_schedule.size, *_WORK_RANGE))
        self._is_split = units >= _UNITS_TO_SPLIT and not self._packed.kron.b.size
        self._shuffler, *self._rngs = np.random.default_rng([seed, 1]).spawn(TASKS + 1)
        steps = min(intervals, _LARGEST.spans[1])
        self._scratch = [
            new_scratch(steps, _LARGEST.sizes[1], nodes.most, _LARGEST.width, store)
            for _ in range(TASKS)
        ]
        self._current = [self._start_from(incumbent.schedule) for _ in range(TASKS)]
        self._idle = [0] * TASKS
        self._starts = [0] * TASKS
        self._gains = np.full(len(_SHAPES), np.inf)  # what each shape gained when last used
        self._round = 0

    def run_round(self, prices: Prices, threads: ThreadPool) -> None:
        if self._is_split:
            self._split(prices, threads)
        else:
            self._race(prices, threads)
        self._round += 1

    def _start_from(self, schedule: Floats, share: float = 1.0) -> Current:
        return new_current(self._packed, schedule, share, self._store)

    def _split(self, prices: Prices, threads: ThreadPool) -> None:
        incumbent = self._incumbent
        before = incumbent.cost
        groups = np.array_split(self._shuffler.permutation(self._first_schedule.shape[1]), TASKS)
        current = [self._start_from(incumbent.schedule, 1 / TASKS) for _ in groups]
        shape = int(self._gains.argmax()) if self._round % 4 else self._round // 4 % len(_SHAPES)
        threads.each_task(
            lambda task: self._improve(task, current[task], groups[task], shape, prices)
        )
        merged = incumbent.schedule.copy()
        for searched, group in zip(current, groups, strict=True):
            merged[:, group] = searched.schedule[:, group]
        incumbent.offer(merged)
        self._gains[shape] = before - incumbent.cost

    def _race(self, prices: Prices, threads: ThreadPool) -> None:
        incumbent = self._incumbent
        units = self._first_schedule.shape[1]
        before = [current.cost.sum() for current in self._current]

        def search(task: int) -> None:
            shape = (self._round + task) % len(_SHAPES)
            self._improve(task, self._current[task], np.arange(units), shape, prices)

        threads.each_task(search)
        for task, current in enumerate(self._current):
            apart_mwh = np.abs(self._store.levels_mwh(incumbent.schedule) - current.level_mwh)
            may_join = apart_mwh[:-1] <= 5 * REPAID_MWH
            incumbent.offer(splice(self._packed, incumbent.schedule, current.schedule, may_join))
            gained = before[task] - current.cost.sum() > _SIGNIFICANT * abs(before[task])
            self._idle[task] = 0 if gained else self._idle[task] + 1
            if self._idle[task] == _IDLE_ROUNDS:
                self._idle[task] = 0
                self._starts[task] += 1
                from_best = task == 0 and self._starts[task] % 2
                start = incumbent.schedule if from_best else self._first_schedule
                self._current[task] = self._start_from(start)

    def _improve(
        self, task: int, current: Current, units: Ints, shape: int, prices: Prices
    ) -> None:
        rng = self._rngs[task]
        sizes, spans, width = _SHAPES[shape]
        revenue = np.abs(prices.energy[:, None] * current.schedule).mean()
        worth = float(revenue + np.abs(current.cost).mean())
        effort = Effort(width, _ALLOWANCE * worth / 2 + 1e-9, rng.uniform(*_LIKENESS))
        batch = Batch(units, sizes, spans, effort, self.work, 1e-13 * worth)
        scratch = self._scratch[task]
        stop = self._deadline.flag
        improve(self._packed, self._nodes, prices, current, scratch, batch, rng, stop)
