"""The first schedule: feasible, or else breaking the least (dispatch rule 5)."""

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from solvers.dispatch.convex.bands import bands_of, least_violating, uncrossable
from solvers.dispatch.convex.merit import merit_order
from solvers.kernels.limits import ROUNDING_MW
from solvers.kernels.losses import tangent
from solvers.kernels.packed import (
    FEASIBLE_MW,
    Packed,
    is_feasible,
    linearise,
    relaxed_to,
    search_cost,
    unmet_by_interval,
)
from solvers.kernels.repair import follow, settle, sweep
from solvers.model.coupled import learned, programme_for
from solvers.model.linear import UnsolvedError
from solvers.model.pieces import Box, Samples, envelope
from solvers.model.programme import Answer, nothing_watched
from solvers.problem.arrays import Floats
from solvers.problem.priority import by_stage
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
    unmet: Floats  # (priorities, T): what gave way
    guided: Answer | None = None  # by penalties, if a coupling is unmet


def find_first_schedule(
    packed: Packed, samples: Samples, deadline: Deadline, *, is_exact: bool = False
) -> FirstSchedule:
    """The deadline counts only once some schedule meets everything.

    `is_exact` takes the care over stores that a schedule to be published needs.
    """
    search = _Search(packed, samples, deadline, is_exact)
    with contextlib.suppress(UnsolvedError):
        search.run()
    packed = learned(search.as_served, search.answer)
    first = FirstSchedule(packed, search.best, search.answer, search.unmet, search.answer.guided)
    return _relaxed(first, samples, deadline, is_exact) if search.unmet.any() else first


def _relaxed(
    first: FirstSchedule, samples: Samples, deadline: Deadline, is_exact: bool
) -> FirstSchedule:
    """Solve again with nothing left to give way, so that no penalty leaks into the prices."""
    schedule = first.schedule
    packed = relaxed_to(first.packed, schedule)
    pieces = envelope(packed, samples, Box(packed.limits.low, packed.limits.high))
    try:
        programme = programme_for(packed, pieces, schedule, soft=False)
        answer = programme.solve(deadline.remaining_seconds)
    except UnsolvedError:
        return replace(first, packed=packed, answer=merit_order(packed, pieces, schedule))
    if is_exact and programme.rows.stores:
        sooner = sweep(packed, programme.soonest(answer).schedule)
        cost = search_cost(packed, schedule)
        if is_feasible(packed, sooner) and search_cost(packed, sooner) <= cost + 1e-12 * abs(cost):
            schedule = sooner
    return replace(first, packed=packed, schedule=schedule, answer=answer)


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
    limits = packed.limits
    wide = uncrossable(limits)
    wish = _in_proportion(packed, Box(limits.low, limits.high))
    if packed.couplings and (stores := packed.couplings.stores):
        wish[:, stores.columns] = stores.idle_mw
    first = sweep(packed, wish)
    if wide.any() and not is_feasible(packed, first):
        for t in np.argsort(packed.demand_mw)[(_LEVELS * (len(wish) - 1)).astype(int)]:
            sides = bands_of(limits, np.broadcast_to(wish[t], wish.shape), wide)
            if is_feasible(packed, schedule := sweep(packed, _in_proportion(packed, sides))):
                return schedule
    return first


def no_worse(unmet: list[float], other: list[float]) -> bool:
    """The first amount that differs decides."""
    for amount, other_amount in zip(unmet, other, strict=True):
        if abs(amount - other_amount) > FEASIBLE_MW:
            return amount < other_amount
    return True


