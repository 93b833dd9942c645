"""Searching a problem with couplings, which the searches cannot see.

A search is given a *view*: the stores are held, or kept near where they are, and each member's cost
carries the prices of the stored energy and the lines. A linear programme then mends what the
result breaks, and moves all members together.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from solvers.convex.coupled import learned
from solvers.convex.descent import descend, step_from
from solvers.convex.first_schedule import FirstSchedule
from solvers.convex.linear import UnsolvedError
from solvers.convex.pieces import knots_of
from solvers.kernels.incumbent import Incumbent
from solvers.kernels.limits import ROUNDING_MW
from solvers.kernels.narrowing import secured
from solvers.kernels.packed import Packed, is_feasible
from solvers.kernels.pool import Pool
from solvers.kernels.repair import follow, settle
from solvers.problem.arrays import Floats
from solvers.problem.options import Options
from solvers.problem.solution import Stop
from solvers.refine.rounds import Refinement
from solvers.runtime.deadline import Deadline

_Result = TypeVar("_Result")
_LEEWAY = (0.02, 0.5)  # of a store's range
_ROUNDS_A_VIEW, _LEAST_PATIENCE = 4, 12
_POLISH_SHARE, _POLISH_STEPS = 0.1, 2
_SIGNIFICANT = 1e-6  # of the cost


class Views:
    def __init__(
        self, pool: Pool, first: FirstSchedule, best: Incumbent, deadline: Deadline
    ) -> None:
        self._pool, self._first, self._best, self._deadline = pool, first, best, deadline
        self._packed, self._knots = first.packed, knots_of(pool.units)

    def search(
        self, work: Callable[[Incumbent], _Result], *, leeway: float = 0.0, replaces: bool = False
    ) -> _Result:
        """Let `work` improve a view of the best schedule. With `replaces`, even a dearer counts."""
        seen = self._incumbent(self._view(self._best.schedule, leeway), self._best.schedule)
        result = work(seen)
        if (mended := self._mended(seen.schedule)) is not None:
            if replaces:
                self._best.replace(mended)
            else:
                self._best.offer(self._polished(mended))
        return result

    def refine(self, options: Options) -> Stop:
        """A few rounds in one view after another. Every other one holds the stores."""
        best, rng = self._best, np.random.default_rng([options.seed, 3])
        rounds = last_news = 0
        while not self._deadline.passed:
            if best.gap <= options.gap_target:
                return Stop.GAP_TARGET
            if rounds == options.max_rounds:
                return Stop.MAX_ROUNDS
            if rounds > last_news + max(_LEAST_PATIENCE, last_news):
                return Stop.STALLED
            before, brief = (
                best.cost,
                replace(options, max_rounds=_ROUNDS_A_VIEW, seed=int(rng.integers(2**31))),
            )
            leeway = math.exp(rng.uniform(*np.log(_LEEWAY))) * (rounds % 2 == 0)
            self.search(lambda seen, brief=brief: self._refine(seen, brief), leeway=leeway)  # type: ignore[misc]
            rounds += 1
            last_news = rounds if best.cost < before - _SIGNIFICANT * abs(before) else last_news
        return Stop.TIME_LIMIT

    def _refine(self, seen: Incumbent, options: Options) -> None:
        start = follow(seen.packed, self._first.schedule, seen.schedule), self._first.answer.prices
        Refinement(seen, None, self._pool.units, start, options, self._deadline).run()

    def _incumbent(self, packed: Packed, schedule: Floats) -> Incumbent:
        return Incumbent(self._pool, packed, schedule, self._deadline, lambda _: None)

    def _view(self, feasible: Floats, leeway: float) -> Packed:
        whole, charges = self._packed, self._first.answer.charges
        view = secured(whole, feasible)._replace(couplings=None)
        if charges is None:
            return view
        view = view._replace(costs=view.costs._replace(per_mwh=view.costs.per_mwh - charges.energy))
        if leeway and whole.couplings and (stores := whole.couplings.stores):
            own, idle_mw = stores.columns, stores.idle_mw
            mw, low, high = (x[:, own] for x in (feasible, whole.limits.low, whole.limits.high))
            # Energy has one price as a store charges, and another as it discharges.
            low = np.where(mw < idle_mw - ROUNDING_MW, low, np.minimum(idle_mw, mw))
            high = np.where(mw > idle_mw + ROUNDING_MW, high, np.maximum(idle_mw, mw))
            view.limits.low[:, own] = np.maximum(low, mw - leeway * (high - low))
            view.limits.high[:, own] = np.minimum(high, mw + leeway * (high - low))
        return view

    def _mended(self, wish: Floats) -> Floats | None:
        packed, limits = self._packed, self._packed.limits
        if is_feasible(packed, wish):
            return wish
        at, radius_mw = (
            (wish, self._first.answer.prices.energy),
            (limits.high - limits.low).max(axis=0),
        )
        with contextlib.suppress(UnsolvedError):
            answer = step_from(packed, self._knots, at, radius_mw, self._deadline)
            self._packed = learned(packed, answer)
            if is_feasible(packed, mended := settle(packed, answer.schedule)):
                return mended
        return None

    def _polished(self, feasible: Floats) -> Floats:
        own = self._incumbent(self._packed, feasible)
        steps = descend(own, self._knots, _POLISH_SHARE, self._deadline)
        for _, answer in zip(range(_POLISH_STEPS), steps, strict=False):
            self._packed = learned(self._packed, answer)
        return own.schedule
