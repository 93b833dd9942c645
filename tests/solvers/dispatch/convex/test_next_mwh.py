"""The price is the cost of the next MWh, and does not depend on the search."""

import dataclasses

import numpy as np
import pytest

from benchmarks.fleets import copies
from solvers import fast_plan, solve
from solvers.problem.options import Method
from solvers.problem.solution import WarmStart
from tests.support.fleets import problem_of, unit
from tests.support.solving import unhurried

pytestmark = pytest.mark.usefixtures("kernels")


def test_at_a_limit_it_is_the_next_and_at_the_very_top_the_last():
    units = [unit("coal", 50, 200, 20), unit("gas", 10, 100, 50)]
    problem = problem_of({"units": units, "demand_mw": [60, 210, 300]})
    for found in (
        solve(problem, unhurried()),
        solve(problem, unhurried(Method.CLPSO, iterations=5)),
        fast_plan(problem, None, None),
    ):
        assert found.price == pytest.approx([20, 50, 50])


def test_it_is_what_more_demand_costs_in_fleets_of_round_numbers():
    """Round numbers put many outputs on a limit, a ramp or a corner at once."""
    compared = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        units = [unit("last", 0, 500, 90)] + [
            unit(f"U{i}", 10, 50, int(rng.integers(10, 60)), ramp=10 * int(rng.integers(1, 4)))
            for i in range(3)
        ]
        case = {"units": units, "demand_mw": (10 * rng.integers(5, 15, 5)).tolist()}
        problem = problem_of(case | {"reserve_mw": [500 * (seed % 2)] * 5})
        base = solve(problem, unhurried())
        for t, more_mw in enumerate(np.eye(5) * 0.01):
            more = solve(
                dataclasses.replace(problem, demand_mw=problem.demand_mw + more_mw), unhurried()
            )
            if more.status != "degraded":
                assert base.price[t] == pytest.approx((more.cost - base.cost) / 0.01, abs=1e-3), (
                    seed
                )
                compared += 1
    assert compared > 150


def test_seeds_and_fast_runs_agree_on_it_at_five_minutes():
    problem = copies(1, minutes=5).problem()
    runs = [solve(problem, unhurried(max_rounds=1, seed=seed)) for seed in range(3)]
    first = [run.price[0] for run in [*runs, fast_plan(problem, None, None)]]
    assert max(first) == pytest.approx(min(first), rel=1e-6)
    earlier = (WarmStart(run.setpoints_mw, run.price, run.population) for run in runs)
    again = [fast_plan(problem, None, own).price[0] for own in earlier]
    assert again == pytest.approx(first[:3], rel=1e-6)
