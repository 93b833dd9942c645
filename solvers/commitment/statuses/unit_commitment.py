"""The unit commitment problem, with each unit's own conflicts settled before any search.

For units i and intervals t, choose a status u (1 for on), an output P and a reserve r:

    minimise    Σ_it u · cost(P) + the costs of starts and stops
    subject to  Σ_i P = demand + losses,  Σ_i r ≥ reserve                  in each interval
                u · low ≤ P ≤ u · high,  P + r ≤ u · ceiling, and ramps    (`Ranges`)
                minimum up and down times, outages and binding statuses    (`Rules`)

Minimum times that are still running, notices and ramps say when a unit may start and stop. What
pins, must-run limits and firm statuses ask for is binding as far as those allow.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvers.commitment.statuses.ranges import Ranges, find_ranges, lead_in
from solvers.commitment.statuses.rules import Rules, nearest_statuses
from solvers.commitment.statuses.start_costs import StartCosts, tabulate_start_costs
from solvers.kernels.costs import hourly_costs
from solvers.kernels.limits import least_reachable_mw
from solvers.kernels.packed import FEASIBLE_MW
from solvers.kernels.standard_form import StandardForm, standard_form
from solvers.model.pieces import Samples, envelope_samples
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.problem.dispatch import Problem
from solvers.problem.switching import SOON_HOURS, Statuses, Switching


@dataclass(frozen=True, eq=False)
class UnitCommitment:
    problem: StandardForm
    rules: Rules
    ranges: Ranges
    start_costs: StartCosts
    samples: Samples
    ripples: Bools  # (N,)
    toll: Floats  # (N, T): searches pay this for being on, or its negative for being off

    def holding(self, online: Bools) -> StandardForm:
        return self.problem.holding(np.ascontiguousarray(online.T))

    def cost_at(self, mw: Floats) -> Floats:
        """(N, T): each unit's cost per hour at outputs of the shape (N, T) or (N, 1)."""
        return hourly_costs(self.problem.costs, np.broadcast_to(mw, self.toll.shape).T.copy()).T

    @property
    def groups(self) -> list[tuple[Ints, int]]:
        return [(np.array(units), fewest) for units, fewest in self.problem.groups]

    @property
    def is_open(self) -> Bools:
        """(N, T): where the status is left to choose."""
        return ~(self.rules.must_on | self.rules.must_off)


def unit_commitment(problem: Problem) -> UnitCommitment:
    problem = standard_form(problem)
    if (statuses := problem.statuses) is None:
        raise ValueError("no unit is switchable")
    lasted_hours = np.where(np.isnan(problem.was_on), np.inf, statuses.lasted_hours)
    rules = _timing_rules(problem, statuses, lasted_hours)
    floor_mw = _floor_mw(problem, statuses, rules)
    ranges = find_ranges(problem, floor_mw)
    before_mw = np.vstack([np.nan_to_num(problem.initial_mw), floor_mw[:-1]])
    rules.may_stop[(before_mw > ranges.stop + FEASIBLE_MW).T] = False
    return UnitCommitment(
        problem=problem,
        rules=_with_wishes(problem, statuses, rules, ranges),
        ranges=ranges,
        start_costs=tabulate_start_costs(problem, lasted_hours),
        samples=envelope_samples(problem.units),
        ripples=np.array([any(curve.ripples for curve in unit.curves) for unit in problem.units]),
        toll=np.zeros(rules.out.shape),
    )


def _timing_rules(problem: Problem, statuses: Statuses, lasted_hours: Floats) -> Rules:
    count = len(problem.demand_mw)
    was_on = problem.was_on
    out = problem.out
    switching = [unit.switching or Switching() for unit in problem.units]
    up_and_down_hours = [(times.min_up_hours, times.min_down_hours) for times in switching]
    least_hours = np.array(up_and_down_hours).T - SOON_HOURS
    steps = np.ceil(least_hours / problem.interval_hours).clip(1, count + 1)
    up_steps, down_steps = np.ascontiguousarray(steps, dtype=np.int64)
    t = np.arange(count)[:, None]
    owes_up, owes_down = lasted_hours + t * problem.interval_hours < least_hours[:, None]
    must_stay_on = owes_up & (was_on == 1) & ~np.logical_or.accumulate(out)
    may_start = statuses.may_start & ~(owes_down & (was_on == 0))
    may_stop = problem.switchable & ~must_stay_on
    # What is committed after the horizon has minimum times before it, too.
    may_start &= ~(statuses.stops_after & (t + up_steps > count)) | statuses.must_be_on
    may_stop &= np.isnan(problem.final_mw) | (t + down_steps <= count) | statuses.must_be_off
    may_start = (may_start | ~problem.switchable) & ~out
    may_start[0] &= was_on == 0
    may_stop[0] &= was_on == 1
    return Rules(
        was_on=was_on,
        up_steps=up_steps,
        down_steps=down_steps,
        out=out.T.copy(),
        may_start=may_start.T.copy(),
        may_stop=may_stop.T.copy(),
        must_on=(~problem.switchable & ~out).T.copy(),
        must_off=out.T.copy(),
    )


def _floor_mw(problem: Problem, statuses: Statuses, rules: Rules) -> Floats:
    """(T, N): the least that each unit can give, if it is on as early as it can be."""
    earliest = nearest_statuses(rules, np.ones(rules.out.shape))
    open_ended = replace(
        problem.holding(earliest.T),
        final_mw=np.full_like(problem.final_mw, np.nan),
        statuses=replace(statuses, stops_after=np.zeros_like(statuses.stops_after)),
    )
    return least_reachable_mw(open_ended)


def _with_wishes(problem: Problem, statuses: Statuses, rules: Rules, ranges: Ranges) -> Rules:
    """Make binding what can be kept of these, each outranking all that come before it."""
    units = problem.units
    need_mw = np.vstack([np.where(problem.must_run, ranges.low.T, 0.0), problem.final_mw]).T
    need_mw[:, :-1][rules.out] = 0.0
    leads_in = lead_in(np.nan_to_num(need_mw), ranges.start[:, None], ranges.up[:, None])[:, :-1]
    needs_notice = [bool(unit.switching and unit.switching.notice_hours) for unit in units]
    leads_in[:, -1] |= needs_notice & ~np.isnan(problem.final_mw)
    is_pinned = False if problem.pinned_mw is None else ~np.isnan(problem.pinned_mw)
    wishes = (
        (leads_in, 1),
        (statuses.must_be_off.T, -1),
        (statuses.must_be_on.T, 1),
        (problem.must_run.T, 1),
        ((is_pinned & statuses.must_be_off).T, -1),
        ((is_pinned & problem.must_run).T, 1),
        ((problem.max_mw < [unit.min_mw for unit in units]).T, -1),
    )
    for wish, sign in reversed(wishes):
        if (wish := wish & ~rules.must_on & ~rules.must_off).any():
            sooner = np.linspace(2.0, 1.0, wish.shape[1])
            granted = wish & (nearest_statuses(rules, sign * sooner * wish) == (sign > 0))
            (rules.must_on if sign > 0 else rules.must_off)[granted] = True
    return rules
