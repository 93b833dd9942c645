"""What `solve`, `verify` and the API show of prices, stores and ties."""

import json
from pathlib import Path

import pytest

import dispatchd as api
from tests.support.commands import dispatchd
from tests.support.fleets import bundled, unit
from tests.support.judge import judge
from tests.support.small_systems import trader, written
from tests.support.solving import AMPLE_SECONDS

pytestmark = pytest.mark.usefixtures("kernels", "quick_commands")

ENGINE = unit("engine", 2, 2, 3, fuel_price="oil", cost_per_mwh=5, co2_t_per_mwh=0.5)


def test_a_result_has_every_member_and_each_part_of_the_cost():
    prices = {"spot": [10, 40, 90, 40], "oil": 2, "co2": 20}
    case = written(trader(units=[ENGINE], prices=prices))
    result = dispatchd("solve", case, "--json").json
    assert result["setpoints_mw"] == {
        "engine": [2, 2, 2, 2],
        "battery": pytest.approx([-10, 0, 8, 0]),
        "grid": pytest.approx([8, -2, -10, -2]),
    }
    assert result["stored_mwh"] == {"battery": pytest.approx([8, 8, 0, 0])}
    parts = {"fuel": 48, "starts": 0, "upkeep": 40, "co2": 80, "trade": -980}
    assert result["cost_parts"] == pytest.approx(parts)
    assert (result["cost"], result["co2_t"]) == pytest.approx((-812, 4))
    printed = dispatchd("solve", case).out
    assert "battery MWh" in printed
    assert "fuel 48.00, upkeep 40.00, CO2 80.00, trade -980.00\nCO2 emitted: 4.00 t" in printed


def test_verify_finds_energy_that_was_never_stored():
    case = written(trader())
    result = dispatchd("solve", case, "--json").json
    Path("result.json").write_text(json.dumps(result))
    assert dispatchd("verify", case, "result.json").status == 0
    greedy = {"battery": [-10, 0, 10, 0], "grid": [10, 0, -10, 0]}
    Path("result.json").write_text(json.dumps({"setpoints_mw": greedy}))
    ran = dispatchd("verify", case, "result.json")
    assert (ran.status, "interval 2: battery store_low of 2 MWh" in ran.out) == (1, True)


def test_the_plot_keeps_names_as_text_and_shows_stored_energy_and_the_market():
    case = trader({"name": "$<b>$"})
    assert dispatchd("solve", written(case), "--plot", "plot.svg").status == 0
    drawn = Path("plot.svg").read_text()
    for text in "$&lt;b&gt;$", "charging and export below 0", "stored", "spot":
        assert text in drawn


def test_a_store_outside_its_limits_is_brought_back_and_reported():
    ran = dispatchd("solve", written(trader({"initial_mwh": 12})), "--json")
    assert "store 'battery' starts at 12 MWh, outside its limits of 0 to 8 MWh" in ran.err
    assert ran.json["notices"] == [ran.err.removeprefix("warning: ").strip()]
    assert max(ran.json["stored_mwh"]["battery"]) == pytest.approx(8)


def test_an_export_price_above_the_import_price_earns_nothing_by_itself():
    case = trader({}, {"export_price": "sell"}, demand_mw=[5], prices={"spot": 10, "sell": 50})
    result = dispatchd("solve", written(case), "--json").json
    assert (result["setpoints_mw"]["grid"], result["cost"]) == (pytest.approx([5]), 50)


@pytest.mark.parametrize(
    ("case", "text"),
    [
        (trader({}, {"price": "spto"}), "tie 'grid': price: [prices] has no price 'spto'"),
        (trader(units=[ENGINE]), "unit 'engine': fuel_price: [prices] has no price 'oil'"),
        (trader({"charge_efficiency": 95}), "for 95%, write 0.95"),
        (trader({"discharge_efficiency": 1.05}), "'battery': discharge_efficiency: is 1.05"),
        (trader({"min_mwh": 9}), "store 'battery': min_mwh (9) is above max_mwh (8)"),
        (trader({"inflow_mw": [1]}), "inflow_mw: has 1 values, but demand_mw has 4"),
        (trader(min_online={"diesel": 1}), "min_online: no unit has the group 'diesel'"),
    ],
)
def test_bad_keys_are_refused_by_name(case, text):
    ran = dispatchd("solve", written(case))
    assert ran.status == 2
    assert text in ran.err


def test_the_api_has_stores_and_ties():
    case = api.load_case(written(trader()))
    result = api.solve(case)
    assert (case.units, case.stores, case.ties) == ([], ["battery"], ["grid"])
    assert result.setpoints_mw["grid"].tolist() == pytest.approx([10, 0, -8, 0])
    assert result.stored_mwh["battery"].tolist() == pytest.approx([8, 8, 0, 0])
    assert (result.cost_parts["trade"], result.co2_t) == pytest.approx((-620, 0))
    assert result.flow_mw.shape == result.bus_price.shape == (4, 0)


def test_fleet_show_lists_stores_ties_and_prices(site):
    assert site.run("fleet", "load", written(trader())).status == 0
    rows = [row.split() for row in site.run("fleet", "show").out.splitlines()]
    assert ["battery", "10.0", "10.0", "0.0", "8.0", "0.0", "80.0%"] in rows
    assert ["grid", "50.0", "50.0", "spot", "spot"] in rows
    assert ["spot", "45"] in rows


def test_the_bundled_island_passes_the_judge():
    ran = dispatchd("solve", "island", "--max-rounds", 1, "--time-limit", AMPLE_SECONDS, "--json")
    assert judge(bundled("island"), ran.json)[1] == []
