"""Among equally cheap schedules, stores put nothing off."""

import math

import pytest

from solvers import fast_plan, solve
from solvers.problem.dispatch import Problem
from solvers.problem.options import Options
from solvers.problem.storage import Storage, Store
from solvers.problem.switching import Switching
from solvers.problem.trade import Tie, Trade
from solvers.problem.units import Curve, Unit

pytestmark = pytest.mark.usefixtures("kernels")

POND = Store("pond", 0.0, 8.0, 50.0, cost_per_mwh=10.0, max_reserve_mw=0.0)
BATTERY = Store("battery", 8.0, 8.0, 12.0)


def diesel(**keys):
    return Unit("diesel", 1.0, 40.0, (Curve(1.0, 40.0, 0.0, 200.0),), **keys)


def setpoints_each_way(problem):
    by_rounds = Options(time_limit_seconds=math.inf, max_rounds=1, threads=1)
    for solution in solve(problem, by_rounds), fast_plan(problem, None, None, math.inf):
        yield solution.setpoints_mw[:, problem.store_columns].ravel()


@pytest.mark.parametrize("store", [POND, BATTERY])
@pytest.mark.parametrize(
    ("units", "more"),
    [
        ([diesel()], {}),
        ([diesel(switching=Switching())], {}),
        ([], {"trade": Trade.of([Tie("grid", 40, 0, "flat", "flat")], 4), "prices": {"flat": 90}}),
        ([diesel(max_reserve_mw=0.0)], {"reserve_mw": [0, 0, 0, 50]}),
    ],
    ids=["fixed", "switchable", "tariff", "degraded"],
)
def test_spare_energy_is_used_at_once_where_costs_are_flat(store, units, more):
    if "reserve_mw" in more and store is BATTERY:
        store = Store("battery", 8.0, 8.0, 12.0, max_reserve_mw=0.0)
    storage = Storage.of([store], 4, 12.0, final_mwh=0.0)
    for mw in setpoints_each_way(Problem.of(units, [30] * 4, storage=storage, **more)):
        assert mw == pytest.approx([8, 4, 0, 0], abs=1e-6)


def test_a_store_is_not_cycled_for_nothing():
    storage = Storage.of([BATTERY], 4, 12.0)
    for mw in setpoints_each_way(Problem.of([diesel()], [30] * 4, storage=storage)):
        assert mw == pytest.approx([0] * 4, abs=1e-6)


def test_spare_sun_is_stored_at_once():
    sun = Unit("sun", 0.0, 50.0, (Curve(0.0, 50.0),))
    storage = Storage.of([BATTERY], 4, 0.0)
    for mw in setpoints_each_way(Problem.of([sun], [30] * 4, storage=storage)):
        assert mw == pytest.approx([-8, -4, 0, 0], abs=1e-6)
