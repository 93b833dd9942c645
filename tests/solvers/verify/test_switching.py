import numpy as np
import pytest

from solvers import verify_schedule
from tests.support.fleets import problem_of, unit


def verdict_on(gas_mw, online=None, top=(), **keys):
    gas = unit("gas", 30, 100, 0, switchable=True, **keys)
    problem = problem_of({"units": [gas], "demand_mw": gas_mw, **dict(top)})
    online = None if online is None else np.array(online, dtype=bool)[:, None]
    return verify_schedule(problem, np.array(gas_mw, dtype=float)[:, None], online)


@pytest.mark.parametrize(
    ("gas_mw", "keys", "expected"),
    [
        ([40, 0], {"min_up_hours": 3, "initially_on_hours": 1}, (1, "min_up", 40)),
        ([0, 40], {"min_down_hours": 3, "initially_off_hours": 1}, (1, "min_down", 40)),
        ([0, 40], {"start_notice_minutes": 61}, (1, "start_notice", 40)),
        ([0, 45], {"start_mw": 35}, (1, "ramp_up", 10)),
        ([45, 0], {"ramp": 10}, (1, "ramp_down", 15)),
        ([0], {"initial_mw": 60, "stop_mw": 50}, (0, "ramp_down", 10)),
        ([0], {"must_run_mw": 1}, (0, "below_min", 30)),
        ([40], {"available_mw": 20}, (0, "above_max", 20)),
        ([40], {"online": [False]}, (0, "above_max", 40)),
        ([0], {"online": [True]}, (0, "below_min", 30)),
        ([0], {"online": [True], "available_mw": 0}, (0, "on_outage", 30)),
    ],
)
def test_each_rule_is_reported(gas_mw, keys, expected):
    found = verdict_on(gas_mw, **keys).violations
    assert [(v.interval, v.kind, v.amount_mw) for v in found] == [expected]


def test_a_start_costs_by_the_hours_off_and_an_outage_is_no_stop():
    keys = {"start_cost": [[2, 10], [3, 50]], "stop_cost": 1, "initially_off_hours": 2}
    verdict = verdict_on([0, 40, 0, 90, 0], available_mw=[100] * 4 + [0], stop_mw=40, **keys)
    assert (verdict.start_cost.tolist(), verdict.cost) == ([0, 50, 1, 10, 0], 61)
    assert not verdict.violations


def test_a_unit_with_no_state_begins_either_way_at_no_cost():
    keys = {"start_cost": 9, "stop_cost": 9, "start_notice_minutes": 600, "start_mw": 30}
    for verdict in verdict_on([90], **keys), verdict_on([0], **keys):
        assert (verdict.cost, verdict.violations) == (0, ())


def test_reserve_within_the_ramp_counts_starts_and_stops():
    keys = {"ramp": 20, "start_mw": 40, "stop_mw": 48, "initial_mw": 0}
    within = verdict_on([35, 50, 45, 0], top={"reserve_within_ramp": True}, **keys)
    assert within.held_reserve_mw.tolist() == [5, 5, 3, 0]
    assert verdict_on([35, 50, 45, 0], **keys).held_reserve_mw.tolist() == [65, 50, 55, 0]
