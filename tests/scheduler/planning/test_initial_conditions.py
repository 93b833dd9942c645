"""Where a ramp starts (dispatch rule 3), in cases that can be checked by hand."""

import pytest

from tests.support.fleets import unit
from tests.support.site import hour

GAS = unit("gas", 0, 500, 50)


def at(hours, minutes=0):
    return hour(hours + minutes / 60)


def with_coal(site, ramp, demand_mw=450, minutes=60, **keys):
    site.configure(schedule={"interval_minutes": minutes, "horizon_hours": 4})
    site.load(unit("coal", 100, 400, 20, ramp=ramp, **({"initial_mw": 400} | keys)), GAS)
    site.forecast(*[demand_mw] * 40, minutes=minutes)


def coal(site):
    return [round(mw, 6) for mw in site.setpoints()["coal"]]


def test_a_reading_from_before_a_trip_does_not_count_whatever_came_before(any_site):
    with_coal(any_site, 60)
    any_site.limit("coal", hour(-700), max_mw=0, issued_at=hour(-700))
    any_site.limit("coal", hour(-600), issued_at=hour(-600))
    any_site.cycle(0)
    any_site.measure("coal", at(0, 50), 390)
    any_site.limit("coal", at(0, 52), at(1), max_mw=0)
    any_site.cycle(at(0, 55))
    assert coal(any_site) == [0, 100]


@pytest.mark.parametrize("dirty", [None, 1e9, -999])
def test_the_newest_sound_reading_counts(any_site, dirty):
    with_coal(any_site, 60)
    any_site.cycle(0)
    for minutes, mw in ((50, 300), (53, 200), (54, dirty), (55, dirty)):
        any_site.measure("coal", at(0, minutes), mw)
    any_site.cycle(at(0, 55))
    assert coal(any_site) == [400, 260]
    assert any_site.of_last_run("dispatch_notice", "kind") == [("bad_telemetry",)]


@pytest.mark.parametrize(("hours", "expected"), [(3, 100), (4, 130), (6, 190), (20, 400)])
def test_an_outage_in_missed_intervals_counts(site, hours, expected):
    with_coal(site, 30)
    site.cycle(0)
    site.limit("coal", at(1), at(3), max_mw=0)
    site.cycle(hours)
    assert coal(site) == [400, expected]


def test_an_outage_that_is_entered_late_revises_what_the_unit_cannot_reach(site):
    with_coal(site, 120, minutes=5)
    for k in range(12):
        site.cycle(at(0, 5 * k))
    site.limit("coal", at(0, 6), at(0, 9), max_mw=0)
    site.cycle(at(0, 56))
    assert coal(site) == [400] * 11 + [190, 200]


def test_a_revision_has_only_the_time_that_is_left_after_a_reading(any_site):
    with_coal(any_site, 30, demand_mw=170, initial_mw=200)
    any_site.cycle(0)
    any_site.forecast(400, 400, 400)
    any_site.measure("coal", at(0, 54), 170)
    assert any_site.run("redispatch", "--now", at(0, 54).isoformat()).status == 0
    any_site.cycle(at(0, 55))
    assert coal(any_site) == [173, 203]


def test_a_reading_still_binds_a_second_revision_once_it_is_stale(site):
    with_coal(site, 60)
    site.cycle(0)
    site.measure("coal", at(0, 10), 200)
    for minutes in (10, 40):
        site.run("redispatch", "--now", at(0, minutes).isoformat())
        assert coal(site) == [250]


def test_a_unit_that_is_far_from_its_last_commitment_is_revised_from_where_it_is(site):
    with_coal(site, 60, initial_mw=100)
    site.cycle(0)
    site.measure("coal", at(1, 10), 330)
    for minutes in (10, 20):
        site.run("redispatch", "--now", at(1, minutes).isoformat())
        assert coal(site) == [160, 380]


def test_a_unit_on_its_way_to_its_setpoint_has_not_strayed(site):
    with_coal(site, 60, initial_mw=100)
    site.cycle(0)
    site.measure("coal", at(0, 50), 150)
    site.cycle(at(0, 55))
    assert (coal(site), site.last_run().ramp_source) == ([160, 220], "commitment")


def test_a_revision_of_the_very_first_interval_keeps_the_ramps(site):
    site.load(unit("A", 0, 200), unit("slow", 0, 300, 20, ramp=4.2), GAS)
    site.forecast(210, 210)
    site.cycle(0)
    site.limit("A", at(0, 20), max_mw=0)
    for minutes in (21, 22):
        site.run("redispatch", "--now", at(0, minutes).isoformat())
        assert site.setpoints()["slow"] == pytest.approx([14.2])


def test_an_outage_that_was_ramped_from_is_not_replayed_at_a_new_ramp(site):
    with_coal(site, 90)
    site.limit("coal", at(0), at(1), max_mw=0)
    for k in range(4):
        site.cycle(k)
    with_coal(site, 10)
    site.cycle(4)
    assert coal(site) == [0, 100, 190, 280, 290]


def test_with_no_forecast_the_demand_is_held_and_not_what_an_outage_left_of_it(site):
    site.load(unit("A", 0, 200), unit("B", 0, 100, 20))
    site.forecast(150, reserve_mw=20)
    site.limit("A", at(0), at(1), max_mw=0)
    site.limit("B", at(2), max_mw=0)
    assert [site.cycle(k).status for k in range(3)] == [3, 3, 3]
    assert site.setpoints() == {"A": [0, 50, 150], "B": [100, 100, 0]}
    assert site.of_last_run("interval_result", "demand_mw, reserve_mw") == [(150, 20)]
