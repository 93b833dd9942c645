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
from solvers.pipeline.strategy import SolveStrategy
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.options import Method, Options
from solvers.problem.priority import Priority
from solvers.problem.qtable import QTable
from solvers.problem.solution import Solution, Stop, WarmStart
from solvers.runtime.deadline import Deadline
from solvers.runtime.threads import ThreadPool

# Of the time limit, for choosing the statuses.
_SHARE_FOR_STARTS = 0.35
_SHARE_IF_CONVEX = 0.9
_SHARE_IF_FEW = 0.2  # with valve points; few statuses are soon as good as smoothed costs can tell
# Of the time that is left.
_SHARE_FOR_FINALISTS = 0.3
_SHARE_FOR_SHIFTS = 0.7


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
    strategy: SolveStrategy,
    options: Options,
    warm_start: WarmStart | None,
    table: QTable | None,
    control: Control,
    deadline: Deadline,
) -> Solution:
    assert strategy.uc
    uc = strategy.uc
    hours = uc.problem.interval_hours
    progress: list[tuple[float, float]] = []

    def note(candidate: Candidate, schedule: Floats, hourly_cost: float) -> None:
        progress.append((deadline.elapsed_seconds, hourly_cost * hours))
        control.on_schedule(schedule, candidate.online.T)

    def note_first(candidate: Candidate) -> None:
        note(candidate, candidate.first.schedule, published_cost(uc, candidate))

    for_starts = deadline.part(_share_for_starts(uc, options) * deadline.remaining_seconds)
    choice = choose_starts(uc, strategy.commitment, options, warm_start, for_starts, note_first)
    chosen = choice.finalists[0].candidate
    schedule = None
    if not strategy.dispatches_by_milp:
        chosen, schedule = _winner(uc, choice, options, deadline, note)

    first = polished(uc, chosen, deadline)
    warm_start = _carried(warm_start, schedule)
    dispatch = Dispatch(uc.holding(chosen.online), options, warm_start, deadline, control, first)
    solution = dispatch.run(table, by_milp=strategy.dispatches_by_milp)

    starts = float(solution.verdict.start_cost.sum())
    noted = progress[-1][1] if schedule is not None else math.inf
    progress += [(at, cost + starts) for at, cost in solution.progress if cost + starts < noted]
    bound = choice.bound * hours
    if not uc.is_open.any() and solution.lower_bound is not None:  # no other statuses are valid
        bound = solution.lower_bound + starts
    solution = replace(solution, lower_bound=_sound_bound(bound, solution), progress=progress)
    return replace(solution, stop_reason=_stop_reason(choice.stop, solution, options))


def _share_for_starts(uc: UnitCommitment, options: Options) -> float:
    if uc.ripples.any() and is_small(uc):
        return _SHARE_IF_FEW
    is_exact = options.method == Method.AUTO and uc.problem.is_convex
    return _SHARE_IF_CONVEX if is_exact else _SHARE_FOR_STARTS


def _stop_reason(of_starts: Stop, solution: Solution, options: Options) -> Stop:
    """The solution has that of its dispatch, whose gap left the starts out."""
    if solution.gap is not None and solution.gap <= options.gap_target:
        return Stop.GAP_TARGET
    if solution.stop_reason == Stop.GAP_TARGET or of_starts == Stop.TIME_LIMIT:
        return Stop.STALLED if of_starts == Stop.GAP_TARGET else of_starts
    return solution.stop_reason


def _winner(
    uc: UnitCommitment, choice: Choice, options: Options, deadline: Deadline, note: OnBetter
) -> tuple[Candidate, Floats | None]:
    """The best by true cost, and its schedule if it was dispatched."""
    if (len(choice.finalists) == 1 and uc.problem.is_convex) or deadline.passed:
        return choice.finalists[0].candidate, None

    with ThreadPool(options.threads) as threads:
        rivals = Rivals(uc, options, threads, note)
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


def _sound_bound(bound: float, solution: Solution) -> float | None:
    """There is none where a unit breaks a limit of its own, and so may be off its curve."""
    cost = solution.cost
    if any(broken.kind.priority == Priority.DERATE for broken in solution.verdict.violations):
        return None
    return min(bound, cost) if -math.inf < bound <= cost + 1e-7 * abs(cost) + 1e-6 else None
