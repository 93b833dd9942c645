"""The first schedule: feasible, or else breaking the least (dispatch rule 5)."""

import contextlib
from dataclasses import dataclass

import numpy as np

from solvers.convex.bands import bands_of, least_violating, uncrossable
from solvers.convex.merit import merit_order
from solvers.convex.pieces import Box, Samples, envelope
from solvers.convex.programme import Answer, Programme, UnsolvedError, nothing_watched
from solvers.kernels.limits import ROUNDING_MW
from solvers.kernels.losses import tangent
from solvers.kernels.packed import (
    FEASIBLE_MW,
    Packed,
    by_precedence,
    concede,
    is_feasible,
    unmet_mw,
)
from solvers.kernels.repair import follow, settle, sweep
from solvers.problem.arrays import Floats
from solvers.runtime.deadline import Deadline

_FREE_LINEARISATIONS = 3  # after these, a shrinking trust region stops the answers from cycling
_MOST_LINEARISATIONS = 40
_MOST_BAND_CHOICES = 3
_LEVELS = np.array([0.5, 0.75, 0.25, 0.9, 0.1, 1.0])  # quantiles of the demand
_LEAST_BAND_SECONDS = 10.0  # meeting demand outranks the time limit, but cannot take for ever


@dataclass(frozen=True, eq=False)
class FirstSchedule:
    packed: Packed  # asks for only what the schedule meets, so the schedule is feasible in it
    schedule: Floats
    answer: Answer  # for its prices: the programme's, or a rougher one if time ran out


def find_first_schedule(packed: Packed, samples: Samples, deadline: Deadline) -> FirstSchedule:
    """The deadline counts only once some schedule meets everything."""
    search = _Search(packed, samples, deadline)
    with contextlib.suppress(UnsolvedError):
        search.run()
    if is_feasible(packed, search.best):
        return FirstSchedule(packed, search.best, search.answer)
    conceded = concede(packed, search.best)
    return FirstSchedule(conceded, search.best, _prices(conceded, samples, search.best, deadline))


def _prices(packed: Packed, samples: Samples, schedule: Floats, deadline: Deadline) -> Answer:
    """Solve again with nothing left to give way, so that no penalty leaks into the prices."""
    pieces = envelope(packed, samples, Box(packed.limits.low, packed.limits.high))
    try:
        programme = Programme(packed, pieces, schedule, nothing_watched(packed), soft=False)
        return programme.solve(deadline.remaining_seconds)
    except UnsolvedError:
        return merit_order(packed, pieces, schedule)


def _in_proportion(packed: Packed, box: Box) -> Floats:
    """Every unit at the same share of its box."""
    least, most = tangent(packed.kron, box.low)[1], tangent(packed.kron, box.high)[1]
    share = ((packed.demand_mw - least) / np.maximum(most - least, ROUNDING_MW)).clip(0, 1)
    wish: Floats = box.low + share[:, None] * (box.high - box.low)
    return wish


def _first_try(packed: Packed) -> Floats:
    """Follow the demand in proportion, which takes no programme and usually meets it.

    A unit that cannot cross a zone must start on the side where it is needed later. So if the
    first try fails, each is kept to the side that it has at some level of demand.
    """
    limits, wide = packed.limits, uncrossable(packed.limits)
    wish = _in_proportion(packed, Box(limits.low, limits.high))
    first = sweep(packed, wish)
    if wide.any() and not is_feasible(packed, first):
        for t in np.argsort(packed.demand_mw)[(_LEVELS * (len(wish) - 1)).astype(int)]:
            sides = bands_of(limits, np.broadcast_to(wish[t], wish.shape), wide)
            if is_feasible(packed, schedule := sweep(packed, _in_proportion(packed, sides))):
                return schedule
    return first


def no_worse(unmet: list[float], other: list[float]) -> bool:
    """The first amount that differs decides."""
    for own, theirs in zip(unmet, other, strict=True):
        if abs(own - theirs) > FEASIBLE_MW:
            return own < theirs
    return True


class _Search:
    """Tries ever dearer ways to meet demand. `best` always keeps each unit's own limits."""

    def __init__(self, packed: Packed, samples: Samples, deadline: Deadline) -> None:
        self._packed, self._samples, self._deadline = packed, samples, deadline
        self._watched = nothing_watched(packed)
        self._has_solved = False
        self.best = _first_try(packed)
        pieces = envelope(packed, samples, Box(packed.limits.low, packed.limits.high))
        self.answer = merit_order(packed, pieces, self.best)
        if is_feasible(packed, self.best):
            self.best = follow(packed, self.answer.schedule, self.best)

    def run(self) -> None:
        packed, limits = self._packed, self._packed.limits
        self.answer = relaxed = self._solve_in(Box(limits.low, limits.high), self.best)
        if not limits.zones.edges.size:
            return
        unavoidable = by_precedence(packed, relaxed.imbalance_mw, relaxed.missing_reserve_mw)
        schedule = sweep(packed, relaxed.schedule)
        self._solve_in(bands_of(limits, schedule), schedule)
        for _ in range(_MOST_BAND_CHOICES if packed.kron.b.size else 1):
            if no_worse(unmet_mw(packed, self.best), unavoidable):
                break
            seconds = max(self._deadline.remaining_seconds, _LEAST_BAND_SECONDS)
            schedule = least_violating(packed, self.best, seconds)
            self._solve_in(bands_of(limits, schedule), schedule)

    def _solve_in(self, box: Box, around: Floats) -> Answer:
        """Solve with zones ignored inside `box`, linearising the losses until they agree."""
        packed, trusted, radius_mw = self._packed, box, np.inf
        for turn in range(1, _MOST_LINEARISATIONS + 1):
            if (in_hand := is_feasible(packed, self.best)) and self._deadline.passed:
                raise UnsolvedError
            pieces = envelope(packed, self._samples, trusted)
            programme = Programme(packed, pieces, around, self._watched, soft=True)
            try:
                answer = programme.solve(self._deadline.remaining_seconds if in_hand else np.inf)
            except UnsolvedError:
                if in_hand and programme.latest and not self._has_solved:
                    self.answer = programme.latest
                    self.best = follow(packed, programme.latest.schedule, self.best)
                raise
            self._has_solved = True
            if turn <= _FREE_LINEARISATIONS:
                priced = answer
            schedule, step = answer.schedule, answer.schedule - around
            error_mw = np.abs((step @ packed.kron.b) * step).sum() if packed.kron.b.size else 0.0
            if self._offer(schedule) or error_mw <= ROUNDING_MW:
                break
            around = schedule
            if turn >= _FREE_LINEARISATIONS:
                radius_mw = max(min(radius_mw, np.abs(step).max()) / 2, 2 * error_mw)
                trusted = Box(
                    (around - radius_mw).clip(box.low, box.high),
                    (around + radius_mw).clip(box.low, box.high),
                )
        return priced

    def _offer(self, wish: Floats) -> bool:
        """Keep what `wish` repairs to unless it leaves more unmet; say if it meets everything."""
        bands = bands_of(self._packed.limits, wish)
        outside_zones = np.abs(wish.clip(*bands) - wish).max() <= FEASIBLE_MW
        schedule = (settle if outside_zones else sweep)(self._packed, wish)
        unmet = unmet_mw(self._packed, schedule)
        if no_worse(unmet, unmet_mw(self._packed, self.best)):
            self.best = schedule
        return not any(unmet)
