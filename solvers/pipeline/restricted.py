"""Searching a problem with couplings, which the searches cannot see.

A search is given a restricted problem: the stores are held, and each member's cost carries what
the lines add to its price. A linear programme then mends what the result breaks, and moves all
members together.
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
from solvers.kernels.packed import Packed, is_feasible
from solvers.kernels.repair import follow, settle
from solvers.kernels.restriction import secured
from solvers.kernels.standard_form import StandardForm
from solvers.model.coupled import learned
from solvers.model.linear import UnsolvedError
from solvers.model.pieces import knots_of
from solvers.problem.arrays import Floats
from solvers.problem.options import Options
from solvers.problem.solution import Stop
from solvers.runtime.deadline import Deadline

_Result = TypeVar("_Result")
_FIRST_ROUNDS = 4  # in one restricted problem; with lines, what it finds must be mended often
_MOST_ROUNDS = 32
_LEEWAY = (0.1, 0.2, 0.35, 1.0)
_LEAST_PATIENCE = 100  # rounds
_POLISH_SHARE = 0.1
_POLISH_STEPS = 2
_SIGNIFICANT = 1e-6  # of the cost


class RestrictedSearch:
    def __init__(
        self, problem: StandardForm, first: FirstSchedule, best: Incumbent, deadline: Deadline
    ) -> None:
        self._problem = problem
        self._first = first
        self._best = best
        self._deadline = deadline
        self._packed = first.packed
        self._knots = knots_of(problem.units)

    def search(self, work: Callable[[Incumbent], _Result], *, replaces: bool = False) -> _Result:
        """Let `work` improve the best schedule. With `replaces`, even a dearer counts."""
        incumbent = self._incumbent(self._restricted(), self._best.schedule)
        result = work(incumbent)
        self.take(incumbent.schedule, replaces=replaces)
        return result

    def refine(self, options: Options) -> Stop:
        """Some rounds in one restricted problem after another. In each, another store may move."""
        best = self._best
        rng = np.random.default_rng([options.seed, 3])
        has_lines = bool(self._packed.couplings and self._packed.couplings.lines)
        rounds = rounds_to_last_gain = 0
        length = _FIRST_ROUNDS
        while not self._deadline.passed:
            if best.gap <= options.gap_target:
                return Stop.GAP_TARGET
            if rounds == options.max_rounds:
                return Stop.MAX_ROUNDS
            if rounds - rounds_to_last_gain > max(_LEAST_PATIENCE, rounds_to_last_gain):
                return Stop.STALLED
            cost_before = best.cost
            more = int(min(length, (options.max_rounds or math.inf) - rounds))
            self._refine(replace(options, max_rounds=more, seed=int(rng.integers(2**31))), rng)
            rounds += more
            length = length if has_lines else min(2 * length, _MOST_ROUNDS)
            if best.cost < cost_before - _SIGNIFICANT * abs(cost_before):
                rounds_to_last_gain = rounds
        return Stop.TIME_LIMIT

    def _refine(self, options: Options, rng: np.random.Generator) -> None:
        feasible = self._best.schedule
        answer = self._first.answer
        restricted = self._restricted(rng.choice(_LEEWAY))
        start = follow(restricted, self._first.schedule, feasible), answer.prices
        store = None
        if self._packed.couplings and (stores := self._packed.couplings.stores):
            s = int(rng.integers(len(stores.idle_mw)))
            restricted, store = with_store_freed(
                restricted, self._packed, s, feasible, answer.water_value
            )
        incumbent = self._incumbent(restricted, feasible)
        Refinement(
            incumbent, None, self._problem.units, start, options, self._deadline, store
        ).run()
        self.take(incumbent.schedule)

    def _incumbent(self, packed: Packed, schedule: Floats) -> Incumbent:
        return Incumbent(self._problem, packed, schedule, self._deadline, lambda _: None)

    def _restricted(self, leeway: float = _LEEWAY[1]) -> Packed:
        """At the lines' prices, units on either side of one look alike, however far they move.

        So each that a line sways moves only by `leeway`, as a share of its range.
        """
        feasible = self._best.schedule
        of_lines = self._of_lines()
        restricted = secured(self._packed, feasible)._replace(couplings=None)
        if not of_lines.any():
            return restricted
        limits = restricted.limits
        costs = restricted.costs._replace(per_mwh=restricted.costs.per_mwh - of_lines)
        is_swayed = of_lines.any(axis=0) & (np.diff(limits.zones.first) == 0)
        radius_mw = np.where(is_swayed, leeway * (limits.high - limits.low).max(axis=0), np.inf)
        low, high = (
            (feasible + mw).clip(limits.low, limits.high) for mw in (-radius_mw, radius_mw)
        )
        return restricted._replace(costs=costs, limits=limits._replace(low=low, high=high))

    def _of_lines(self) -> Floats:
        """(T, M): what the lines add to each member's price."""
        couplings = self._packed.couplings
        on_lines = self._first.answer.on_lines
        if not (couplings and couplings.lines and on_lines):
            return np.zeros_like(self._best.schedule)
        no_price = np.zeros(len(self._best.schedule))
        added = congestion_of(couplings.lines, no_price, on_lines).bus_price
        return added[:, couplings.lines.grid.network.member_bus]

    def take(self, wish: Floats, *, replaces: bool = False) -> None:
        """Mend a schedule that keeps each member's own limits, and keep it if that pays."""
        if (mended := self._mended(wish)) is None:
            return
        if replaces:
            self._best.replace(mended)
        else:
            self._best.offer(self._polished(mended))

    def _mended(self, wish: Floats) -> Floats | None:
        packed = self._packed
        if is_feasible(packed, wish):
            return wish
        at = wish, self._first.answer.prices.energy
        radius_mw = (packed.limits.high - packed.limits.low).max(axis=0)
        with contextlib.suppress(UnsolvedError):
            answer = step_from(packed, self._knots, at, radius_mw, self._deadline)
            self._packed = learned(packed, answer)
            if is_feasible(packed, mended := settle(packed, answer.schedule)):
                return mended
        return None

    def _polished(self, feasible: Floats) -> Floats:
        polished = self._incumbent(self._packed, feasible)
        steps = descend(polished, self._knots, _POLISH_SHARE, self._deadline)
        for _, answer in zip(range(_POLISH_STEPS), steps, strict=False):
            self._packed = learned(self._packed, answer)
        return polished.schedule
