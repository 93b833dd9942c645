"""Finding the prices at which units, each planned alone, come nearest to meeting the needs.

This maximises the dual by subgradient steps with momentum. The steps are in the prices of a
delivered MWh (λ + μ) and of reserve (μ), which are less entangled than λ and μ. The subgradient s
of each is what the units leave lacking of it. Each price has a step of its own, scaled by how much
has lately been lacking there, since they can differ a hundredfold:

    heading ← 0.8 · heading + 0.2 · s
    square  ← 0.9 · square + 0.1 · s²
    price   ← price + rate · (usual price + |price|) / 2 · heading / √square

Both means begin at 0, and are corrected for that.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.commitment.lagrangian.intervals import FleetTables
from solvers.commitment.lagrangian.linearised import OperatingPoint
from solvers.commitment.lagrangian.market import Needs
from solvers.commitment.lagrangian.sweeps import (
    AVAILABLE,
    ENERGY,
    Market,
    Paths,
    Sweep,
    new_scratch,
    replan,
)
from solvers.problem.arrays import Floats, Ints
from solvers.runtime.deadline import Deadline
from solvers.runtime.threads import TASKS, ThreadPool

_MOMENTUM = 0.8
_MEMORY = 0.9
_SHARE_UNHURRIED = 0.25  # of the time
_HIGHEST = 1e4  # times a usual price; where a need cannot be met, its price would rise for ever
_LEVELS_WORTH_A_THREAD = 20_000


class Dual:
    """The least priced cost of the whole fleet."""

    def __init__(self, plant: FleetTables, needs: Needs, paths: Paths, most_work: float) -> None:
        self._plant = plant
        self._needs = needs
        self.paths = paths
        self._most_work = most_work
        self._scratch = [new_scratch(plant) for _ in range(TASKS)]
        self._is_long = len(plant.levels.mw) * needs.mw.shape[1] >= _LEVELS_WORTH_A_THREAD
        self._calls = 0
        self._no_toll = np.zeros_like(needs.gain)

    def at(self, price: Floats, threads: ThreadPool, stop: Ints) -> tuple[float, Floats]:
        """Its value, which is infinite if stopped, and what then lacks of each need."""
        needs = self._needs
        self._calls += 1

        def plan(task: int) -> float:
            market = Market(price, np.zeros_like(price), needs.gain, self._no_toll, np.zeros(2))
            sweep = Sweep(np.arange(task, len(needs.gain), TASKS), self._most_work, self._calls)
            return replan(self._plant, market, self.paths, sweep, self._scratch[task], stop)

        of_units = sum(threads.each_task(plan, is_long=self._is_long))
        return of_units + float((price * needs.mw).sum()), needs.mw - self.paths.given_mw.sum(
            axis=0
        )


class Priced(NamedTuple):
    price: Floats  # (2, T)
    usual_price: float  # the size of a usual price, and never 0
    paths: Paths  # of the units, each planned alone at about these prices
    point: OperatingPoint | None = None  # the relaxation's, if they are its prices


def settle_prices(
    dual: Dual, start: Priced, rates: Floats, threads: ThreadPool, deadline: Deadline
) -> Priced:
    """Take a step for each of `rates`, which is the most that it moves a price, as a share."""
    price = mean = best = start.price
    highest = _HIGHEST * start.usual_price
    heading = square = np.zeros_like(price)
    best_value = -np.inf
    for steps, rate in enumerate(_in_time(rates, deadline), 1):
        if rate == rates[-1]:
            price = mean  # the steps zigzag, so their mean is often better than any of them
        value, lacking_mw = dual.at(price, threads, deadline.flag)
        if best_value < value < np.inf:
            best, best_value = price, value
        if deadline.passed:
            break
        lacking_mw[AVAILABLE] -= lacking_mw[ENERGY]
        heading = _MOMENTUM * heading + (1 - _MOMENTUM) * lacking_mw
        square = _MEMORY * square + (1 - _MEMORY) * lacking_mw**2
        spread = np.sqrt(square / (1 - _MEMORY**steps) + 1e-12)
        direction = heading / (1 - _MOMENTUM**steps) / spread
        paid = np.array([price.sum(axis=0), price[AVAILABLE]])
        paid += direction * rate * (start.usual_price + np.abs(paid)) / 2
        energy, reserve = paid.clip([[-highest], [0.0]], highest)
        price = np.array([energy - reserve, reserve])
        mean = _MEMORY * mean + (1 - _MEMORY) * price
    return start._replace(price=best, paths=dual.paths)


def _in_time(rates: Floats, deadline: Deadline) -> Iterator[float]:
    """All of them, unless time runs short. Then some are left out, since the last matter most."""
    seconds = deadline.remaining_seconds
    k = 0
    while k < len(rates):
        yield rates[k]
        used = 1 - deadline.remaining_seconds / seconds if 0 < seconds < np.inf else 0.0
        due = min(int(used * 1.1 * len(rates)), len(rates) - 1)
        k = max(k + 1, due if used > _SHARE_UNHURRIED else 0)
