import dataclasses
import itertools
import re

import numpy as np
import pytest

from solvers.dispatch.qlearning.exact import distance_from_exact
from solvers.dispatch.qlearning.learning import train
from solvers.dispatch.qlearning.table import choose_step, rewards_of, table_digest
from solvers.pipeline.quick import fast_plan
from solvers.pipeline.search import solve
from solvers.problem.options import Learner, Method, RefusedError
from solvers.problem.solution import WarmStart
from solvers.runtime.deadline import Deadline
from tests.support.fleets import bundled, problem_of
from tests.support.solving import unhurried

pytestmark = pytest.mark.usefixtures("kernels")

LEARNERS = [Learner.EPSILON_GREEDY, Learner.PURSUIT, Learner.TRACES]
JASMIN_TABLE_6 = [
    [50, 50, 150],
    [50, 150, 75],
    [50, 100, 150],
    [50, 125, 150],
    [50, 150, 150],
    [100, 125, 150],
    [100, 150, 150],
    [125, 150, 150],
    [150, 150, 150],
    [175, 150, 150],
    [200, 150, 150],
]


def learned(name, **keys):
    problem = problem_of(bundled(name))
    return problem, train(problem.units, unhurried(**keys), Deadline())


def looked_up(name, **keys):
    return solve(problem_of(bundled(name)), unhurried(Method.QTABLE, **keys))


def test_the_exact_table_holds_the_least_of_all_ways_to_place_a_demand():
    problem, table = learned("table-3", step_mw=25)
    value = np.split(rewards_of(problem.units, table).value, table.first_action[1:-1])
    least = np.full(table.last_state[0] + 1, np.inf)
    for actions in itertools.product(*(range(top + 1) for top in table.top)):
        total = sum(own[action] for own, action in zip(value, actions, strict=True))
        least[sum(actions)] = min(least[sum(actions)], total)
    assert table.stage(0).min(axis=1) == pytest.approx(least)


@pytest.mark.parametrize("learner", Learner)
def test_jasmins_results_are_reproduced(learner):
    assert looked_up("table-3", learner=learner).setpoints_mw.tolist() == JASMIN_TABLE_6
    assert looked_up("smooth-6", learner=learner).cost <= 235_456.0674 * 1.0001


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("valve-6-losses", [13_239, 13_383, 14_991, 15_244]),
        ("fuels-10", [624.3116]),
        ("smooth-15-losses", [32_676]),
    ],
)
def test_traces_are_no_dearer_than_abouheafs_figures(name, printed):
    assert (looked_up(name, learner=Learner.TRACES).verdict.interval_cost <= printed).all()


@pytest.mark.parametrize("learner", LEARNERS)
def test_a_learner_nears_the_exact_table_with_practice_even_through_noise(learner):
    def distance(**keys):
        problem, table = learned("table-3", learner=learner, step_mw=25, **keys)
        return distance_from_exact(table, rewards_of(problem.units, table)).mean, table

    (unpractised, _), (clean, table), (noisy, blurred) = (
        distance(episodes=30),
        distance(),
        distance(noise=0.05, episodes=500_000),
    )
    assert (clean, unpractised > 0.002, noisy < 0.001) == (pytest.approx(0, abs=1e-12), True, True)
    assert not np.allclose(table.q, blurred.q)


def test_a_table_too_large_is_refused_with_a_step_that_fits():
    units = problem_of(bundled("valve-40")).units
    with pytest.raises(RefusedError, match="over the memory limit of 20 MB") as refusal:
        choose_step(units, unhurried(step_mw=0.5, memory_limit_mb=20))
    step_mw = float(re.search(r"a step of (\S+) MW would fit", str(refusal.value))[1])
    assert train(units, unhurried(step_mw=step_mw, memory_limit_mb=20), Deadline()).q.nbytes <= 20e6


def test_the_digest_follows_costs_limits_and_zones_only():
    first, *rest = units = problem_of(bundled("zones-6")).units
    curve = dataclasses.replace(first.curves[0], linear=first.curves[0].linear + 1e-9)
    for change, is_same in (
        ({"name": "other", "ramp_up_mw_per_h": 1.0}, True),
        ({"curves": (curve,)}, False),
        ({"max_mw": first.max_mw - 1}, False),
        ({"prohibited_mw": ()}, False),
    ):
        assert (
            table_digest([dataclasses.replace(first, **change), *rest]) == table_digest(units)
        ) == is_same
    assert table_digest(units[::-1]) != table_digest(units)


def test_a_fast_plan_is_near_the_best_and_yields_to_a_cheaper_earlier_plan():
    problem, table = learned("day-10")
    fast = fast_plan(problem, table, None)
    assert (fast.method, fast.status) == ("qtable", "feasible")
    assert fast.cost < 1_016_119.03 * 1.01
    best = solve(problem, unhurried(max_rounds=8))
    hints = WarmStart(best.setpoints_mw, best.price, best.population)
    kept = fast_plan(problem, table, hints)
    assert (kept.method, kept.cost) == ("previous_plan", pytest.approx(best.cost))
