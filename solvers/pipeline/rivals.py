"""Comparing statuses by their true costs.

Starts are chosen on costs with the valve points smoothed over, which can misjudge them by more than
lies between the best few. So rivals are dispatched briefly, and so is the winner with a start or
stop moved by an interval.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain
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
_MOST_SHIFTS = 24  # that are appraised at a time
_MOST_PASSES = 4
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


@dataclass(eq=False)
class Rivals:
    uc: UnitCommitment
    options: Options
    threads: ThreadPool
    on_better: OnBetter

    def best_of(self, finalists: list[Finalist], deadline: Deadline) -> Tried:
        effort = Effort(_ROUNDS_COLD, self.options.seed)
        seconds = deadline.remaining_seconds / math.ceil(len(finalists) / TASKS)

        def try_some(task: int) -> list[tuple[Tried, float]]:
            return [
                (self._try(candidate, None, deadline.part(seconds), effort), handicap)
                for candidate, handicap in finalists[task::TASKS]
            ]

        handicapped = chain(*self.threads.each_task(try_some))
        best, _ = min(handicapped, key=lambda pair: pair[0].cost + pair[1])
        self.on_better(*best)
        return best

    def shifted(self, best: Tried, may_change: Bools, deadline: Deadline) -> Tried:
        """Move starts and stops, in passes, while that gains."""
        rng = np.random.default_rng([self.options.seed, 4])
        for _ in range(self.options.max_rounds or _MOST_PASSES):
            before = best
            best = self._pass(best, may_change.copy(), rng, deadline)
            if best is before:
                break
            best = self._deepened(best, rng, deadline)
        return best

    def _deepened(self, best: Tried, rng: np.random.Generator, deadline: Deadline) -> Tried:
        """A move is tried so briefly that the winner of a pass has more to give."""
        efforts = [Effort(_ROUNDS_DEEP, seed) for seed in rng.integers(2**31, size=TASKS).tolist()]
        tried = self.threads.each_task(
            lambda task: self._try(best.candidate, best.schedule, deadline, efforts[task])
        )
        winner = min(best, *tried, key=lambda rival: rival.cost)
        if winner is not best:
            self.on_better(*winner)
        return winner

    def _pass(
        self, best: Tried, unseen: Bools, rng: np.random.Generator, deadline: Deadline
    ) -> Tried:
        """The likeliest first. A gain opens the next move of the same run."""
        queue: dict[Cell, float] = {}  # what each move looks to add to the cost
        gains = 0
        while not deadline.passed and gains != self.options.max_rounds:
            if len(queue) < _MOST_SHIFTS:
                queue |= self._likely(best, self._edges(best.candidate, unseen, rng), deadline)
            if not (cells := sorted(queue, key=queue.__getitem__)[:TASKS]):
                break
            effort = Effort(_ROUNDS_WARM, int(rng.integers(2**31)))
            tried = self._try_moves(best, cells, effort, deadline)
            winner = min(tried, key=lambda move: move.cost)
            to_beat = best.cost - _SIGNIFICANT * abs(best.cost)
            for cell, move in zip(cells, tried, strict=False):
                del queue[cell]
                if move.cost < to_beat and move is not winner:
                    queue[cell] = -math.inf  # it may gain on top of the other too
            if winner.cost < to_beat:
                best = winner
                gains += 1
                self.on_better(*best)
        return best

    def _edges(self, near: Candidate, unseen: Bools, rng: np.random.Generator) -> list[Cell]:
        """Some first and last intervals of runs and rests, which are then no longer unseen."""
        online = near.online
        changes = online != self.uc.problem.online_before(online.T).T
        is_edge = changes | np.roll(changes & (np.arange(online.shape[1]) > 0), -1, axis=1)
        cells = rng.permutation(np.argwhere(is_edge & unseen))[:_MOST_SHIFTS]
        unseen[tuple(cells.T)] = False
        return [(i, t) for i, t in cells.tolist()]

    def _moved(self, near: Candidate, cell: Cell, deadline: Deadline) -> Candidate | None:
        """With one status changed, if the rules allow that and it breaks no more."""
        online = near.online.copy()
        i = cell[0]
        online[cell] = not online[cell]
        is_valid = (nearest_for_unit(self.uc.rules, i, 2.0 * online[i] - 1) == online[i]).all()
        if deadline.passed or not is_valid:
            return None
        moved = appraise(self.uc, online, deadline, near=near)
        return None if near.breaks_less_than(moved) else moved

    def _likely(self, best: Tried, cells: list[Cell], deadline: Deadline) -> dict[Cell, float]:
        near = best.candidate

        def appraise_some(task: int) -> dict[Cell, float]:
            moves = ((cell, self._moved(near, cell, deadline)) for cell in cells[task::TASKS])
            return {cell: moved.true_cost - near.true_cost for cell, moved in moves if moved}

        most = _DOUBT * abs(near.true_cost - best.cost)
        by_task = self.threads.each_task(appraise_some)
        return {cell: extra for extras in by_task for cell, extra in extras.items() if extra < most}

    def _try_moves(
        self, best: Tried, cells: list[Cell], effort: Effort, deadline: Deadline
    ) -> list[Tried]:
        def try_one(task: int) -> Tried:
            if task < len(cells) and (moved := self._moved(best.candidate, cells[task], deadline)):
                return self._try(moved, best.schedule, deadline, effort)
            return best

        return self.threads.each_task(try_one)

    def _try(
        self, candidate: Candidate, near: Floats | None, deadline: Deadline, effort: Effort
    ) -> Tried:
        uc = self.uc
        brief = Options(max_rounds=effort.rounds, seed=effort.seed, threads=1)
        warm_start = None if near is None else WarmStart(near, near[:0, 0], near[:0])
        run = Dispatch(
            uc.holding(candidate.online), brief, warm_start, deadline, Control(), candidate.first
        )
        run.try_briefly()
        starts = switching_cost(uc.start_costs, uc.rules, candidate.online).sum()
        return Tried(candidate, run.schedule, run.fuel_cost / uc.problem.interval_hours + starts)
