"""Any linear limit is held by the one model, whichever method was asked for."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from solvers import fast_plan, solve, verify_schedule
from solvers.commitment.search.steady import SearchMethod
from solvers.kernels.packed import pack, unmet_by_interval
from solvers.kernels.standard_form import standard_form
from solvers.pipeline.strategy import choose_strategy
from solvers.problem.constraints import (
    Constraint,
    Quantity,
    Terms,
    cells_of,
    cover_for_largest,
    fewest_on,
)
from solvers.problem.dispatch import Problem
from solvers.problem.options import Method, Options
from solvers.problem.priority import Kind, Priority
from solvers.problem.solution import WarmStart
from solvers.problem.storage import Storage, Store
from solvers.problem.switching import Switching
from solvers.problem.units import Curve, Unit
from tests.support.sampling import seeds

pytestmark = pytest.mark.usefixtures("kernels")

BY_ROUNDS = Options(time_limit_seconds=math.inf, max_rounds=2, threads=1)
BATTERY = Store("battery", 5.0, 5.0, 10.0)


def unit(name, price, low=0.0, high=10.0, idle=0.0, **keys):
    return Unit(name, low, high, (Curve(low, high, idle, price),), **keys)


def engine(name, price, low=2.0, high=10.0, idle=0.0):
    return unit(name, price, low, high, idle, switching=Switching())


def at_most(quantity, cells, most, kind=Kind.RESERVE, price=None):
    """One row over these cells, which gives way as `kind` does."""
    terms = {quantity: Terms.summing(np.reshape(cells, (1, -1)), -1.0)}
    return Constraint(kind, ["cap"], np.array([0]), np.array([-float(most)]), terms, price=price)


def broken(solution):
    return [(v.kind, v.unit, round(v.amount_mw, 5)) for v in solution.verdict.violations]


def capped(most_mwh, **keys):
    """Coal at 10 would serve all 16 MWh, and gas costs 30."""
    cap = at_most(Quantity.SETPOINT, cells_of(2, 2)[:, 0], most_mwh, **keys)
    return Problem.of([unit("coal", 10), unit("gas", 30, high=3)], [8, 8], constraints=[cap])


@pytest.mark.parametrize("method", Method)
def test_a_cap_on_energy_holds_whichever_method_is_named(method):
    solution = solve(capped(12), replace(BY_ROUNDS, method=method))
    assert solution.cost == pytest.approx(12 * 10 + 4 * 30)
    assert (solution.status, solution.method) == ("optimal", "auto")


@pytest.mark.parametrize(("price", "cost", "penalty"), [(5, 160 + 20, 20), (50, 240, 0)])
def test_a_priced_limit_gives_way_only_where_that_pays(price, cost, penalty):
    for solution in (
        solve(capped(12, price=price), BY_ROUNDS),
        fast_plan(capped(12, price=price), None, None),
    ):
        assert solution.cost == pytest.approx(cost)
        assert solution.verdict.penalties.sum() == pytest.approx(penalty)
        assert not broken(solution)
    assert solve(capped(12, price=price), BY_ROUNDS).lower_bound == pytest.approx(cost)


def test_a_limit_gives_way_in_its_place_and_by_the_least():
    """Gas gives 6 of the 16 MWh, so a cap of 7 on coal is 3 too low."""
    before_balance = solve(capped(7), BY_ROUNDS)
    assert broken(before_balance) == [("reserve", "cap", 3)]
    after_balance = solve(capped(7, kind=Kind.OVERLOAD), BY_ROUNDS)
    assert broken(after_balance) == [("shortfall", None, 3)]
    assert after_balance.verdict.shortfall_mw[0] == 0


def test_the_verifier_finds_a_broken_constraint_by_itself():
    verdict = verify_schedule(capped(12), np.array([[8.0, 0.0], [7.0, 1.0]]))
    assert [(v.kind, v.unit, v.amount_mw) for v in verdict.violations] == [("reserve", "cap", 3)]


def test_a_limit_on_starts_holds_in_a_search_and_in_a_fast_run():
    """The engine is cheaper in both peaks, and cannot run between them."""
    units = [engine("engine", 10, low=5), unit("grid", 30)]
    once = at_most(Quantity.START, cells_of(3, 2)[:, 0], 1)
    problem = Problem.of(units, [8, 1, 9], initial_mw=[0, 8], constraints=[once])
    best = solve(problem, BY_ROUNDS)
    assert best.online[:, 0].tolist() == [False, False, True]
    assert best.cost == pytest.approx(9 * 30 + 9 * 10)
    twice = solve(replace(problem, constraints=()), BY_ROUNDS)
    earlier = WarmStart(twice.setpoints_mw, twice.price, twice.population, 1.0 * twice.online)
    assert twice.online[:, 0].sum() == 2
    assert not broken(fast_plan(problem, None, earlier))


def test_a_limit_on_stored_energy_holds_in_the_middle_of_the_horizon():
    """Unlimited, the battery would take 5 MWh at 10 for the second hour, where gas costs 30."""
    half = at_most(Quantity.STORED, cells_of(2, 3)[0, 2], 2)
    problem = Problem.of(
        [unit("coal", 10), unit("gas", 30)],
        [5, 15],
        storage=Storage.of([BATTERY], 2, 0.0),
        constraints=[half],
    )
    solution = solve(problem, BY_ROUNDS)
    assert solution.verdict.stored_mwh[:, 0] == pytest.approx([2, 0])
    assert solution.cost == pytest.approx(17 * 10 + 3 * 30)


def test_reserve_can_be_asked_of_one_member():
    terms = {Quantity.RESERVE: Terms.of((np.array([0]), 1))}
    local = Constraint(Kind.RESERVE, ["north"], np.array([0]), np.array([4.0]), terms)
    problem = Problem.of([unit("coal", 10), unit("gas", 30)], [9], constraints=[local])
    assert solve(problem, BY_ROUNDS).setpoints_mw[0] == pytest.approx([6, 3])


def test_reserve_and_cover_together_lack_what_the_harder_of_them_does():
    units = [unit("coal", 10), unit("gas", 30, max_reserve_mw=3.0)]
    problem = Problem.of(units, [7], reserve_mw=18, constraints=[cover_for_largest(1, 2)])
    solution = fast_plan(problem, None, None)
    assert solution.setpoints_mw[0] == pytest.approx([0, 7])
    assert broken(solution) == [("reserve", None, 5)]
    packed = pack(problem)
    # With coal at 7 MW, 12 MW of reserve and 4 MW of cover are missing.
    assert unmet_by_interval(packed, np.array([[7.0, 0.0]]))[Priority.RESERVE] == [12]


def test_the_milp_chooses_the_side_of_a_zone():
    """Coal may give 11 MWh, and not between 3 and 7 MW: 8 and 3 use it all."""
    coal = unit("coal", 10, prohibited_mw=((3.0, 7.0),))
    cap = at_most(Quantity.SETPOINT, cells_of(2, 2)[:, 0], 11)
    solution = solve(Problem.of([coal, unit("gas", 30)], [8, 8], constraints=[cap]), BY_ROUNDS)
    assert sorted(solution.setpoints_mw[:, 0]) == pytest.approx([3, 8])
    assert not broken(solution)


@pytest.mark.parametrize(
    ("constraint", "method"),
    [
        (fewest_on(Kind.MIN_ONLINE, "both", cells_of(2, 3)[:, :2], 1), SearchMethod.STORAGE_DP),
        (cover_for_largest(2, 3), SearchMethod.STORAGE_DP),
        (replace(cover_for_largest(2, 3), price=1.0), SearchMethod.MILP),
        (at_most(Quantity.START, cells_of(2, 3)[:, 0], 1), SearchMethod.MILP),
    ],
)
def test_an_island_goes_to_the_storage_dp_only_with_limits_that_it_knows(constraint, method):
    units = [engine("a", 10), engine("b", 20)]
    storage = Storage.of([BATTERY], 2, 5.0)
    problem = Problem.of(units, [5, 5], storage=storage, constraints=[constraint])
    assert choose_strategy(standard_form(problem)).commitment == method


def least_cost_by_enumeration(units, demand_mw, weights, at_least, price):
    """Every set of statuses, each dispatched by SciPy. The last column is the row's slack."""
    count = len(demand_mw)
    low, high, idle, slope = (
        np.tile(column, count)
        for column in zip(
            *((u.min_mw, u.max_mw, u.curves[0].constant, u.curves[0].linear) for u in units),
            strict=True,
        )
    )
    balance = np.hstack([np.kron(np.eye(count), np.ones(len(units))), np.zeros((count, 1))])
    least = math.inf
    for statuses in itertools.product([0, 1], repeat=len(low)):
        on = np.array(statuses)
        starts = on * (1 - np.append(np.zeros(len(units)), on[: -len(units)]))
        held = weights[Quantity.ONLINE] @ on + weights[Quantity.START] @ starts
        held += weights[Quantity.RESERVE] @ (on * high)
        row = np.append(weights[Quantity.RESERVE] - weights[Quantity.SETPOINT], -1)
        bounds = [*zip(on * low, on * high, strict=True), (0, None if price else 0)]
        costs = np.append(slope, price or 0)
        answer = linprog(costs, [row], [held - at_least], balance, demand_mw, bounds)
        if answer.success:
            least = min(least, answer.fun + idle @ on)
    return least


