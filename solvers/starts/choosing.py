"""Choosing starts and stops, and keeping to the last plan's unless a change pays (rule 15)."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.kernels.costs import is_convex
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
_PATIENCE, _PATIENCE_WHILE_PINNED = 12, 2  # rounds without a gain
_TOLL_AN_HOUR = (
    0.01  # of the least saving: so that idle changes do not come along with one that pays
)
_DOUBT = {True: 1e-5, False: 1e-2}  # of a first schedule's cost, by whether all costs are convex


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
    margin = options.min_saving_ratio * abs(kept.cost)
    toll = _TOLL_AN_HOUR * margin * uc.problem.interval_hours
    uc = replace(uc, toll=np.where(kept.online, -toll, toll) * span)
    with ThreadPool(options.threads) as pool:
        search = StartSearch(uc, kept, options, pool, on_candidate)

        def stage(share: float) -> Deadline:
            return deadline.part(
                deadline.remaining_seconds * (1.0 if options.max_rounds else share)
            )

        search.find_prices(
            warm_start.price if warm_start else np.empty(0), stage(_SHARE_FOR_PRICES)
        )
        steady, stop = None, Stop.STALLED
        if span.any():
            held = _pinned(uc, kept.online, span)
            search.improve(held, _PATIENCE_WHILE_PINNED, stage(_SHARE_WHILE_PINNED))
            steady = search.best
        if not (steady and steady.meets_all and steady.cost - search.bound(deadline) <= margin):
            stop = search.improve(uc, _PATIENCE, deadline)
        bound = search.bound(deadline)
    finalists = _finalists(uc, [search.best, *search.rivals], steady, span, options)
    return Choice(finalists, bound, stop)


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


def _finalists(
    uc: UnitCommitment,
    found: list[Candidate],
    steady: Candidate | None,
    span: Bools,
    options: Options,
) -> list[Finalist]:
    """`found` begins with the best."""
    best = found[0]
    doubt = _DOUBT[all(map(is_convex, uc.problem.units))] * abs(best.cost)
    found = [best, *(each for each in found[1:] if not best.beats(each, doubt))]
    finalists = [Finalist(each, 0.0) for each in found]
    if steady is not None and not best.breaks_less_than(steady):
        margin = options.min_saving_ratio * abs(steady.cost)
        finalists = [Finalist(steady, 0.0)]
        for each in found:
            if (each.online == steady.online)[span].all():
                finalists.append(Finalist(each, 0.0))
            elif each.true_cost < steady.cost - margin:
                finalists.append(Finalist(each, margin))
        finalists.sort(key=lambda finalist: finalist.candidate.true_cost + finalist.handicap)
    return list({each.candidate.online.tobytes(): each for each in finalists}.values())
