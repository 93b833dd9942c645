"""A solve with switchable units: choose the starts and stops, then dispatch what is on."""

import math
from dataclasses import replace

import numpy as np

from solvers.commitment.milp.whole import is_small
from solvers.commitment.search.steady import Choice, choose_starts
from solvers.commitment.statuses.candidates import Candidate, polished, published_cost
from solvers.commitment.statuses.rules import nearest_statuses
from solvers.commitment.statuses.unit_commitment import UnitCommitment, unit_commitment
from solvers.kernels.limits import ends_in_reach, find_limits
from solvers.kernels.packed import FEASIBLE_MW
from solvers.kernels.standard_form import StandardForm, standard_form
from solvers.pipeline.control import Control
from solvers.pipeline.dispatch import Dispatch
from solvers.pipeline.rivals import OnBetter, Rivals
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.options import Method, Options
from solvers.problem.qtable import QTable
from solvers.problem.solution import Solution, Stop, WarmStart, relative_gap
from solvers.problem.verdict import Kind
from solvers.runtime.deadline import Deadline
from solvers.runtime.threads import ThreadPool

_SHARE_FOR_STARTS, _SHARE_IF_CONVEX = 0.35, 0.9  # of the time limit
_SHARE_IF_FEW = 0.2  # with valve points; few statuses are soon as good as smoothed costs can tell
_OWN_LIMITS = Kind.ABOVE_MAX, Kind.BELOW_MIN, Kind.ZONE
_SHARE_FOR_FINALISTS, _SHARE_FOR_SHIFTS = 0.3, 0.7  # of the time that is left


def reaches_final(problem: Problem) -> bool:
    """Whether each unit can keep its pins, and end within a ramp step of `final_mw` or stop."""
    if problem.statuses:
        uc = unit_commitment(problem)
        stays_as_it_was = nearest_statuses(uc.rules, 0.0 * uc.ranges.low)
        problem = uc.holding(stays_as_it_was)
    return ends_in_reach(problem) and (
        problem.pinned_mw is None or _keeps_pins(standard_form(problem))
    )


def _keeps_pins(pool: StandardForm) -> bool:
    assert pool.pinned_mw is not None
    return not (np.abs(find_limits(pool).low - pool.idle_mw - pool.pinned_mw) > FEASIBLE_MW).any()


def solve_with_starts(
    problem: StandardForm,
    options: Options,
    warm_start: WarmStart | None,
    table: QTable | None,
    control: Control,
    deadline: Deadline,
) -> Solution:
    uc = unit_commitment(problem)
    is_exact = options.method == Method.AUTO and problem.is_convex
    share = _SHARE_IF_CONVEX if is_exact else _SHARE_FOR_STARTS
    share = _SHARE_IF_FEW if uc.ripples.any() and is_small(uc) else share
    progress: list[tuple[float, float]] = []

    def note(candidate: Candidate, schedule: Floats, cost: float) -> None:
        progress.append((deadline.elapsed_seconds, cost * problem.interval_hours))
        control.on_schedule(schedule, candidate.online.T)

    def report(found: Candidate) -> None:
        note(found, found.first.schedule, published_cost(uc, found))

    choice = choose_starts(
        uc, options, warm_start, deadline.part(share * deadline.remaining_seconds), report
    )
    chosen, schedule = _winner(uc, choice, options, deadline, note)
    held, first = uc.holding(chosen.online), polished(uc, chosen, deadline)
    run = Dispatch(held, options, _carried(warm_start, schedule), deadline, control, first)
    stop = run.improve(table)
    found = run.finish(stop)
    starts = float(found.verdict.start_cost.sum())
    before = progress[-1][1] if schedule is not None else math.inf
    progress += [(at, cost + starts) for at, cost in found.progress if cost + starts < before]
    bound = _sound_bound(choice.bound * problem.interval_hours, found)
    if not uc.is_open.any() and found.lower_bound is not None:  # no other statuses are valid
        bound = _sound_bound(found.lower_bound + starts, found)
    if bound is not None and relative_gap(found.cost, bound) <= options.gap_target:
        stop = Stop.GAP_TARGET
    elif stop == Stop.GAP_TARGET or choice.stop == Stop.TIME_LIMIT:
        stop = Stop.STALLED if choice.stop == Stop.GAP_TARGET else choice.stop
    return replace(found, lower_bound=bound, stop_reason=stop, progress=progress)


def _winner(
    uc: UnitCommitment, choice: Choice, options: Options, deadline: Deadline, note: OnBetter
) -> tuple[Candidate, Floats | None]:
    """The best by true cost, and its schedule if it was dispatched."""
    if (len(choice.finalists) == 1 and uc.problem.is_convex) or deadline.passed:
        return choice.finalists[0].candidate, None

    with ThreadPool(options.threads) as pool:
        rivals = Rivals(uc, options, pool, note)
        best = rivals.best_of(
            choice.finalists, deadline.share(_SHARE_FOR_FINALISTS, options.max_rounds)
        )
        if not uc.problem.is_convex:
            for_shifts = deadline.share(_SHARE_FOR_SHIFTS, options.max_rounds)
            best = rivals.shifted(best, uc.is_open & ~choice.planned, for_shifts)
    return best.candidate, best.schedule


def _carried(warm_start: WarmStart | None, schedule: Floats | None) -> WarmStart | None:
    if schedule is None:
        return warm_start
    return replace(
        warm_start or WarmStart(schedule, schedule[:0, 0], schedule[:0]), schedule=schedule
    )


def _sound_bound(bound: float, found: Solution) -> float | None:
    """There is none where a unit breaks a limit of its own, and so may be off its curve."""
    keeps_own_limits = not any(each.kind in _OWN_LIMITS for each in found.verdict.violations)
    is_sound = keeps_own_limits and -math.inf < bound <= found.cost + 1e-7 * abs(found.cost) + 1e-6
    return min(bound, found.cost) if is_sound else None