@pytest.mark.parametrize("seed", seeds(12))
def test_a_random_row_over_every_quantity_costs_what_enumeration_finds(seed):
    rng = np.random.default_rng(seed)
    units = [engine(f"G{i}", rng.uniform(10, 40), idle=rng.uniform(0, 30)) for i in range(2)]
    demand_mw = rng.uniform(4, 14, 3)
    weights = {
        Quantity.SETPOINT: rng.normal(0, 1, 6),
        Quantity.RESERVE: rng.uniform(0, 0.5, 6),
        Quantity.ONLINE: rng.normal(0, 3, 6),
        Quantity.START: rng.normal(0, 3, 6),
    }
    terms = {key: Terms.summing(np.arange(6)[None], weight) for key, weight in weights.items()}
    free = Problem.of(units, demand_mw, initial_mw=0.0)
    cheapest = solve(free, BY_ROUNDS)
    far_off = Constraint(Kind.RESERVE, ["row"], np.array([2]), np.array([1e3]), terms)
    lacking = verify_schedule(
        replace(free, constraints=(far_off,)), cheapest.setpoints_mw, cheapest.online
    ).violations[0]
    at_least = 1e3 - lacking.amount_mw + 2  # so that it binds
    price = 8.0 if seed % 3 == 0 else None
    row = replace(far_off, at_least=np.array([at_least]), price=price)

    solution = solve(replace(free, constraints=(row,)), BY_ROUNDS)

    least = least_cost_by_enumeration(units, demand_mw, weights, at_least, price)
    assert bool(broken(solution)) == math.isinf(least)
    if least < math.inf:
        assert least > cheapest.cost
        assert solution.cost == pytest.approx(least, rel=1e-6)
        assert solution.lower_bound == pytest.approx(least, rel=1e-5)


def test_a_store_spends_only_what_a_short_first_interval_takes():
    """2 MWh last a quarter of an hour at 5 MW, and leave 0.75 for the hour after."""
    storage = replace(Storage.of([BATTERY], 2, 2.0, final_mwh=0.0), first_share=np.array([0.25]))
    solution = fast_plan(Problem.of([unit("gas", 30)], [15, 10], storage=storage), None, None)
    assert solution.setpoints_mw[:, 1] == pytest.approx([5, 0.75])
    assert solution.cost == pytest.approx(30 * (10 / 4 + 9.25))
    assert not broken(solution)
