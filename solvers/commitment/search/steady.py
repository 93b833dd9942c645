"""Choosing starts and stops, and keeping to the last plan's unless a change pays (rule 15)."""

import math
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from solvers.commitment.priority_list.covering import covered
from solvers.commitment.search.base import MilpSearch, Patience, StatusSearch
from solvers.commitment.search.keeping import carried_on, kept_plan, planned_statuses
from solvers.commitment.search.rounds import FastSearch
from solvers.commitment.statuses.candidates import Candidate
from solvers.commitment.statuses.rules import with_fixed
from solvers.commitment.statuses.unit_commitment import UnitCommitment
from solvers.problem.arrays import Bools, Floats
from solvers.problem.options import Options
from solvers.problem.solution import Stop, WarmStart
from solvers.runtime.deadline import Deadline
from solvers.runtime.threads import ThreadPool

# Of the time that is left.
_SHARE_FOR_PRICES = 0.45
_SHARE_WHILE_HELD = 0.4
# The fewest and the most rounds without a gain.
_ROUNDS_COLD = 10, 40
_ROUNDS_HELD = 1, 1
_ROUNDS_WARM = 4, 8
_SIGNIFICANT = 1e-5  # of the cost
_TOLL_AN_HOUR = 0.01  # of the least saving: so idle changes do not come along with one that pays
_DOUBT = 1e-2  # how much a first schedule can misjudge a cost
_DOUBT_IF_CONVEX = 1e-5


class SearchMethod(Enum):
    PRICES = auto()  # Lagrangian relaxation and annealing
    STORAGE_DP = auto()
    MILP = auto()


class Finalist(NamedTuple):
    candidate: Candidate
    handicap: float  # what it must save to be preferred


class Choice(NamedTuple):
    finalists: list[Finalist]  # the likeliest first; all break as little
    bound: float  # a sum of costs per hour
    stop: Stop
    planned: Bools  # (N, T): where the last plan gave a status


def choose_starts(
    uc: UnitCommitment,
    method: SearchMethod,
    options: Options,
    warm_start: WarmStart | None,
    deadline: Deadline,
    on_candidate: Callable[[Candidate], None],
) -> Choice:
    """First find the best plan that keeps the last one's statuses, and then look for a better."""
    planned = planned_statuses(uc, warm_start)
    kept = _least_changed(uc, planned, deadline, by_milp=method == SearchMethod.MILP)
    on_candidate(kept)
    steady = _Steady(kept, ~np.isnan(planned), options.min_saving_ratio, on_candidate)
    if deadline.passed:
        return Choice([Finalist(kept, 0.0)], -math.inf, Stop.TIME_LIMIT, steady.span)
    uc = replace(uc, toll=steady.toll(uc.problem.interval_hours))
    with ThreadPool(options.threads) as threads:
        search: StatusSearch
        if method == SearchMethod.MILP:
            search = MilpSearch(uc, kept, options, steady.note)
        else:
            by_dp = method == SearchMethod.STORAGE_DP
            search = FastSearch(uc, kept, options, steady.note, threads, by_storage_dp=by_dp)
        earlier_price = warm_start.price if warm_start else np.empty(0)
        search.find_prices(earlier_price, deadline.share(_SHARE_FOR_PRICES, options.max_rounds))
        if steady.span.any():
            stop = _improve_on_last_plan(search, uc, steady, options, deadline)
        else:
            gain = _SIGNIFICANT * min(abs(search.bound(deadline)), abs(kept.cost))
            stop = search.improve(uc, Patience(*_ROUNDS_COLD, gain), deadline)
        bound = search.bound(deadline)
    best = search.best
    doubt = (_DOUBT_IF_CONVEX if uc.problem.is_convex else _DOUBT) * abs(best.cost)
    rivals = [rival for rival in search.rivals if not best.beats(rival, doubt)]
    return Choice(steady.finalists([best, *rivals]), bound, stop, steady.span)


def _improve_on_last_plan(
    search: StatusSearch,
    uc: UnitCommitment,
    steady: "_Steady",
    options: Options,
    deadline: Deadline,
) -> Stop:
    """Its statuses are held at first, and freed only if the bound leaves room for a real saving."""
    gain = steady.margin / 4
    held = _with_fixed(uc, search.best.online, steady.span)
    while_held = deadline.share(_SHARE_WHILE_HELD, options.max_rounds)
    stop = search.improve(held, Patience(*_ROUNDS_HELD, gain), while_held)
    could_save = search.best.cost - search.bound(deadline)
    if could_save > steady.margin or not search.best.meets_all:
        return search.improve(uc, Patience(*_ROUNDS_WARM, gain), deadline)
    return stop


def _with_fixed(uc: UnitCommitment, online: Bools, span: Bools) -> UnitCommitment:
    return replace(uc, rules=with_fixed(uc.rules, online, span))


def _least_changed(
    uc: UnitCommitment, planned: Floats, deadline: Deadline, *, by_milp: bool
) -> Candidate:
    """The last plan's statuses, changed within its span only if that lessens what is unmet."""
    online = carried_on(uc, planned)
    span = ~np.isnan(planned)
    same = covered(_with_fixed(uc, online, span), online, deadline)
    if same.meets_all or not span.any():
        return same
    changed = kept_plan(uc, planned, deadline, by_milp=by_milp)
    return changed if changed.breaks_less_than(same) else same


class _Steady:
    """The best candidate that keeps the statuses in `span`, and which others may take its place."""

    def __init__(
        self, kept: Candidate, span: Bools, ratio: float, on_allowed: Callable[[Candidate], None]
    ) -> None:
        self.span = span
        self._best = kept
        self._ratio = ratio
        self._on_allowed = on_allowed

    @property
    def margin(self) -> float:
        return self._ratio * abs(self._best.cost)

    def toll(self, interval_hours: float) -> Floats:
        toll = _TOLL_AN_HOUR * self.margin * interval_hours
        return np.where(self._best.online, -toll, toll) * self.span

    def note(self, better: Candidate) -> None:
        if self._keeps(better):
            self._best = better
        if self._allows(better):
            self._on_allowed(better)

    def finalists(self, found: list[Candidate]) -> list[Finalist]:
        """`found` begins with the best, and none of it breaks more than that."""
        if found[0].breaks_less_than(self._best):
            return [Finalist(candidate, 0.0) for candidate in _distinct(found)]
        allowed = _distinct([self._best, *filter(self._allows, found)])
        finalists = [
            Finalist(candidate, 0.0 if self._keeps(candidate) else self.margin)
            for candidate in allowed
        ]
        return sorted(
            finalists, key=lambda finalist: finalist.candidate.true_cost + finalist.handicap
        )

    def _keeps(self, candidate: Candidate) -> bool:
        return bool((candidate.online == self._best.online)[self.span].all())

    def _allows(self, candidate: Candidate) -> bool:
        saves_enough = candidate.true_cost < self._best.cost - self.margin
        return self._keeps(candidate) or saves_enough or candidate.breaks_less_than(self._best)


def _distinct(candidates: list[Candidate]) -> list[Candidate]:
    return list({candidate.online.tobytes(): candidate for candidate in candidates}.values())
