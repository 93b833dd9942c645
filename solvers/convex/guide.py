"""The guide: a first schedule that is feasible, or else breaks the least (dispatch rule 5)."""

import contextlib
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats
from solvers.convex.bands import bands_of, least_violating, uncrossable
from solvers.convex.merit import merit_order
from solvers.convex.pieces import Box, Samples, envelope
from solvers.convex.programme import Answer, Programme, UnsolvedError, nothing_watched
from solvers.deadline import Deadline
from solvers.limits import ROUNDING_MW
from solvers.losses import tangent
from solvers.model import FEASIBLE_MW, Model, concede, is_feasible, unmet_mw
from solvers.repair import follow, settle, sweep

_FREE_LINEARISATIONS = 3  # after these, a shrinking trust region stops the answers from cycling
_MOST_LINEARISATIONS = 40
_MOST_BAND_CHOICES = 3
_LEVELS = np.array([0.5, 0.75, 0.25, 0.9, 0.1, 1.0])  # quantiles of the demand
_LEAST_BAND_SECONDS = 10.0  # meeting demand outranks the time limit, but cannot take for ever


@dataclass(frozen=True, eq=False)
class Guide:
    model: Model  # asks for only what the schedule meets, so the schedule is feasible in it
    schedule: Floats
    answer: Answer  # for its prices: the programme's, or a rougher one if time ran out


def find_guide(model: Model, samples: Samples, deadline: Deadline) -> Guide:
    """The deadline counts only once some schedule meets everything."""
    search = _Search(model, samples, deadline)
    with contextlib.suppress(UnsolvedError):
        search.run()
    if is_feasible(model, search.best):
        return Guide(model, search.best, search.answer)
    conceded = concede(model, search.best)
    return Guide(conceded, search.best, _prices(conceded, samples, search.best, deadline))


def _prices(model: Model, samples: Samples, schedule: Floats, deadline: Deadline) -> Answer:
    """Solve again with nothing left to give way, so that no penalty leaks into the prices."""
    pieces = envelope(model, samples, Box(model.limits.low, model.limits.high))
    try:
        programme = Programme(model, pieces, schedule, nothing_watched(model), soft=False)
        return programme.solve(deadline.remaining_seconds)
    except UnsolvedError:
        return merit_order(model, pieces, schedule)


def _in_proportion(model: Model, box: Box) -> Floats:
    """Every unit at the same share of its box."""
    least, most = tangent(model.kron, box.low)[1], tangent(model.kron, box.high)[1]
    share = ((model.demand_mw - least) / np.maximum(most - least, ROUNDING_MW)).clip(0, 1)
    wish: Floats = box.low + share[:, None] * (box.high - box.low)
    return wish


def _first_try(model: Model) -> Floats:
    """Follow the demand in proportion, which takes no programme and usually meets it.

    A unit that cannot cross a zone must start on the side where it is needed later. So if the
    first try fails, each is kept to the side that it has at some level of demand.
    """
    limits, wide = model.limits, uncrossable(model.limits)
    wish = _in_proportion(model, Box(limits.low, limits.high))
    first = sweep(model, wish)
    if wide.any() and not is_feasible(model, first):
        for t in np.argsort(model.demand_mw)[(_LEVELS * (len(wish) - 1)).astype(int)]:
            sides = bands_of(limits, np.broadcast_to(wish[t], wish.shape), wide)
            if is_feasible(model, schedule := sweep(model, _in_proportion(model, sides))):
                return schedule
    return first


def _no_worse(unmet: tuple[float, float], other: tuple[float, float]) -> bool:
    """Compare imbalance first, and missing reserve on a tie."""
    if abs(unmet[0] - other[0]) > FEASIBLE_MW:
        return unmet[0] < other[0]
    return unmet[1] <= other[1] + FEASIBLE_MW


class _Search:
    """Tries ever dearer ways to meet demand. `best` always keeps each unit's own limits."""

    def __init__(self, model: Model, samples: Samples, deadline: Deadline) -> None:
        self._model, self._samples, self._deadline = model, samples, deadline
        self._watched = nothing_watched(model)
        self._has_solved = False
        self.best = _first_try(model)
        pieces = envelope(model, samples, Box(model.limits.low, model.limits.high))
        self.answer = merit_order(model, pieces, self.best)
        if is_feasible(model, self.best):
            self.best = follow(model, self.answer.schedule, self.best)

    def run(self) -> None:
        model, limits = self._model, self._model.limits
        self.answer = relaxed = self._solve_in(Box(limits.low, limits.high), self.best)
        if not limits.zones.edges.size:
            return
        unavoidable = (relaxed.imbalance_mw, relaxed.missing_reserve_mw)
        schedule = sweep(model, relaxed.schedule)
        self._solve_in(bands_of(limits, schedule), schedule)
        for _ in range(_MOST_BAND_CHOICES if model.kron.b.size else 1):
            if _no_worse(unmet_mw(model, self.best), unavoidable):
                break
            seconds = max(self._deadline.remaining_seconds, _LEAST_BAND_SECONDS)
            schedule = least_violating(model, self.best, seconds)
            self._solve_in(bands_of(limits, schedule), schedule)

    def _solve_in(self, box: Box, around: Floats) -> Answer:
        """Solve with zones ignored inside `box`, linearising the losses until they agree."""
        model, trusted, radius_mw = self._model, box, np.inf
        for turn in range(1, _MOST_LINEARISATIONS + 1):
            if (in_hand := is_feasible(model, self.best)) and self._deadline.passed:
                raise UnsolvedError
            pieces = envelope(model, self._samples, trusted)
            programme = Programme(model, pieces, around, self._watched, soft=True)
            try:
                answer = programme.solve(self._deadline.remaining_seconds if in_hand else np.inf)
            except UnsolvedError:
                if in_hand and programme.latest and not self._has_solved:
                    self.answer = programme.latest
                    self.best = follow(model, programme.latest.schedule, self.best)
                raise
            self._has_solved = True
            if turn <= _FREE_LINEARISATIONS:
                priced = answer
            schedule, step = answer.schedule, answer.schedule - around
            error_mw = np.abs((step @ model.kron.b) * step).sum() if model.kron.b.size else 0.0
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
        bands = bands_of(self._model.limits, wish)
        outside_zones = np.abs(wish.clip(*bands) - wish).max() <= FEASIBLE_MW
        schedule = (settle if outside_zones else sweep)(self._model, wish)
        unmet = unmet_mw(self._model, schedule)
        if _no_worse(unmet, unmet_mw(self._model, self.best)):
            self.best = schedule
        return not any(unmet)
