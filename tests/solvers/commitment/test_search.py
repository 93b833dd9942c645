from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import solvers
from solvers import fast_plan, solve
from solvers.problem.options import Options
from solvers.problem.solution import WarmStart
from solvers.runtime.kernel_cache import groups_for
from tests.support.fleets import bundled, problem_of
from tests.support.solving import unhurried

pytestmark = pytest.mark.usefixtures("kernels")


def warm_start_from(solution, skipped=0):
    own = solution.setpoints_mw, solution.price, solution.online.astype(float)
    schedule, price, online = (values[skipped:] for values in own)
    return WarmStart(schedule, price, solution.population, online)


def an_interval_later(problem, solution):
    """The same forecast and end, after the first interval was committed."""
    on, statuses = solution.online[0], problem.statuses
    lasted_hours = (
        np.where(on == statuses.was_on, statuses.lasted_hours, 0) + problem.interval_hours
    )
    series = ("demand_mw", "reserve_mw", "min_mw", "max_mw", "out", "must_run")
    masks = {key: getattr(statuses, key)[1:] for key in ("may_start", "must_be_on", "must_be_off")}
    return replace(
        problem,
        initial_mw=solution.setpoints_mw[0],
        statuses=replace(statuses, was_on=on.astype(float), lasted_hours=lasted_hours, **masks),
        **{key: getattr(problem, key)[1:] for key in series},
    )


def test_ten_units_reach_their_known_optimum():
    solution = solve(problem_of(bundled("starts-10")), unhurried())
    assert solution.cost == pytest.approx(563_937.69, abs=0.01)
    assert solution.gap < 1e-3


def test_threads_change_only_the_speed():
    problem = problem_of(bundled("starts-100"))
    options = unhurried(max_rounds=2)
    one, two = (solve(problem, replace(options, threads=threads)) for threads in (1, 2))
    assert (one.setpoints_mw == two.setpoints_mw).all()
    assert one.lower_bound == two.lower_bound
    assert one.gap < 0.002


def test_a_day_of_cycles_moves_no_start_for_less_than_the_least_saving():
    problem = problem_of(bundled("starts-100"))
    options = unhurried(max_rounds=1)
    plans = [solve(problem, options)]
    for cycle in range(1, 24):
        problem = an_interval_later(problem, plans[-1])
        plans.append(solve(problem, replace(options, seed=cycle), warm_start_from(plans[-1], 1)))
    for before, after in pairwise(plans):
        kept_cost = before.verdict.interval_cost[1:].sum()
        is_moved = (after.online != before.online[1:]).any()
        assert after.status != "degraded"
        assert not is_moved or after.cost < kept_cost * (1 - options.min_saving_ratio)


@pytest.mark.parametrize(("ratio", "moves"), [(0.0002, True), (0.05, False)])
def test_a_dear_plan_changes_only_if_the_saving_passes_the_setting(ratio, moves):
    problem, seen = problem_of(bundled("starts-100")), []
    dear = fast_plan(problem, None, None)
    control = solvers.Control(on_schedule=lambda _mw, online: seen.append(online))
    options = unhurried(max_rounds=1, min_saving_ratio=ratio)
    solution = solve(problem, options, warm_start_from(dear), control=control)
    assert (solution.online != dear.online).any() == moves
    assert any((online != dear.online).any() for online in seen) == moves


def test_a_quick_plan_is_the_same_without_compiling():
    problem = problem_of(bundled("starts-100"))
    with solvers.without_compiling(problem):
        interpreted = fast_plan(problem, None, None)
    assert interpreted.status == "feasible"
    assert interpreted.setpoints_mw == pytest.approx(fast_plan(problem, None, None).setpoints_mw)


def test_five_minute_intervals_keep_the_hours():
    case = bundled("starts-10")
    case |= {key: np.repeat(case[key], 12).tolist() for key in ("demand_mw", "reserve_mw")}
    options = unhurried(max_rounds=2)
    solution = solve(problem_of(case | {"interval_minutes": 5}), options)
    assert solution.status == "feasible"
    assert solution.lower_bound <= solution.cost <= 563_937.69 * 1.005


def test_only_a_fleet_with_switchable_units_waits_for_their_kernels():
    assert "starts" not in groups_for(Options())
    assert "starts" in groups_for(Options(with_starts=True))
