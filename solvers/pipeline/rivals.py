"""Comparing statuses by their true costs.

Starts are chosen on costs with the valve points smoothed over, which can misjudge them by more than
lies between the best few. So rivals are dispatched briefly, and so is the winner with a start or
stop moved by an interval.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.commitment.search.steady import Finalist
from solvers.commitment.statuses.candidates import Candidate, appraise
from solvers.commitment.statuses.rules import nearest_for_unit
from solvers.commitment.statuses.start_costs import switching_cost
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.pipeline.control import Control
from solvers.pipeline.dispatch import Dispatch
from solvers.problem.arrays import Bools, Floats
from solvers.problem.options import Options
from solvers.problem.solution import WarmStart
from solvers.runtime.deadline import Deadline
from solvers.runtime.threads import TASKS, ThreadPool

_ROUNDS_COLD, _ROUNDS_WARM, _ROUNDS_DEEP = 2, 1, 6
_MOST_SHIFTS, _MOST_PASSES = 24, 4  # the first are appraised at a time
_DOUBT = 0.25  # of what smoothing misjudges the best by; a shift that looks dearer is not tried
_SIGNIFICANT = 1e-6  # of the cost
Cell = tuple[int, int]  # a unit and an interval
OnBetter = Callable[[Candidate, Floats, float], None]  # is given each part of a `Tried`


class Tried(NamedTuple):
    candidate: Candidate
    schedule: Floats
    cost: float  # a sum of costs per hour


class Effort(NamedTuple):
    rounds: int
    seed: int


class Rivals:
    def __init__(
        self, uc: UnitCommitment, options: Options, pool: ThreadPool, on_better: OnBetter
    ) -> None:
        self._uc, self._options, self._pool, self._on_better = uc, options, pool, on_better

    def best_of(self, finalists: list[Finalist], deadline: Deadline) -> Tried:
        effort = Effort(_ROUNDS_COLD, self._options.seed)
        seconds = deadline.remaining_seconds / math.ceil(len(finalists) / TASKS)

        def try_some(task: int) -> list[tuple[float, Tried]]:
            each = (
                (self._try(c, None, deadline.part(seconds), effort), extra)
                for c, extra in finalists[task::TASKS]
            )
            return [(tried.cost + handicap, tried) for tried, handicap in each]

        tried = [pair for own in self._pool.each_task(try_some) for pair in own]
        self._on_better(*(best := min(tried, key=lambda pair: pair[0])[1]))
        return best

    def shifted(self, best: Tried, may_change: Bools, deadline: Deadline) -> Tried:
        """Move starts and stops, in passes, while that gains."""
        rng = np.random.default_rng([self._options.seed, 4])
        for _ in range(self._options.max_rounds or _MOST_PASSES):
            before, best = best, self._pass(best, may_change.copy(), rng, deadline)
            if best is before:
                break
            best = self._deepened(best, rng, deadline)
        return best

    def _deepened(self, best: Tried, rng: np.random.Generator, deadline: Deadline) -> Tried:
        """A move is tried so briefly that the winner of a pass has more to give."""
        seeds = rng.integers(2**31, size=TASKS).tolist()
        each = self._pool.each_task(
            lambda task: self._try(
                best.candidate, best.schedule, deadline, Effort(_ROUNDS_DEEP, seeds[task])
            )
        )
        if (found := min(best, *each, key=lambda own: own.cost)) is not best:
            self._on_better(*found)
        return found

    def _pass(
        self, best: Tried, unseen: Bools, rng: np.random.Generator, deadline: Deadline
    ) -> Tried:
        """The likeliest first. A gain opens the next move of the same run."""
        queue, gains = dict[Cell, float](), 0  # what each move looks to add to the cost
        while not deadline.passed and gains != self._options.max_rounds:
            if len(queue) < _MOST_SHIFTS:
                queue |= self._likely(best, self._edges(best.candidate, unseen, rng), deadline)
            if not (cells := sorted(queue, key=queue.__getitem__)[:TASKS]):
                break
            tried = self._try_moves(
                best, cells, Effort(_ROUNDS_WARM, int(rng.integers(2**31))), deadline
            )
            least = best.cost - _SIGNIFICANT * abs(best.cost)
            for cell, own in zip(cells, tried, strict=False):
                del queue[cell]
                if own.cost < least and own is not min(tried, key=lambda each: each.cost):
                    queue[cell] = -math.inf  # it may gain on top of the other too
            if (found := min(tried, key=lambda each: each.cost)).cost < least:
                best, gains = found, gains + 1
                self._on_better(*best)
        return best

    def _edges(self, near: Candidate, unseen: Bools, rng: np.random.Generator) -> list[Cell]:
        """Some first and last intervals of runs and rests, which are then no longer unseen."""
        online = near.online
        changes = online != self._uc.problem.online_before(online.T).T
        is_edge = changes | np.roll(changes & (np.arange(online.shape[1]) > 0), -1, axis=1)
        cells = rng.permutation(np.argwhere(is_edge & unseen))[:_MOST_SHIFTS]
        unseen[tuple(cells.T)] = False
        return [(i, t) for i, t in cells.tolist()]

    def _moved(self, near: Candidate, cell: Cell, deadline: Deadline) -> Candidate | None:
        """With one status changed, if the rules allow that and it breaks no more."""
        online, i = near.online.copy(), cell[0]
        online[cell] = not online[cell]
        is_valid = (nearest_for_unit(self._uc.rules, i, 2.0 * online[i] - 1) == online[i]).all()
        if deadline.passed or not is_valid:
            return None
        found = appraise(self._uc, online, deadline, near=near)
        return None if near.breaks_less_than(found) else found

    def _likely(self, best: Tried, cells: list[Cell], deadline: Deadline) -> dict[Cell, float]:
        near = best.candidate

        def appraise_some(task: int) -> dict[Cell, float]:
            each = ((cell, self._moved(near, cell, deadline)) for cell in cells[task::TASKS])
            return {cell: own.true_cost - near.true_cost for cell, own in each if own}

        most = _DOUBT * abs(near.true_cost - best.cost)
        found = self._pool.each_task(appraise_some)
        return {cell: more for own in found for cell, more in own.items() if more < most}

    def _try_moves(
        self, best: Tried, cells: list[Cell], effort: Effort, deadline: Deadline
    ) -> list[Tried]:
        def try_one(task: int) -> Tried:
            moved = (
                self._moved(best.candidate, cells[task], deadline) if task < len(cells) else None
            )
            return self._try(moved, best.schedule, deadline, effort) if moved else best

        return self._pool.each_task(try_one)

    def _try(
        self, candidate: Candidate, near: Floats | None, deadline: Deadline, effort: Effort
    ) -> Tried:
        uc, brief = self._uc, Options(max_rounds=effort.rounds, seed=effort.seed, threads=1)
        warm_start = None if near is None else WarmStart(near, near[:0, 0], near[:0])
        run = Dispatch(
            uc.holding(candidate.online), brief, warm_start, deadline, Control(), candidate.first
        )
        run.try_briefly()
        starts = switching_cost(uc.start_costs, uc.rules, candidate.online).sum()
        return Tried(candidate, run.schedule, run.fuel_cost / uc.problem.interval_hours + starts)
