"""`what-if` plans with and without a change, and leaves no trace."""

import pytest

from scheduler.store.schema import tables
from tests.support.fleets import bundled, unit
from tests.support.site import hour
from tests.support.storage import series, trader
from tests.support.triangle import load_triangle


def ask(site, *flags, now=0):
    return site.run("what-if", *flags, "--now", hour(now).isoformat())


def answer(site, *flags, now=0):
    ran = ask(site, *flags, "--json", now=now)
    assert ran.status == 0, ran.err
    return ran.json


def both(found, key="cost"):
    return pytest.approx((found["before"][key], found["after"][key]), abs=1e-4)


def everything(site):
    return {name: site.sql(f"SELECT * FROM {name}") for name in tables.metadata.tables}


def load_plant(site):
    site.configure(day_ahead={"enabled": False})
    gas = {"switchable": True, "start_cost": 70, "initially_off_hours": 5, "fuel_price": "gas"}
    coal = unit("coal", 0, 100, 10, co2_t_per_mwh=1)
    site.load(coal, unit("gas", 10, 50, 2, **gas), prices={"gas": 15})
    site.forecast(80, 80)


def test_each_change_is_priced_and_nothing_is_stored(any_site):
    load_plant(site := any_site)
    stored = everything(site)
    out = answer(site, "--outage", "coal")
    assert (both(out), both(out, "shortfall_mwh")) == ((1600, 3070), (0, 60))
    assert (both(out, "starts"), both(out, "co2_t")) == ((0, 1), (160, 0))
    assert [(own["unit"], own["after_mwh"]) for own in out["units"]] == [("coal", 0), ("gas", 100)]
    assert both(answer(site, "--outage", "coal", "--from", "+1h"), "shortfall_mwh") == (0, 30)
    assert both(answer(site, "--demand-change", "-10")) == (1600, 1440)
    assert both(answer(site, "--demand-change", "+10%", "--to", "+1h")) == (1600, 1680)
    assert both(answer(site, "--price", "gas=-1")) == (1600, 470)
    assert both(answer(site, "--price", "co2=5")) == (1600, 2400)
    text = ask(site, "--outage", "coal", "--outage", "gas").out
    assert "The cost is lower only because 160 MWh of demand go unserved" in text
    assert "-1,600.00" in text
    assert everything(site) == stored


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--outage", "cola"], "no unit 'cola'; the nearest name is 'coal'"),
        (["--price", "gaz=1"], "no price 'gaz'; the nearest name is 'gas'"),
        (["--price", "gas=nan"], "is not a name and a number"),
        (["--price", "gas=1", "--price", "gas=2"], "given twice"),
        (["--demand-change", "-101"], "not a percentage from -100"),
        (["--demand-change", "1,5"], "not a percentage"),
        (["--outage", "coal", "--from", "+2h"], "miss the horizon"),
        (["--from", "+1h", "--to", "now"], "--to must be later"),
    ],
)
def test_a_bad_question_is_refused(site, flags, words):
    load_plant(site)
    ran = ask(site, *flags)
    assert (ran.status, words in ran.err) == (2, True), ran.err


def test_stores_lines_and_buses(site):
    trader(site, 10, 90)
    assert both(answer(site, "--outage", "battery")) == (-620, 0)
    assert "no forecast" in ask(site, now=5).err
    load_triangle(site)
    series(site, "bus_demand_forecast", [150], start=hour(9), bus="city")
    for name in ("west-city", "line:west-city"):
        assert both(answer(site, "--outage", name, now=9)) == (2700, 1500)
    assert both(answer(site, "--demand-change", "-20", now=9)) == (2700, 1200)


def test_a_surplus_is_told(site):
    site.load(unit("coal", 50, 100))
    site.forecast(80)
    (note,) = answer(site, "--demand-change", "-50")["notes"]
    assert note == "The changed plan has a surplus of up to 10 MW, at 00:00."


def test_the_luck_of_a_search_is_no_effect(site):
    case = bundled("day-10")
    spare = unit("spare", 10, 20, 900, switchable=True, initially_off_hours=9)
    site.load(*case["units"], spare, prices={"unused": 1})
    site.forecast(*case["demand_mw"])
    for flags in ([], ["--price", "unused=2"], ["--outage", "spare"]):
        found = answer(site, *flags)
        assert (found["after"]["cost"], found["units"]) == (
            pytest.approx(found["before"]["cost"]),
            [],
        )
    assert "not proven" in answer(site, "--demand-change", "0.001")["notes"][0]
