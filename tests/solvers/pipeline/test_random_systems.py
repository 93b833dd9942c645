import gc
import math

import numpy as np
import pytest

from scheduler.files.results import result_document
from solvers import fast_plan, solve
from solvers.problem.options import Method
from solvers.runtime.jit import Kernel
from tests.support.fleets import bundled, problem_of
from tests.support.judge import judge
from tests.support.sampling import seeds
from tests.support.solving import unhurried
from tests.support.systems import least_cost_by_milp, levels_mwh, random_system, roughened

pytestmark = pytest.mark.usefixtures("kernels")


@pytest.mark.parametrize("seed", seeds(48))
def test_energy_is_conserved_and_the_cost_equals_an_independent_milps(seed):
    case = random_system(seed, network=seed % 3 == 0)
    if seed % 4 == 0:
        for unit in case["units"]:
            for key in ("switchable", "start_cost", "initially_off_hours"):
                unit.pop(key, None)
    problem, least = problem_of(case), least_cost_by_milp(case)
    solution = solve(problem, unhurried(threads=1))
    for s, store in enumerate(case["storage"]):
        level_mwh, spilled_mwh = levels_mwh(
            case, store, solution.setpoints_mw[:, len(case["units"]) + s]
        )
        assert solution.verdict.stored_mwh[:, s] == pytest.approx(level_mwh)
        assert (level_mwh <= store["max_mwh"] + 1e-6).all()
        assert level_mwh[spilled_mwh > 0] == pytest.approx(store["max_mwh"])
    assert (solution.status == "degraded") == math.isinf(least)
    if least < math.inf:
        assert solution.cost == pytest.approx(least, rel=1e-6, abs=1e-6)
        assert solution.lower_bound <= least + 1e-5


@pytest.mark.parametrize("seed", [*seeds(10), 24, 32])
def test_the_judge_agrees_whatever_the_costs_and_the_method(seed):
    case = roughened(random_system(seed, network=seed % 2), seed)
    problem, options = (
        problem_of(case),
        unhurried(list(Method)[seed % 4], max_rounds=1, iterations=5, threads=1),
    )
    searched, fast = solve(problem, options), fast_plan(problem, None, None)
    for solution in searched, fast:
        _, faults = judge(case, result_document(problem, solution))
        assert bool(faults) == (solution.status == "degraded")
    if fast.status != "degraded":
        assert searched.lower_bound <= fast.cost + 1e-6


def test_threads_change_only_the_speed():
    case = roughened(random_system(7, network=True), 7)
    one, two = (
        solve(problem_of(case), unhurried(max_rounds=2, threads=threads)) for threads in (1, 2)
    )
    assert np.array_equal(one.setpoints_mw, two.setpoints_mw)


def test_each_kernel_is_called_only_as_warming_up_called_it():
    """An array in another memory order would make a cycle wait seconds for the compiler."""
    gc.unfreeze()  # else what the session loaded is not listed
    kernels = [each.compiled for each in gc.get_objects() if type(each) is Kernel]
    gc.freeze()
    before = [len(kernel.signatures) for kernel in kernels]
    for seed in range(4):
        case = roughened(random_system(seed, network=seed % 2), seed)
        solve(problem_of(case), unhurried(max_rounds=2, threads=1))
    solve(problem_of(bundled("island")), unhurried(max_rounds=1))
    assert any(before)
    assert [len(kernel.signatures) for kernel in kernels] == before
