"""Three buses with equal reactances, and 80 MW on the line from the west to the city."""

import pytest

from scheduler.cycles.decision import SolveFailedError
from tests.support.site import hour
from tests.support.storage import notices, series
from tests.support.triangle import load_triangle, take_out


def outputs(site):
    setpoints = site.setpoints()
    return pytest.approx((setpoints["cheap"][-1], setpoints["dear"][-1]), abs=1e-6)


def exported(site, table, name, value, *flags):
    ran = site.run(
        "export", "--table", table, "--format", "json", "--schedule", "committed", *flags
    )
    return {row[name]: row[value] for row in ran.json}


def forecast_bus(site, bus, *mw, **when):
    series(site, "bus_demand_forecast", mw, bus=bus, **when)


def test_the_line_holds_the_cheap_unit_back_and_sets_the_prices(any_site):
    load_triangle(any_site)
    any_site.forecast(150, 150)
    assert any_site.cycle(0).status == 0
    assert outputs(any_site) == (90, 60)
    found = exported(any_site, "bus-prices", "bus", "price")
    assert found == pytest.approx({"west": 10, "north": 30, "city": 50})
    found = exported(any_site, "flows", "line", "flow_mw")
    assert found == pytest.approx({"west-city": 80, "west-north": 10, "north-city": 70})
    binding = "SELECT line, max_mw, shadow_price FROM line_flow WHERE shadow_price > 0"
    assert any_site.sql(binding) == [("west-city", 80, pytest.approx(60))] * 2
    words = any_site.sql("SELECT limited_by, limiting_line FROM committed_setpoint")
    assert ("line:west-city", "west-city") in words


def test_a_long_name_of_a_line_is_kept_whole_beside_the_word(any_site):
    load_triangle(any_site, limited="x" * 100)
    any_site.forecast(150)
    assert any_site.cycle(0).status == 0
    words = any_site.sql("SELECT limited_by, limiting_line FROM committed_setpoint")
    assert ("line:" + "x" * 27, "x" * 100) in words


def test_an_outage_revises_only_a_commitment_that_the_lines_cannot_carry(any_site):
    load_triangle(any_site)
    any_site.forecast(150, 150, 150)
    any_site.cycle(0)
    take_out(any_site, "west-city", hour(0.2))
    any_site.cycle(hour(0.3))
    assert any_site.setpoints()["cheap"] == pytest.approx([90, 150])
    take_out(any_site, "west-north", hour(0.4))
    for _ in range(2):
        assert any_site.cycle(hour(0.5)).status == 0
    assert any_site.setpoints() == {"cheap": [0, 0], "dear": pytest.approx([150, 150])}
    assert set(any_site.column("SELECT revision FROM committed_setpoint")) == {1}


def test_an_outage_that_overloads_another_line_revises_once_though_the_city_is_short(site):
    load_triangle(site)
    site.forecast(150)
    site.cycle(0)
    take_out(site, "north-city", hour(0.2))
    site.cycle(hour(0.3)), site.cycle(hour(0.4))
    assert site.sql("SELECT setpoint_mw, revision FROM committed_setpoint ORDER BY unit")[:1] == [
        (pytest.approx(80), 1)
    ]
    assert exported(site, "flows", "line", "max_mw", "--to", hour(1))["north-city"] == 0


def test_at_300_mw_the_city_is_short_and_no_line_is_overloaded(site):
    load_triangle(site)
    site.forecast(300)
    assert site.cycle(0).status == 3
    violations = site.of_last_run("dispatch_violation", "kind, amount_mw")
    assert violations == [("shortfall", pytest.approx(60))]
    assert exported(site, "flows", "line", "flow_mw")["west-city"] == pytest.approx(80)


def test_a_derate_caps_a_line_and_an_unknown_line_gets_a_notice(site):
    load_triangle(site)
    site.forecast(150)
    take_out(site, "west-city", hour(0), max_mw=60)
    take_out(site, "west-town", hour(0))
    site.cycle(0)
    assert (outputs(site), notices(site)) == ((30, 120), {("unknown_line", "west-town")})


def test_a_bus_takes_its_forecast_and_the_others_share_the_rest(any_site):
    load_triangle(any_site)
    any_site.forecast(*[150] * 6)
    forecast_bus(any_site, "west", 30, None, 60)
    forecast_bus(any_site, "town", 1)
    assert any_site.cycle(0).status == 0
    assert any_site.setpoints("current_schedule")["cheap"] == pytest.approx([150, 150, 150])
    flows = "SELECT flow_mw FROM line_flow WHERE line = 'west-city' ORDER BY interval_start"
    assert any_site.column(flows) == pytest.approx([80, 70, 60])
    assert notices(any_site) == {("forecast_interpolated", "west"), ("unknown_bus", "town")}


@pytest.mark.parametrize("total_mw", [None, 150])
def test_where_no_bus_is_left_to_share_the_total_is_that_of_the_buses(site, total_mw):
    load_triangle(site)
    site.forecast(total_mw)
    forecast_bus(site, "city", 90)
    assert site.cycle(0).status == 0
    assert outputs(site) == (90, 0)
    assert notices(site) == ({("bus_demand_differs", None)} if total_mw else set())


def test_a_bus_whose_forecast_has_stopped_is_never_taken_as_zero(site):
    load_triangle(site)
    site.forecast(150)
    forecast_bus(site, "west", 60, start=hour(-500))
    assert site.cycle(0).status == 3
    assert (outputs(site), notices(site)) == ((150, 0), {("forecast_missing", "west")})


def test_with_no_shares_the_buses_own_demands_are_scaled_to_the_forecast(site):
    load_triangle(site, city={"demand_mw": 15})
    site.forecast(150)
    site.cycle(0)
    assert outputs(site) == (90, 60)
    load_triangle(site, city={})
    site.forecast(150, start=hour(1))
    ran = site.cycle(1)
    assert (ran.status, "nothing tells which buses" in ran.err) == (2, True)


def test_a_large_network_keeps_its_loaded_lines_and_for_a_while_its_committed_prices(site):
    load_triangle(site)
    site.configure(history={"small_network_buses": 2, "keep_advice_days": 0})
    site.forecast(150, 150, 50)
    site.cycle(0)
    assert site.column("SELECT line FROM line_flow") == ["west-city"] * 2
    assert site.column("SELECT run_id FROM bus_price") == [1] * 3
    site.cycle(1)
    assert site.column("SELECT run_id FROM line_flow ORDER BY run_id") == [1, 2]
    assert site.column("SELECT run_id FROM bus_price") == [2] * 3


def test_the_best_schedule_of_a_failed_solve_keeps_its_shortfall_in_the_city(site):
    load_triangle(site)
    site.forecast(300)
    with site.dispatcher() as dispatcher:

        def fail(prepared):
            found = dispatcher.solve_here(prepared)
            raise SolveFailedError("it overran", (found.setpoints_mw, found.online))

        dispatcher.commit(hour(0), hour(0), fail)
    assert (outputs(site), site.last_run().fallback) == ((0, 240), "best_so_far")
    assert site.column("SELECT kind FROM dispatch_violation") == ["shortfall"]
