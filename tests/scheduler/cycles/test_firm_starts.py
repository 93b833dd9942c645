"""Dispatch rule 14 where cycles are missed, and where the notice nearly fills the horizon."""

import pytest

from tests.support.fleets import unit
from tests.support.site import hour


def planned(site, notice_minutes=120):
    """With the usual notice, gas has a firm start at 02:00."""
    keys = {"switchable": True, "initial_mw": 0, "min_up_hours": 2}
    site.configure(schedule={"horizon_hours": 4}, day_ahead={"enabled": False})
    site.load(
        unit("coal", 0, 100, 20),
        unit("gas", 20, 100, 40, start_notice_minutes=notice_minutes, **keys),
    )
    site.forecast(80, 80, *[150] * 30)
    site.cycle(-5 / 60)


@pytest.mark.parametrize("hours", [3, 20])
def test_a_start_in_a_missed_interval_is_made_in_the_next_though_the_need_has_gone(site, hours):
    planned(site)
    site.forecast(*[80] * 30)
    site.cycle(hours)
    assert site.setpoints("current_schedule")["gas"] == [0, 20, 20, 0, 0]


def test_a_fast_run_makes_it_too(site):
    planned(site)
    site.run("redispatch", "--now", hour(3.5).isoformat())
    assert site.setpoints()["gas"] == [0, 50]


@pytest.mark.parametrize("order", [("outage", "gas"), ("pin", "gas", "0")])
def test_an_outage_or_a_pin_in_the_missed_intervals_takes_it_away(site, order):
    planned(site)
    site.run(*order, "--from", "+1h", "--to", "+2h", "--now", hour(1).isoformat())
    site.cycle(20)
    assert site.setpoints("current_schedule")["gas"] == [0, 0, 0, 50, 50]


@pytest.mark.parametrize(
    ("minutes", "last_mw", "notices"), [(185, 50, []), (186, 0, ["notice_beyond_horizon"])]
)
def test_a_unit_can_start_in_the_last_interval_or_a_notice_says_not(
    site, minutes, last_mw, notices
):
    planned(site, minutes)
    assert site.setpoints("current_schedule")["gas"][-1] == last_mw
    assert site.column("SELECT kind FROM dispatch_notice") == notices