class _Search:
    """Tries ever dearer ways to meet demand. `best` always keeps each member's own limits.

    `as_served` is the problem with the load that `best` leaves unserved at each bus.
    """

    def __init__(
        self, packed: Packed, samples: Samples, deadline: Deadline, is_exact: bool
    ) -> None:
        self._packed = self.as_served = packed
        self._samples = samples
        self._deadline = deadline
        self._is_exact = is_exact
        self._watched = nothing_watched(packed)
        self._has_solved = False
        self.best = _first_try(packed)
        self.unmet = unmet_by_interval(packed, self.best)
        pieces = envelope(packed, samples, Box(packed.limits.low, packed.limits.high))
        self.answer = merit_order(packed, pieces, self.best)
        if self._is_in_hand:
            self.best = follow(packed, self.answer.schedule, self.best)

    @property
    def _is_in_hand(self) -> bool:
        """The merit order knows nothing of couplings, so those always get a programme."""
        return not self.unmet.any() and (self._has_solved or not self._packed.couplings)

    def _ranked(self, unmet: Floats) -> list[float]:
        return by_stage(unmet, self._packed.commits)

    def run(self) -> None:
        packed = self._packed
        limits = packed.limits
        self.answer = without_zones = self._solve_in(Box(limits.low, limits.high), self.best)
        if not limits.zones.edges.size:
            return
        schedule = sweep(packed, without_zones.schedule)
        self._solve_in(bands_of(limits, schedule), schedule)
        for _ in range(_MOST_BAND_CHOICES if packed.kron.b.size else 1):
            if no_worse(self._ranked(self.unmet), self._ranked(without_zones.unmet)):
                break
            seconds = max(self._deadline.remaining_seconds, _LEAST_BAND_SECONDS)
            schedule = least_violating(self._packed, self.best, seconds)
            self._solve_in(bands_of(limits, schedule), schedule)

    def _solve_in(self, box: Box, around: Floats) -> Answer:
        """Solve with zones ignored inside `box`, linearising the losses until they agree."""
        trusted = box
        radius_mw = np.inf
        for turn in range(1, _MOST_LINEARISATIONS + 1):
            if (in_hand := self._is_in_hand) and self._deadline.passed:
                raise UnsolvedError
            packed = self._packed
            seconds = self._deadline.remaining_seconds if in_hand else np.inf
            pieces = envelope(packed, self._samples, trusted)
            programme = programme_for(packed, pieces, around, self._watched, soft=True)
            try:
                answer = programme.solve(seconds, is_exact=self._is_exact)
                answer = programme.soonest(answer) if self._is_exact else answer
            except UnsolvedError:
                if in_hand and programme.latest and not self._has_solved:
                    self.answer = programme.latest
                    self.best = follow(packed, programme.latest.schedule, self.best)
                raise
            self._has_solved = True
            self._packed = learned(packed, answer)
            if turn <= _FREE_LINEARISATIONS:
                priced = answer
            step = answer.schedule - around
            error_mw = np.abs((step @ packed.kron.b) * step).sum() if packed.kron.b.size else 0.0
            if self._offer(answer, around) or error_mw <= ROUNDING_MW:
                break
            around = answer.schedule
            if turn >= _FREE_LINEARISATIONS:
                radius_mw = max(min(radius_mw, np.abs(step).max()) / 2, 2 * error_mw)
                trusted = Box(
                    (around - radius_mw).clip(box.low, box.high),
                    (around + radius_mw).clip(box.low, box.high),
                )
        return priced

    def _offer(self, answer: Answer, around: Floats) -> bool:
        """Keep what it repairs to unless that leaves more unmet; say if it meets everything."""
        as_served = aim = self._packed
        wish = answer.schedule
        bands = bands_of(aim.limits, wish)
        if aim.couplings:  # a repair knows nothing of them, so it must leave what gave way alone
            if answer.on_lines:
                shedding = aim.couplings.with_lines(shed_mw=answer.on_lines.shed_mw)
                as_served = aim._replace(couplings=shedding)
            aim = aim._replace(demand_mw=aim.demand_mw - linearise(aim, around).lacking_mw(wish))
            aim = aim.with_reserve(np.minimum(aim.reserve.required, aim.held_mw(wish).sum(axis=1)))
        outside_zones = np.abs(wish.clip(*bands) - wish).max() <= FEASIBLE_MW
        schedule = (settle if outside_zones else sweep)(aim, wish)
        unmet = unmet_by_interval(as_served, schedule)
        if no_worse(self._ranked(unmet), self._ranked(self.unmet)):
            self.best = schedule
            self.unmet = unmet
            self.as_served = as_served
        return not unmet.any()
