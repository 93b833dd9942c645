"""What `status`, the page and the metrics show of prices, stores and lines."""

import pytest

from tests.support.fleets import unit
from tests.support.markup import rows
from tests.support.site import get, hour, scrape
from tests.support.small_systems import BATTERY, TIE, line, triangle
from tests.support.standby import standby
from tests.support.storage import prices

ODD = "<i>$x</i>"


def shown(site, hours):
    """The metrics without their prefix, the page, and what `status` prints."""
    with standby(site, hours) as url:
        metrics, page = scrape(url), get(url)[1]
    short = {}
    for key, value in metrics.items():
        name, *labels = (key,) if isinstance(key, str) else key
        short[" ".join([name.removeprefix("dispatchd_"), *labels])] = value
    return short, page, site.run("status", "--all", "--now", hour(hours).isoformat()).out


def test_cost_by_part_co2_curtailment_and_stored_energy(site, forks):
    engine = unit("engine", 2, 2, 3, fuel_price="oil", cost_per_mwh=5, co2_t_per_mwh=0.5)
    site.load(
        engine,
        unit("sun", 0, 20, 0),
        storage=[BATTERY | {"name": ODD}],
        ties=[TIE | {"max_export_mw": 1}],
        prices={"spot": 50, "oil": 2, "co2": 20},
    )
    site.forecast(4, 10)
    site.limit("sun", hour(1), hour(2), max_mw=0)
    site.cycle(0)
    metrics, page, status = shown(site, 0.5)
    expected = {
        "committed_part_cost fuel": 12,
        "committed_part_cost upkeep": 10,
        "committed_part_cost co2": 20,
        "committed_part_cost trade": -50,
        "committed_co2_tonnes": 1,
        "planned_co2_tonnes": 2,
        "curtailed_megawatts": 7,
        f"stored_megawatthours {ODD}": 8,
        "price oil": 2,
    }
    assert {name: metrics[name] for name in expected} == pytest.approx(expected)
    assert rows(page, "stores") == [[ODD, "-10.00", "8.00", "0.00", "8.00"]]
    assert ["Cost of CO2", "20.00", "40.00"] in rows(page, "costs")
    assert ["Wind and sun curtailed, MWh", "7.00", "7.00"] in rows(page, "costs")
    assert ODD not in page
    assert f"{ODD}: 8.00 of 8.00 MWh at 01:00, 0.00 after the plan" in status
    assert "fuel 24.00, upkeep 20.00, CO2 40.00, trade -50.00" in status


def test_a_price_is_stale_once_its_rows_run_out_but_a_fixed_one_never_is(site, forks):
    site.load(unit("A", 0, 9), ties=[TIE], prices=dict.fromkeys(("spot", "oil", "gas", "co2"), 1))
    site.forecast(5, 5)
    prices(site, *range(24), start=hour(-24))
    prices(site, 3, name="oil", start=hour(-30))
    prices(site, 4, 5, name="gas")
    site.cycle(0)
    metrics, page, _ = shown(site, 0.5)
    assert [metrics[f"price_repeated {name}"] for name in ("spot", "oil", "gas")] == [1, 0, 0]
    assert [metrics[f"price_held_seconds {name}"] / 3600 for name in ("oil", "gas")] == [30.5, 0]
    assert "price_held_seconds co2" not in metrics
    assert ["spot", "0", "its last day, repeated"] in [row[:3] for row in rows(page, "prices")]


def test_a_binding_line_and_what_it_costs(any_site, forks):
    case = triangle()
    case["network"]["lines"][0]["name"] = ODD
    any_site.load(*case["units"], network=case["network"])
    any_site.forecast(150, 100, 150)
    any_site.cycle(0)
    metrics, page, status = shown(any_site, 0.5)
    expected = {
        "binding_lines": 1,
        f"line_shadow_price {ODD}": 60,
        f"line_flow_megawatts {ODD}": 80,
        "lowest_bus_price": 10,
        "highest_bus_price": 50,
        "planned_overload_megawatts": 0,
    }
    assert {name: metrics[name] for name in expected} == pytest.approx(expected)
    assert rows(page, "lines")[0][2:] == ["80.0", "80.0", "60.00", "2", "120.00"]
    assert (["W", "90.0", f"line {ODD}"] in rows(page, "units"), ODD in page) == (True, False)
    assert f"{ODD}: 80.0 of 80.0 MW" in status
    assert "at 60.00 a MWh; one more MW would save 120.00 in 2 intervals" in status


def test_an_overload_that_nothing_can_relieve_is_in_the_metrics(site, forks):
    network = triangle()["network"]
    site.load(unit("W", 150, 150, bus="west"), network=network)
    site.forecast(150)
    site.cycle(0)
    metrics, page, _ = shown(site, 0.5)
    assert metrics["planned_overload_megawatts"] == pytest.approx(20)
    assert rows(page, "violations") == [["overload", "west-city", "00:00 to 01:00", "20 MW"]]


def test_only_the_dearest_lines_have_labels(site, forks):
    spokes = [f"b{k}" for k in range(30)]
    network = {
        "buses": [{"name": "hub", "demand_share": 1}, *({"name": name} for name in spokes)],
        "lines": [line(name, "hub", max_mw=1) for name in spokes],
    }
    cheap = [unit(name, 0, 5, k, bus=name) for k, name in enumerate(spokes)]
    site.load(*cheap, unit("dear", 0, 100, 99, bus="hub"), network=network)
    site.forecast(50)
    site.cycle(0)
    metrics, _, _ = shown(site, 0.5)
    labelled = {name.split()[1] for name in metrics if name.startswith("line_shadow_price")}
    assert (metrics["binding_lines"], labelled) == (30, {f"{name}-hub" for name in spokes[:20]})
