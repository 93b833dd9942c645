"""Choosing starts and stops, and keeping to the last plan's unless a change pays (rule 15)."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.problem.arrays import Bools, Floats
from solvers.problem.options import Options
from solvers.problem.solution import Stop, WarmStart
from solvers.runtime.deadline import Deadline
from solvers.runtime.threads import ThreadPool
from solvers.starts.candidates import Candidate
from solvers.starts.commitment import UnitCommitment
from solvers.starts.covering import covered
from solvers.starts.keeping import carried_on, kept_plan, planned_statuses
from solvers.starts.rules import pinned
from solvers.starts.search import StartSearch

_SHARE_FOR_PRICES, _SHARE_WHILE_PINNED = 0.35, 0.4  # of the time that is left


class Finalist(NamedTuple):
    candidate: Candidate
    handicap: float  # what it must save to be preferred


class Choice(NamedTuple):
    finalists: list[Finalist]  # the likeliest first; all break as little
    bound: float  # a sum of costs per hour
    stop: Stop


def choose_starts(
    uc: UnitCommitment,
    options: Options,
    warm_start: WarmStart | None,
    deadline: Deadline,
    on_candidate: Callable[[Candidate], None],
) -> Choice:
    planned = planned_statuses(uc, warm_start)
    span = ~np.isnan(planned)
    kept = _least_changed(uc, planned, deadline)
    on_candidate(kept)
    with ThreadPool(options.threads) as pool:
        search = StartSearch(uc, kept, options, pool, on_candidate)
        for_prices = deadline.part(_SHARE_FOR_PRICES * deadline.remaining_seconds)
        search.find_prices(_first_price(kept, warm_start), for_prices)
        search.raise_bound(deadline)
        steady = None
        if span.any():
            seconds = _SHARE_WHILE_PINNED * deadline.remaining_seconds
            search.improve(_pinned(uc, kept.online, span), deadline.part(seconds))
            steady = search.best
        stop = search.improve(uc, deadline)
    rivals = [search.best, *search.others]
    return Choice(_finalists(rivals, steady, span, options), search.bound, stop)


def _pinned(uc: UnitCommitment, online: Bools, span: Bools) -> UnitCommitment:
    return replace(uc, rules=pinned(uc.rules, online, span))


def _least_changed(uc: UnitCommitment, planned: Floats, deadline: Deadline) -> Candidate:
    """The last plan's statuses, changed within its span only if that lessens what is unmet."""
    if np.isnan(planned).all():
        return covered(uc, carried_on(uc, planned), deadline)
    online = carried_on(uc, planned)
    same = covered(_pinned(uc, online, ~np.isnan(planned)), online, deadline)
    if same.meets_all:
        return same
    changed = kept_plan(uc, planned, deadline)
    return changed if changed.breaks_less_than(same) else same


def _first_price(kept: Candidate, warm_start: WarmStart | None) -> Floats:
    price = kept.first.answer.prices.energy.copy()
    if warm_start is not None:
        known = warm_start.price[: len(price)]
        np.copyto(price[: len(known)], known, where=~np.isnan(known))
    return price


def _finalists(
    rivals: list[Candidate], steady: Candidate | None, span: Bools, options: Options
) -> list[Finalist]:
    best = rivals[0]
    rivals = [each for each in rivals if not best.breaks_less_than(each)]
    found = [Finalist(each, 0.0) for each in rivals]
    if steady is not None and not best.breaks_less_than(steady):
        margin = options.min_saving_ratio * abs(steady.cost)
        found = [Finalist(steady, 0.0)]
        for each in rivals:
            if (each.online == steady.online)[span].all():
                found.append(Finalist(each, 0.0))
            elif each.beats(steady, margin):
                found.append(Finalist(each, margin))
        found.sort(key=lambda finalist: finalist.candidate.cost + finalist.handicap)
    return list({finalist.candidate.online.tobytes(): finalist for finalist in found}.values())
