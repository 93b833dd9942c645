"""Finding the prices at which units, each planned alone, come nearest to meeting the needs.

This maximises the Lagrangian dual by subgradient steps with momentum.
"""

import numpy as np

from solvers.problem.arrays import Floats, Ints
from solvers.runtime.deadline import Deadline
from solvers.runtime.threads import TASKS, ThreadPool
from solvers.starts.intervals import Plant
from solvers.starts.market import Needs
from solvers.starts.sweeps import AVAILABLE, Market, Paths, Sweep, new_scratch, replan

_MOMENTUM = 0.8
_PATIENCE, _SHRINKING, _GROWTH = 4, 0.6, 1.15
_FIRST_MOVE = 0.1  # of the mean price
_LEVELS_WORTH_A_THREAD = 20_000


class Dual:
    """The least priced cost of the whole fleet."""

    def __init__(self, plant: Plant, needs: Needs, paths: Paths, most_work: float) -> None:
        self._plant, self._needs, self.paths, self._most_work = plant, needs, paths, most_work
        self._scratch = [new_scratch(plant) for _ in range(TASKS)]
        self._is_long = len(plant.levels.mw) * needs.mw.shape[1] >= _LEVELS_WORTH_A_THREAD
        self._calls, self._no_toll = 0, np.zeros_like(needs.gain)

    def at(self, price: Floats, pool: ThreadPool, stop: Ints) -> tuple[float, Floats]:
        """Its value, which is infinite if stopped, and what then lacks of each need."""
        needs, self._calls = self._needs, self._calls + 1

        def plan(task: int) -> float:
            market = Market(price, np.zeros_like(price), needs.gain, self._no_toll, np.zeros(2))
            sweep = Sweep(np.arange(task, len(needs.gain), TASKS), self._most_work, self._calls)
            return replan(self._plant, market, self.paths, sweep, self._scratch[task], stop)[0]

        value = sum(pool.each_task(plan, is_long=self._is_long)) + float((price * needs.mw).sum())
        return value, needs.mw - self.paths.given_mw.sum(axis=0)


class Pricing:
    def __init__(self, dual: Dual, price: Floats, scale: float) -> None:
        """`scale` is a usual price."""
        self.dual, self.best, self.value = dual, price, -np.inf
        self._point, self._heading = price, np.zeros_like(price)
        self._move, self._waited = _FIRST_MOVE * scale, 0

    def advance(self, steps: int, pool: ThreadPool, deadline: Deadline) -> None:
        for _ in range(steps):
            value, lacking_mw = self.dual.at(self._point, pool, deadline.flag)
            if deadline.passed or np.isinf(value):
                return
            if value > self.value:
                self._move *= _GROWTH if self._waited == 0 else 1.0
                self.best, self.value, self._waited = self._point, value, 0
            elif (waited := self._waited + 1) % _PATIENCE == 0:
                self._move, self._waited = self._move * _SHRINKING, waited
            else:
                self._waited = waited
            self._step(lacking_mw)

    def _step(self, lacking_mw: Floats) -> None:
        lacking_mw[AVAILABLE, (self._point[AVAILABLE] == 0) & (lacking_mw[AVAILABLE] < 0)] = 0.0
        self._heading = _MOMENTUM * self._heading + (1 - _MOMENTUM) * lacking_mw
        size_mw = np.sqrt((self._heading**2).sum(axis=0).mean())
        self._point = self._point + self._heading * self._move / max(size_mw, 1e-9)
        self._point[AVAILABLE] = self._point[AVAILABLE].clip(min=0.0)
