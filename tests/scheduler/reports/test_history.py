from datetime import UTC, datetime, timedelta

import pytest

from tests.support.fleets import unit
from tests.support.site import hour

ODD = "[bold]<b>'gas'"
STORED = """
    SELECT sum(r.cost), sum(r.co2_t), sum(r.start_cost) FROM interval_result r
    JOIN (SELECT DISTINCT run_id, interval_start FROM committed_setpoint) c
      ON c.run_id = r.run_id AND c.interval_start = r.interval_start"""


def report(site, *flags, now=36):
    ran = site.run("history", "--json", "--now", hour(now).isoformat(), *flags)
    assert ran.status == 0, ran.err
    return ran.json


def by_unit(totals, key):
    return {own["unit"]: own[key] for own in totals["units"]}


def peaker(name, price, start_cost, **keys):
    return unit(name, 10, 50, price, switchable=True, start_cost=start_cost, **keys)


def test_units_add_up_to_what_the_runs_stored(any_site):
    site = any_site
    coal = {"fuel_price": "coal", "cost_per_mwh": 1, "co2_t_per_mwh": 0.9}
    coal["cost"] = {"constant": 30, "linear": 4, "valve_amplitude": 9, "valve_frequency": 0.1}
    others = [
        peaker(ODD, 40, [[0, 100], [3, 700]], initially_off_hours=5, stop_cost=7),
        peaker("oil", 50, [[0, 20], [2, 60]], initially_off_hours=0.5),
    ]
    battery = {"name": "battery", "max_charge_mw": 5, "max_discharge_mw": 5, "max_mwh": 5}
    keys = {
        "storage": [battery | {"initial_mwh": 5, "final_mwh": 0, "cost_per_mwh": 2}],
        "ties": [{"name": "tie", "max_import_mw": 3, "max_export_mw": 3, "price": "spot"}],
        "prices": {"coal": 2, "co2": 10, "spot": 35},
    }
    site.load(unit("coal", 20, 100, **coal), *others, **keys)
    site.forecast(190, 50, 190, 230, 60, 60, 60, 60)
    site.insert("price_forecast", {"name": "coal", "interval_start": hour(2), "price": 3})
    for k in (0, 1, 2):
        site.cycle(k)
    site.limit("oil", hour(2.5), hour(2.9), max_mw=0)
    site.run("redispatch", "--now", hour(2.5).isoformat())
    site.load(
        unit("coal", 20, 100, **coal | {"cost_per_mwh": 6}), *others, unit("new", 1, 1), **keys
    )
    for k in (3, 6):
        site.cycle(k)
    for at, mw in ((0.25, 100), (0.75, 60), (1.5, 151), (1.6, None), (2.1, -11)):
        site.measure("coal", hour(at), mw)
    site.measure("tie", hour(1), -3)
    site.measure("stranger", hour(1), 9)

    day = report(site)
    cost, co2_t, start_cost = site.sql(STORED)[0]
    assert (day["cost"], day["co2_t"]) == pytest.approx((cost, co2_t), rel=1e-12)
    assert start_cost > 800
    energy = {name: sum(mw) for name, mw in site.setpoints().items()}
    assert by_unit(day, "committed_mwh") == pytest.approx(energy)
    stops = site.column("SELECT count(*) FROM unit_event WHERE event = 'stop' AND unit <> 'oil'")
    assert by_unit(day, "cost")[ODD] == pytest.approx(40 * energy[ODD] + 700 + 100 + 7 * stops[0])
    assert (by_unit(day, "starts")[ODD], by_unit(day, "cost")["new"]) == (2, 20)
    assert day["forecast_mwh"] == 900
    assert day["shortfall_mwh"] == pytest.approx(720 - day["committed_mwh"])
    assert (day["committed_intervals"], day["missed_intervals"]) == (5, 19)
    metered = {"coal": 90, "tie": -3} | dict.fromkeys([ODD, "oil", "battery", "new"])
    assert by_unit(day, "metered_mwh") == pytest.approx(metered)
    assert by_unit(day, "metered_ratio")["coal"] == pytest.approx(1 / 24)
    assert [own["day"] for own in day["days"]] == ["2026-03-01"]
    text = site.run("history", "--now", hour(36).isoformat()).out
    assert (ODD in text, f"{cost:,.2f}" in text) == (True, True)


def test_a_day_that_cuts_an_interval_and_a_change_of_length(site):
    site.configure(fleet={"timezone": "Asia/Kolkata"})  # its midnight is at 18:30 UTC
    site.load(unit("A", 0, 100))
    site.forecast(*[40] * 24, start=hour(17), minutes=15)
    site.cycle(17)
    site.cycle(18)
    site.configure(schedule={"interval_minutes": 15})
    site.cycle(19.5)
    site.cycle(19.75)
    site.run("withdraw", "--from", hour(19.75).isoformat(), "--now", hour(19.6).isoformat())
    for at, mw in ((18, 10), (18.5, 30), (18.95, 50)):
        site.measure("A", hour(at), mw)
    total = report(site, "--from", "2026-03-01", now=20.1)
    days = [[day[key] for day in total["days"]] for key in ("cost", "missed_intervals")]
    assert days == [[600, 300], [0, 3]]
    metered = [day["metered_mwh"] for day in total["days"]]
    assert metered == pytest.approx([5, 30 * 0.45 + 50 * 0.25])
    assert total["metered_ratio"] == pytest.approx(1.2 / 25.6)
    assert (total["start"], total["committed_mwh"]) == ("2026-02-28T18:30:00Z", 90)


@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 23), ("2026-10-25", 25)])
def test_the_days_on_which_the_clocks_change(site, day, hours):
    site.configure(fleet={"timezone": "Europe/Amsterdam"})
    site.load(unit("A", 0, 100))
    noon = datetime.fromisoformat(day).replace(hour=12, tzinfo=UTC)
    site.forecast(*[10] * 60, start=noon - timedelta(hours=30))
    site.cycle(noon - timedelta(hours=30))
    ran = site.run("history", "--json", "--now", (noon + timedelta(days=1)).isoformat())
    found = [ran.json[key] for key in ("missed_intervals", "forecast_mwh", "metered_mwh")]
    assert found == [hours, 10 * hours, None]


def test_a_range_that_cannot_be_reported_is_refused(site):
    assert "there is no fleet" in site.run("history").err
    for flags, said in (
        (["--from", "2026-03-01", "--to", "2026-03-01"], "not included"),
        (["--from", "+2h"], "has not passed yet"),
        (["--from", "1950-01-01"], "at most 3,660 days"),
        (["--to", "0001-01-01"], "the year must be"),
        (["--to", "2026-02-30"], "is not a time"),
    ):
        ran = site.run("history", *flags)
        assert (ran.status, said in ran.err) == (2, True), ran.err
