"""Searching a problem with couplings, which the searches cannot see.

A search is given a *view*: the stores are held, and each member's cost carries what the lines add
to its price. A linear programme then mends what the result breaks, and moves all members together.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from solvers.dispatch.beam.rounds import Refinement
from solvers.dispatch.beam.stored_energy import with_store_freed
from solvers.dispatch.convex.congestion import congestion_of
from solvers.dispatch.convex.descent import descend, step_from
from solvers.dispatch.convex.first_schedule import FirstSchedule
from solvers.kernels.incumbent import Incumbent
from solvers.kernels.narrowing import secured
from solvers.kernels.packed import Packed, is_feasible
from solvers.kernels.repair import follow, settle
from solvers.kernels.standard_form import StandardForm
from solvers.model.coupled import learned
from solvers.model.linear import UnsolvedError
from solvers.model.pieces import knots_of
from solvers.problem.arrays import Floats
from solvers.problem.options import Options
from solvers.problem.solution import Stop
from solvers.runtime.deadline import Deadline

_Result = TypeVar("_Result")
_FIRST_ROUNDS, _MOST_ROUNDS = 4, 32  # in one view; with lines, what it finds must be mended often
_LEEWAY = (0.1, 0.2, 0.35, 1.0)
_LEAST_PATIENCE = 100  # rounds
_POLISH_SHARE, _POLISH_STEPS = 0.1, 2
_SIGNIFICANT = 1e-6  # of the cost


class Views:
    def __init__(
        self, pool: StandardForm, first: FirstSchedule, best: Incumbent, deadline: Deadline
    ) -> None:
        self._pool, self._first, self._best, self._deadline = pool, first, best, deadline
        self._packed, self._knots = first.packed, knots_of(pool.units)

    def search(self, work: Callable[[Incumbent], _Result], *, replaces: bool = False) -> _Result:
        """Let `work` improve a view of the best schedule. With `replaces`, even a dearer counts."""
        seen = self._incumbent(self._view(), self._best.schedule)
        result = work(seen)
        self._take(seen.schedule, replaces)
        return result

    def refine(self, options: Options) -> Stop:
        """Some rounds in one view after another. In each, another of the stores may move."""
        best, rng = self._best, np.random.default_rng([options.seed, 3])
        has_lines = bool(self._packed.couplings and self._packed.couplings.lines)
        rounds, last_news, length = 0, 0, _FIRST_ROUNDS
        while not self._deadline.passed:
            if best.gap <= options.gap_target:
                return Stop.GAP_TARGET
            if rounds == options.max_rounds:
                return Stop.MAX_ROUNDS
            if rounds > last_news + max(_LEAST_PATIENCE, last_news):
                return Stop.STALLED
            before, more = best.cost, min(length, (options.max_rounds or math.inf) - rounds)
            self._refine(replace(options, max_rounds=int(more), seed=int(rng.integers(2**31))), rng)
            rounds += int(more)
            length = length if has_lines else min(2 * length, _MOST_ROUNDS)
            last_news = rounds if best.cost < before - _SIGNIFICANT * abs(before) else last_news
        return Stop.TIME_LIMIT

    def _refine(self, options: Options, rng: np.random.Generator) -> None:
        view, feasible, store = self._view(rng.choice(_LEEWAY)), self._best.schedule, None
        afresh = follow(view, self._first.schedule, feasible)
        if self._packed.couplings and (stores := self._packed.couplings.stores):
            s = int(rng.integers(len(stores.idle_mw)))
            view, store = with_store_freed(
                view, self._packed, s, feasible, self._first.answer.water_value
            )
        seen, start = self._incumbent(view, feasible), (afresh, self._first.answer.prices)
        Refinement(seen, None, self._pool.units, start, options, self._deadline, store).run()
        self._take(seen.schedule, False)

    def _incumbent(self, packed: Packed, schedule: Floats) -> Incumbent:
        return Incumbent(self._pool, packed, schedule, self._deadline, lambda _: None)

    def _view(self, leeway: float = _LEEWAY[1]) -> Packed:
        """At the lines' prices, units on either side of one look alike, however far they move.

        So each that a line sways moves only by `leeway`, as a share of its range.
        """
        feasible, of_lines = self._best.schedule, self._of_lines()
        view = secured(self._packed, feasible)._replace(couplings=None)
        if not of_lines.any():
            return view
        limits, costs = view.limits, view.costs._replace(per_mwh=view.costs.per_mwh - of_lines)
        is_swayed = of_lines.any(axis=0) & (np.diff(limits.zones.first) == 0)
        radius_mw = np.where(is_swayed, leeway * (limits.high - limits.low).max(axis=0), np.inf)
        low, high = (
            (feasible + mw).clip(limits.low, limits.high) for mw in (-radius_mw, radius_mw)
        )
        return view._replace(costs=costs, limits=limits._replace(low=low, high=high))

    def _of_lines(self) -> Floats:
        """(T, M): what the lines add to each member's price."""
        couplings, on_lines = self._packed.couplings, self._first.answer.on_lines
        if not (couplings and couplings.lines and on_lines):
            return np.zeros_like(self._best.schedule)
        no_price = np.zeros(len(self._best.schedule))
        added = congestion_of(couplings.lines, no_price, on_lines).bus_price
        return added[:, couplings.lines.grid.network.member_bus]

    def _take(self, wish: Floats, replaces: bool) -> None:
        if (mended := self._mended(wish)) is None:
            return
        if replaces:
            self._best.replace(mended)
        else:
            self._best.offer(self._polished(mended))

    def _mended(self, wish: Floats) -> Floats | None:
        packed, limits = self._packed, self._packed.limits
        if is_feasible(packed, wish):
            return wish
        at = wish, self._first.answer.prices.energy
        radius_mw = (limits.high - limits.low).max(axis=0)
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
