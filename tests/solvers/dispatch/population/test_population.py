from itertools import product

import numpy as np
import pytest

from solvers.dispatch.population.clpso import learning_probability
from solvers.dispatch.population.sea import gene_penalty, smartness
from solvers.dispatch.population.strategies import Outcome, Search
from solvers.kernels.packed import pack, search_cost
from solvers.pipeline.quick import without_search
from solvers.pipeline.search import solve
from solvers.problem.options import Method, Options, RefusedError, Strategy
from solvers.runtime.deadline import Deadline
from tests.support.fleets import bundled, problem_of, unit
from tests.support.solving import AMPLE_SECONDS, unhurried

pytestmark = pytest.mark.usefixtures("kernels")

both_methods = pytest.mark.parametrize("method", [Method.CLPSO, Method.SEA])


def test_learning_probabilities_span_the_published_range():
    assert [learning_probability(j, 40) for j in (0, 39)] == pytest.approx([0.05, 0.5])


def test_the_variants_differ_in_how_often_mutation_is_smart():
    chances = [[smartness(variant, progress) for progress in (0, 0.5, 1)] for variant in (1, 2, 3)]
    assert chances == [[1, 1, 1], [0.5, 0.5, 0.5], [0, 0.5, 1]]


def test_a_gene_that_had_to_be_repaired_loses_the_tournament_sooner():
    packed = pack(problem_of({"units": [unit("A", 0, 100)], "demand_mw": [50]}))
    assert [gene_penalty(packed, 0, 0, 50.0, mw) for mw in (0.0, 5.0)] == [500, 550]


@pytest.mark.parametrize(
    ("method", "printed"), [(Method.CLPSO, 1_028_737), (Method.SEA, 1_031_746)]
)
def test_day_10_is_valid_and_beats_both_the_paper_and_the_guide(method, printed, monkeypatch):
    monkeypatch.setattr("solvers.problem.options.DEFAULT_SECONDS", AMPLE_SECONDS)
    problem = problem_of(bundled("day-10"))
    guide_cost = without_search(problem, None).cost
    for seed in range(3):
        solution = solve(problem, Options(method, seed=seed))
        assert (solution.status, solution.stop_reason) == ("feasible", "finished")
        assert solution.cost < min(printed, guide_cost)


@pytest.mark.parametrize("name", ["day-5", "day-10"])
def test_all_nine_pairs_are_valid_and_each_is_a_search_of_its_own(name):
    problem = problem_of(bundled(name))
    runs = [
        solve(problem, unhurried(Method.SEA, strategy=strategy, variant=variant, iterations=10))
        for strategy, variant in product(Strategy, (1, 2, 3))
    ]
    assert {run.status for run in runs} == {"feasible"}
    assert len({run.cost for run in runs}) == 9


@both_methods
def test_a_named_method_gives_its_own_result_even_if_the_guide_is_cheaper(method):
    problem = problem_of(bundled("day-10"))
    feeble = solve(problem, unhurried(method, population=3, iterations=1))
    assert feeble.cost > without_search(problem, None).cost


@both_methods
def test_the_seed_decides_the_schedule(method):
    problem = problem_of(bundled("day-5"))
    one, again, other = (
        solve(problem, unhurried(method, seed=seed, iterations=9, max_rounds=2)).cost
        for seed in (1, 1, 2)
    )
    assert one == again != other


@both_methods
def test_a_time_limit_that_is_given_is_used_unless_iterations_are_too(method):
    problem = problem_of(bundled("zones-6"))
    assert solve(problem, unhurried(method, time_limit_seconds=0.3)).stop_reason == "time_limit"
    assert solve(problem, unhurried(method, iterations=5)).stop_reason == "finished"


@both_methods
@pytest.mark.parametrize(("strategy", "gains"), [(Strategy.D3, True), (Strategy.D1, False)])
def test_only_d3_starts_from_the_carried_population(method, strategy, gains):
    problem = problem_of(bundled("valve-40") | {"demand_mw": [10500]})
    packed, first_schedule = pack(problem), without_search(problem, None).setpoints_mw
    earlier = solve(problem, unhurried(method, max_rounds=1))

    def after_one_iteration(carried):
        options, rng = unhurried(method, strategy=strategy), np.random.default_rng(0)
        search = Search(packed, options, rng, Deadline())
        outcome = search.run_pass(Outcome(first_schedule, carried), 1, builds_on_it=False)
        return np.median([search_cost(packed, row[None]) for row in outcome.population])

    assert (
        after_one_iteration(earlier.population) < 0.98 * after_one_iteration(first_schedule[:0])
    ) == gains


def test_a_population_too_large_to_hold_is_refused():
    options = unhurried(Method.SEA, strategy=Strategy.D2, population=20_000)
    with pytest.raises(RefusedError, match="10,416 would fit"):
        solve(problem_of(bundled("day-100")), options)
