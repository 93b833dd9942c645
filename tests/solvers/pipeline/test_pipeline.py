"""What must hold of every method's answer."""

import dataclasses
import itertools

import numpy as np
import pytest

from benchmarks.fleets import variant
from scheduler.files.results import result_document
from solvers.pipeline.quick import fast_plan, without_search
from solvers.pipeline.search import solve
from solvers.problem.options import Learner, Method, Strategy
from solvers.problem.solution import WarmStart
from tests.support.fleets import bundled, feasible_case, problem_of, strained_case, unit
from tests.support.judge import judge
from tests.support.oracle import breaches
from tests.support.sampling import seeds
from tests.support.solving import unhurried

pytestmark = pytest.mark.usefixtures("kernels")

ONE_ROUND = unhurried(max_rounds=1)
VARIANTS = {
    Method.AUTO: [ONE_ROUND],
    **{
        method: [unhurried(method, strategy=s, iterations=12, population=10) for s in Strategy]
        for method in (Method.CLPSO, Method.SEA)
    },
    Method.QTABLE: [
        unhurried(Method.QTABLE, learner=learner, step_mw=7, episodes=2000) for learner in Learner
    ],
}
every_method = pytest.mark.parametrize("variants", VARIANTS.values(), ids=VARIANTS)


def in_turn(seeds, variants):
    """Each method gets every seed, which its strategies or learners share between them."""
    return zip(seeds, itertools.cycle(variants))


def solved(case, method=ONE_ROUND):
    problem = problem_of(case)
    return result_document(problem, solve(problem, method))


@every_method
def test_a_case_that_can_be_met_is_met(variants):
    for seed, method in in_turn(seeds(60), variants):
        case, _ = feasible_case(seed)
        result = solved(case, method)
        assert breaches(case, result["setpoints_mw"]) == {}, seed
        assert (result["violations"], result["status"] == "degraded") == ([], False), seed


@every_method
def test_the_judge_agrees(variants):
    for seed, method in in_turn(seeds(100, 115), variants):
        case, _ = feasible_case(seed)
        assert judge(case, solved(case, method))[1] == [], seed


@every_method
def test_a_degraded_schedule_reports_exactly_what_it_breaks(variants):
    kinds = set()
    for seed, method in in_turn(range(50), variants):
        case = strained_case(seed)
        result = solved(case, method)
        said = {(v["interval"], v["unit"], v["kind"]): v["amount_mw"] for v in result["violations"]}
        assert said == pytest.approx(breaches(case, result["setpoints_mw"]), abs=1e-8), seed
        assert (result["status"] == "degraded") == bool(said), seed
        kinds |= {kind for _, _, kind in said}
    assert kinds == {"reserve", "shortfall", "surplus", "above_max", "below_min", "zone"}


@every_method
def test_limits_and_outages_in_single_intervals_are_kept(variants):
    for seed, method in in_turn(seeds(25), variants):
        case, outputs = feasible_case(seed)
        rng = np.random.default_rng(seed)
        problem = problem_of(case)
        narrowed = dataclasses.replace(
            problem,
            min_mw=np.maximum(problem.min_mw, outputs - rng.exponential(30, outputs.shape)),
            reserve_mw=problem.reserve_mw * 0,
            max_mw=np.minimum(problem.max_mw, outputs + rng.exponential(30, outputs.shape)),
        )
        assert solve(narrowed, method).verdict.violations == (), seed
        out = rng.random(outputs.shape) < 0.2
        tripped = dataclasses.replace(narrowed, max_mw=np.where(out, 0, narrowed.max_mw), out=out)
        assert not solve(tripped, method).setpoints_mw[out].any(), seed


@pytest.mark.parametrize("method", list(itertools.chain(*VARIANTS.values())))
def test_a_slow_unit_starts_rising_in_time(method):
    result = solved(
        bundled("look-ahead-2"),
        dataclasses.replace(method, iterations=None, max_rounds=1, step_mw=10),
    )
    assert result["cost"] == pytest.approx(6000, abs=1e-6)
    assert result["setpoints_mw"]["slow"] == pytest.approx([20, 40, 60])


def test_reserve_gives_way_before_balance_and_by_the_least_amount():
    units = [unit("A", 0, 200), unit("B", 0, 100, price=20)]
    result = solved({"units": units, "demand_mw": [280, 350, 200], "reserve_mw": [50, 50, 50]})
    assert [(v["interval"], v["kind"], v["amount_mw"]) for v in result["violations"]] == [
        (0, "reserve", 30),
        (1, "reserve", 50),
        (1, "shortfall", 50),
    ]
    assert result["cost"] == 3600 + 4000 + 2000
    assert result["price"][1] is None


def test_of_equal_violations_the_later_is_chosen():
    result = solved({"units": [unit("A", 0, 300, ramp=20)], "demand_mw": [100, 200]})
    assert (result["surplus_mw"], result["shortfall_mw"]) == ([0, 0], [0, 80])


def test_zones_that_leave_one_way_to_meet_demand():
    sizes = [31, 47, 59, 73, 101, 127]
    units = [unit(f"U{mw}", 0, mw, price=mw, prohibited_mw=[[0, mw]]) for mw in sizes]
    result = solved({"units": units, "demand_mw": [47 + 73 + 127]})
    assert [mw for (mw,) in result["setpoints_mw"].values()] == [0, 47, 0, 73, 0, 127]


def test_any_warm_start_gives_a_valid_schedule():
    for seed in seeds(60):
        case, outputs = feasible_case(seed)
        rng = np.random.default_rng(seed)
        junk = rng.uniform(-50, 400, (len(outputs) + 3, outputs.shape[1]))
        junk[rng.random(junk.shape) < 0.2] = np.nan
        hints = WarmStart(junk[4:], junk[4:, 0], junk)
        assert solve(problem_of(case), ONE_ROUND, hints).status != "degraded"
        assert without_search(problem_of(case), hints).status != "degraded"
        assert fast_plan(problem_of(case), None, hints).status != "degraded"


def test_a_feasible_earlier_plan_is_kept_as_it_is():
    for seed in seeds(30):
        case, outputs = feasible_case(seed)
        hints = WarmStart(outputs, np.full(len(outputs), np.nan), outputs[:0])
        assert without_search(problem_of(case), hints).setpoints_mw == pytest.approx(outputs)


@every_method
def test_the_horizon_ends_within_a_ramp_step_of_what_is_committed_next(variants):
    for seed, method in in_turn(seeds(20), variants):
        case, outputs = feasible_case(seed)
        case.pop("reserve_mw", None)
        if len(outputs) > 1:
            shorter = problem_of(case | {"demand_mw": case["demand_mw"][:-1]})
            found = solve(dataclasses.replace(shorter, final_mw=outputs[-1]), method).setpoints_mw
            joined = np.vstack([found, outputs[-1]]).T
            assert breaches(case, {f"U{i}": mw for i, mw in enumerate(joined)}) == {}, seed


def test_units_that_cannot_cross_their_zones_start_on_the_side_needed_later():
    problem = variant(60, minutes=5, zones=True).problem()
    assert fast_plan(problem, None, None).status == "feasible"
