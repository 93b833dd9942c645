"""Comparing statuses by their true costs.

Starts are chosen on costs with the valve points smoothed over, which can misjudge them by more than
lies between the best few. So rivals are dispatched briefly, and so is the winner with a start or
stop moved by an interval.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.pipeline.control import Control
from solvers.pipeline.dispatch import Dispatch
from solvers.problem.arrays import Bools, Floats
from solvers.problem.options import Options
from solvers.problem.solution import WarmStart
from solvers.runtime.deadline import Deadline
from solvers.runtime.threads import TASKS, ThreadPool
from solvers.starts.candidates import Candidate, appraise
from solvers.starts.choosing import Finalist
from solvers.starts.commitment import UnitCommitment
from solvers.starts.rules import nearest_for_unit
from solvers.starts.start_costs import switching_cost

_ROUNDS_COLD, _ROUNDS_WARM = 3, 1
_MOST_SHIFTS, _NEARBY = 24, 2  # appraised at a time; intervals within which a gain renews them
_DOUBT = 0.2  # of what smoothing misjudges the best by; a shift that looks dearer is not tried
_SIGNIFICANT = 1e-6  # of the cost
OnBetter = Callable[[Candidate, Floats, float], None]  # is given each part of a `Tried`


class Tried(NamedTuple):
    candidate: Candidate
    schedule: Floats
    cost: float  # a sum of costs per hour


class Rivals:
    def __init__(
        self, uc: UnitCommitment, options: Options, pool: ThreadPool, on_better: OnBetter
    ) -> None:
        self._uc, self._options, self._pool, self._on_better = uc, options, pool, on_better

    def best_of(self, finalists: list[Finalist], deadline: Deadline) -> Tried:
        seconds = deadline.remaining_seconds / math.ceil(len(finalists) / TASKS)

        def try_some(task: int) -> list[tuple[float, Tried]]:
            each = (
                (self._try(c, None, deadline.part(seconds)), extra)
                for c, extra in finalists[task::TASKS]
            )
            return [(tried.cost + handicap, tried) for tried, handicap in each]

        tried = [pair for own in self._pool.each_task(try_some) for pair in own]
        self._on_better(*(best := min(tried, key=lambda pair: pair[0])[1]))
        return best

    def shifted(self, best: Tried, may_change: Bools, deadline: Deadline) -> Tried:
        """Move starts and stops, the likeliest first, while that gains."""
        rng, waiting, gains = np.random.default_rng([self._options.seed, 4]), may_change.copy(), 0
        while not deadline.passed and gains != self._options.max_rounds:
            shifts = self._shifts(best.candidate.online, waiting, rng)
            if not shifts:
                break
            before = best
            for cell in shifts:
                waiting[cell] = False
            likely = self._likely(best, shifts, deadline)
            for first in range(0, len(likely), TASKS):
                if best is not before:
                    for rival in likely[first:]:
                        waiting |= rival.online != before.candidate.online
                    break
                best = self._cheapest(best, likely[first : first + TASKS], deadline)
            for t in np.flatnonzero((best.candidate.online != before.candidate.online).any(axis=0)):
                near, gains = slice(max(t - _NEARBY, 0), t + _NEARBY + 1), gains + 1
                waiting[:, near] = (
                    may_change[:, near]
                    & (best.candidate.online == before.candidate.online)[:, near]
                )
        return best

    def _shifts(
        self, online: Bools, waiting: Bools, rng: np.random.Generator
    ) -> list[tuple[int, int]]:
        """Cells at the edge of a run, which the rules let change by themselves."""
        rules, found = self._uc.rules, list[tuple[int, int]]()
        changes = online != self._uc.problem.online_before(online.T).T
        is_edge = changes | np.roll(changes & (np.arange(online.shape[1]) > 0), -1, axis=1)
        for i, t in rng.permutation(np.argwhere(is_edge & waiting)).tolist():
            wish = online[i] ^ (np.arange(online.shape[1]) == t)
            if (
                len(found) < _MOST_SHIFTS
                and (nearest_for_unit(rules, i, 2.0 * wish - 1) == wish).all()
            ):
                found.append((i, t))
        return found

    def _likely(
        self, best: Tried, shifts: list[tuple[int, int]], deadline: Deadline
    ) -> list[Candidate]:
        near = best.candidate

        def appraise_some(task: int) -> list[Candidate]:
            found = []
            for cell in shifts[task::TASKS]:
                online = near.online.copy()
                online[cell] = not online[cell]
                found += (
                    [] if deadline.passed else [appraise(self._uc, online, deadline, near=near)]
                )
            return found

        most = near.true_cost + _DOUBT * abs(near.true_cost - best.cost)
        found = [each for own in self._pool.each_task(appraise_some) for each in own]
        kept = [each for each in found if each.true_cost < most and not near.breaks_less_than(each)]
        return sorted(kept, key=lambda each: each.true_cost)

    def _cheapest(self, best: Tried, rivals: list[Candidate], deadline: Deadline) -> Tried:
        def try_one(task: int) -> Tried:
            is_due = task < len(rivals) and not deadline.passed
            return self._try(rivals[task], best.schedule, deadline) if is_due else best

        found = min(self._pool.each_task(try_one), key=lambda each: each.cost)
        if found.cost >= best.cost - _SIGNIFICANT * abs(best.cost):
            return best
        self._on_better(*found)
        return found

    def _try(self, candidate: Candidate, near: Floats | None, deadline: Deadline) -> Tried:
        uc, rounds = self._uc, _ROUNDS_COLD if near is None else _ROUNDS_WARM
        brief = Options(max_rounds=rounds, seed=self._options.seed, threads=1)
        warm_start = None if near is None else WarmStart(near, near[:0, 0], near[:0])
        run = Dispatch(
            uc.holding(candidate.online), brief, warm_start, deadline, Control(), candidate.first
        )
        run.try_briefly()
        starts = switching_cost(uc.start_costs, uc.rules, candidate.online).sum()
        return Tried(candidate, run.schedule, run.fuel_cost / uc.problem.interval_hours + starts)
