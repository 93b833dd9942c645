import numpy as np
import pytest

from solvers.deadline import Deadline
from solvers.model import build_model, search_cost
from solvers.options import Method, Options
from solvers.pipeline import solve, without_search
from solvers.population.clpso import learning_probability
from solvers.population.strategies import run_d3
from tests.support.fleets import bundled, problem_of


def test_learning_probabilities_span_the_published_range():
    assert [learning_probability(j, 40) for j in (0, 39)] == pytest.approx([0.05, 0.5])


def test_day_10_is_valid_and_beats_both_the_paper_and_the_guide():
    problem = problem_of(bundled("day-10"))
    guide_cost = without_search(problem, None).cost
    for seed in range(5):
        solution = solve(problem, Options(Method.CLPSO, seed=seed))
        assert solution.status == "feasible"
        assert solution.cost < min(1_028_737, guide_cost)


def test_the_seed_decides_the_schedule():
    problem = problem_of(bundled("day-5"))
    one, again, other = (solve(problem, Options(Method.CLPSO, seed=s)).cost for s in (1, 1, 2))
    assert one == again != other


def test_a_carried_population_gives_the_search_a_head_start():
    problem = problem_of(bundled("valve-40") | {"demand_mw": [10500]})
    model, guide = build_model(problem), without_search(problem, None).setpoints_mw
    earlier = solve(problem, Options(Method.CLPSO))

    def after_one_iteration(carried):
        outcome = run_d3(model, guide, carried, 1, np.random.default_rng(0), Deadline())
        return np.median([search_cost(model, row[None]) for row in outcome.population])

    assert after_one_iteration(earlier.population) < 0.98 * after_one_iteration(guide[:0])
