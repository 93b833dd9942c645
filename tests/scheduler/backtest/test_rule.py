"""The baseline of load thresholds, on days that can be checked by hand."""

import numpy as np
import pytest

from scheduler.backtest.rule.controller import Controller
from scheduler.backtest.rule.merit import merit_orders, paid_price
from scheduler.backtest.rule.thresholds import Thresholds
from scheduler.backtest.rule.tuning import tune, without_final_levels
from solvers import verify_schedule
from tests.support.fleets import bundled, problem_of, unit
from tests.support.sampling import seeds
from tests.support.small_systems import BATTERY, trader


def engine(name, price, **keys):
    cost = {"constant": 50, "linear": price}
    return unit(name, 1, 4, cost=cost, switchable=True, group="diesel", **keys)


def sun(*available_mw):
    return unit("sun", 0, 20, 0, max_reserve_mw=0, available_mw=list(available_mw))


def followed(case, **thresholds):
    """Each member's setpoints, once they are known to break no limit."""
    problem = without_final_levels(problem_of(case))
    merits = merit_orders(problem)
    mw, online = Controller(problem, Thresholds(**thresholds), paid_price(merits)).follow(merits)
    assert verify_schedule(problem, mw, online).violations == ()
    return dict(zip(problem.member_names, np.round(mw.T, 6).tolist(), strict=True))


def test_an_engine_starts_over_one_threshold_and_stops_under_the_other():
    case = {"demand_mw": [3, 3.7, 3.4, 3], "units": [engine("A", 100), engine("B", 110)]}
    assert followed(case, start_ratio=0.9, stop_ratio=0.8)["B"] == [0, 1, 1, 0]


def test_it_keeps_minimum_times_the_reserve_and_the_fewest_units_on():
    units = [engine("A", 100), engine("B", 110, min_up_hours=2, initial_mw=0), sun(0, 0, 0, 9)]
    case = {"demand_mw": [3] * 4, "reserve_mw": [2, 0, 0, 0], "min_online": {"diesel": 1}}
    mw = followed(case | {"units": units})
    assert (mw["A"], mw["B"]) == ([2, 0, 3, 1], [1, 3, 0, 0])


def test_the_battery_charges_on_surplus_and_covers_deficits_down_to_its_floor():
    units = [unit("A", 0, 4, 100), sun(20, 0, 0, 0)]
    case = {"demand_mw": [3, 5, 3, 6], "units": units, "storage": [BATTERY]}
    assert followed(case, floor_ratio=0.25)["battery"] == [-10, 5, 1, 2]


def test_a_reservoir_uses_what_would_spill():
    lake = {"name": "lake", "max_charge_mw": 0, "max_discharge_mw": 5, "inflow_mw": 2}
    case = {"demand_mw": [3], "units": [unit("A", 0, 4, 100)]}
    case["storage"] = [lake | {"max_mwh": 9, "initial_mwh": 9}]
    assert followed(case, floor_ratio=1)["lake"] == [2]


def test_tuning_finds_the_prices_at_which_to_trade():
    case = trader(demand_mw=[0] * 3, prices={"spot": [10, 10, 90]})
    assert tune(problem_of(case)).setpoints_mw[:, 0].tolist() == pytest.approx([-10, 0, 8])


@pytest.mark.parametrize("name", ["zones-6", "valve-6-losses", "starts-10"])
def test_it_holds_to_zones_losses_and_starts(name):
    assert followed(bundled(name), start_ratio=1.0)


@pytest.mark.parametrize("seed", seeds(20))
def test_on_random_sites_no_member_breaks_a_limit_of_its_own(seed):
    """Having no forecast, it may fail the balance or the reserve."""
    rng = np.random.default_rng(seed)

    def hourly(low, high):
        return rng.uniform(low, high, 12).tolist()

    times = [{"min_up_hours": k, "min_down_hours": 3 - k} for k in range(3)]
    engines = [engine(f"E{k}", 100 + k, ramp=rng.uniform(1, 4), **times[k]) for k in range(3)]
    store = {"initial_mwh": 4, "min_mwh": 1, "discharge_efficiency": 0.9, "leak_per_h": 0.01}
    case = trader(store | {"inflow_mw": hourly(0, 2)}, {"max_import_mw": 1, "max_export_mw": 2})
    case |= {"demand_mw": hourly(0, 12), "prices": {"spot": hourly(-50, 300)}, "reserve_mw": 1}
    problem = without_final_levels(problem_of(case | {"units": [*engines, sun(*hourly(0, 9))]}))
    thresholds = Thresholds(floor_ratio=rng.random(), charge_price=rng.uniform(0, 200))
    schedule = Controller(problem, thresholds, 100).follow(merit_orders(problem))
    assert [v for v in verify_schedule(problem, *schedule).violations if v.unit] == []
