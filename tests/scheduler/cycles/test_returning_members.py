"""Dispatch rule 12 for a member that some fleet versions leave out."""

import pytest

from tests.support.fleets import unit
from tests.support.site import hour
from tests.support.storage import battery, levels

DEAR = unit("dear", 0, 500, 90)
STORE = battery(max_charge_mw=0, max_discharge_mw=10, max_mwh=35, initial_mwh=35, final_mwh=0)


def begun(site, *units, **keys):
    site.configure(schedule={"horizon_hours": 1}, day_ahead={"enabled": False})
    site.load(DEAR, *units, **keys)
    site.forecast(*[300] * 40)
    site.cycle(0)


def away(site, *hours):
    site.load(DEAR)
    for k in hours:
        site.cycle(k)


def test_a_store_rests_while_it_is_away_and_is_counted_on_from_there(any_site):
    begun(any_site, storage=[STORE])
    away(any_site, 1, 2, 3)
    any_site.load(DEAR, storage=[STORE])
    for k in (4, 5, 6):
        any_site.cycle(k)
    assert levels(any_site, "committed_setpoint") == pytest.approx([25, 15, 5, 0])


def test_a_store_holds_its_setpoint_until_a_commitment_leaves_it_out(site):
    begun(site, storage=[STORE])
    away(site, 2, 20, 29)
    site.load(DEAR, storage=[STORE])
    site.cycle(30)
    assert levels(site, "committed_setpoint") == pytest.approx([25, 5])


def test_a_revision_that_leaves_a_store_out_stops_it_then(site):
    begun(site, storage=[STORE])
    site.load(DEAR)
    site.run("redispatch", "--now", hour(0.5).isoformat())
    away(site, 1, 2, 3)
    site.load(DEAR, storage=[STORE])
    site.cycle(4)
    assert levels(site, "committed_setpoint") == pytest.approx([20])


def test_a_minimum_run_and_a_ramp_go_on_from_where_they_were(any_site):
    gas = unit("gas", 30, 100, 10, switchable=True, min_up_hours=6, initially_off_hours=99)
    coal = unit("coal", 0, 200, 10, ramp=20, initial_mw=0)
    begun(any_site, gas, coal)
    away(any_site, 1, 2, 3, 4)
    any_site.load(DEAR, gas | {"cost": {"linear": 200}}, coal)
    for k in (5, 6):
        any_site.cycle(k)
    assert any_site.setpoints()["gas"] == [100, 30, 0]
    assert any_site.setpoints()["coal"] == [20, 40, 60]


@pytest.mark.parametrize("is_revised", [False, True])
def test_a_minimum_time_off_goes_on(site, is_revised):
    gas = unit("gas", 30, 100, 200, switchable=True, min_down_hours=6, initially_on_hours=99)
    begun(site, gas)
    site.load(DEAR)
    if is_revised:
        site.run("redispatch", "--now", hour(0.5).isoformat())
    away(site, 1, 2, 3, 4)
    site.load(DEAR, gas | {"cost": {"linear": 10}})
    for k in (5, 6):
        site.cycle(k)
    assert site.setpoints()["gas"][-2:] == [0, 100]


def test_an_outage_while_it_is_away_stops_it(site):
    keys = {"min_down_hours": 1, "start_notice_minutes": 60, "initially_on_hours": 99}
    gas = unit("gas", 30, 100, 10, switchable=True, **keys)
    begun(site, gas)
    site.limit("gas", hour(2), hour(3), max_mw=0)
    away(site, 1, 20, 29)
    site.load(DEAR, gas)
    site.cycle(30)
    assert site.setpoints()["gas"] == [100, 0]
