"""Rule 17, cost by part, and what keeps an island alight, through the commands."""

import pytest

from tests.support.fleets import unit
from tests.support.site import hour
from tests.support.storage import GRID, notices, prices

GAS = unit("gas", 0, 10, 2, fuel_price="gas", cost_per_mwh=3, co2_t_per_mwh=0.5)
ENGINES = [
    unit(
        name,
        1,
        4,
        100,
        switchable=True,
        group="diesel",
        initial_mw=0,
        cost={"constant": 9, "linear": 99},
    )
    for name in ("one", "two")
]


def test_a_new_price_moves_the_plan_with_no_new_fleet_version(any_site):
    any_site.load(GAS, unit("oil", 0, 10, 60), prices={"gas": 10, "co2": 20})
    any_site.forecast(6, 6, 6)
    prices(any_site, 40, name="gas", start=hour(1))
    any_site.cycle(0)
    assert any_site.setpoints("current_schedule")["gas"] == pytest.approx([6, 0, 0])
    parts = "cost, fuel_cost, start_cost, upkeep_cost, co2_cost, trade_cost, co2_t, curtailed_mw"
    first = any_site.of_last_run("interval_result", parts)[0]
    assert first == pytest.approx((198, 120, 0, 18, 60, 0, 3, 0))
    used = any_site.run("export", "--table", "prices", "--format", "json").json
    assert [tuple(row.values())[2:] for row in used if row["name"] == "gas"] == [
        (10, "fleet", None),
        (40, "forecast", "2026-03-01T01:00:00Z"),
        (40, "held", "2026-03-01T01:00:00Z"),
    ]
    prices(any_site, 5, name="gas", start=hour(1))
    any_site.cycle(1)
    assert any_site.setpoints()["gas"] == pytest.approx([6, 6])
    assert any_site.last_run().fleet_version == 1
    results = any_site.run(
        "export", "--table", "results", "--schedule", "committed", "--format", "json"
    )
    assert [row["fuel_cost"] for row in results.json] == pytest.approx([120, 60])


def test_unusable_unknown_and_repeated_prices_each_get_a_notice(any_site):
    any_site.load(ties=[GRID], prices={"spot": 40})
    any_site.forecast(1, 1, 1)
    prices(any_site, 11, None, *range(13, 35), start=hour(-48))
    prices(any_site, 0, name="sopt")
    assert any_site.cycle(0).status == 0
    assert any_site.of_last_run("interval_price", "price") == [(11,), (11,), (13,)]
    expected = {("bad_price", "spot"), ("price_repeated", "spot"), ("unknown_price", "sopt")}
    assert notices(any_site) == expected


def test_old_advice_loses_its_prices(site):
    site.load(ties=[GRID], prices={"spot": 40})
    site.configure(history={"keep_advice_days": 0})
    site.forecast(1, 1, 1)
    site.cycle(0), site.cycle(1)
    assert site.column("SELECT run_id FROM interval_price ORDER BY run_id") == [1, 2, 2]


def test_with_sun_to_spare_one_engine_stays_on_and_the_rest_is_curtailed(site):
    site.load(*ENGINES, unit("sun", 0, 6, 0), min_online={"diesel": 1})
    site.forecast(3)
    site.limit("sun", hour(0), max_mw=5)
    assert site.cycle(0).status == 0
    assert sorted(mw for (mw,) in site.setpoints().values()) == pytest.approx([0, 1, 2])
    assert site.of_last_run("interval_result", "curtailed_mw") == [(pytest.approx(3),)]


def test_both_engines_run_where_the_reserve_must_cover_the_largest(site):
    site.load(*ENGINES, reserve_covers_largest=True)
    site.forecast(3)
    assert site.cycle(0).status == 0
    assert site.column("SELECT online FROM committed_setpoint") == [True, True]


def test_a_fleet_with_prices_needs_no_table(site):
    site.load(GAS, prices={"gas": 10})
    ran = site.run("train")
    assert (ran.status, "needs no Q-table" in ran.out) == (0, True)
    assert site.sql("SELECT * FROM dispatch_q_table") == []
