"""Prices, inflow and the demand at buses, long and wide."""

import pytest
import tomli_w

from scheduler.domain.errors import InputError
from scheduler.domain.fleet.fleet import Fleet
from scheduler.files.hints import Hints
from scheduler.files.named_series import read_bus_demand, read_inflow, read_prices
from tests.support.reading import FLEET, HOUR, ISLAND, saved, series

T0, T1, START = "2027-03-01 00:00", "2027-03-01 01:00", "2027-03-01T00:00"
SPOT = {"spot": series(START, [41.5, -3])}
BOTH = SPOT | {"gas": series(START, [4, 4.5])}
WIDE = f"time,spot,gas\n{T0},41.5,4\n{T1},-3,4.5\n"


def read(reader, content, fleet=FLEET, say=print, **hints):
    return reader(saved(content), fleet, HOUR, Hints(**{"timezone": "UTC"} | hints), say)


@pytest.mark.parametrize(
    ("content", "hints", "expected"),
    [
        (WIDE, {}, BOTH),
        (f"name,time,price\nspot,{T0},41.5\ngas,{T0},4\nspot,{T1},-3\ngas,{T1},4.5", {}, BOTH),
        (f"Zeit;Spot [ct/kWh];Gas price ($/MMBtu)\n{T0};4,15;4\n{T1};\u22120,3;4,5", {}, BOTH),
        (f"time,spot,gas\n,EUR/kWh,p/therm\n{T0},0.0415,400\n{T1},-0.003,450", {}, BOTH),
        (f"time,name,value,unit\n{T0},spot,4.15,ct/kWh\n{T1},spot,-0.3,ct/kWh\n"
         f"{T0},gas,4,$/GJ\n{T1},gas,4.5,$/GJ", {}, BOTH),
        (f"time,spot_eur_per_kwh\n{T0},0.0415\n{T1},-0.003", {}, SPOT),
        (f"Prices in øre/kWh\ntime,spot\n{T0},4.15\n{T1},-0.3", {}, SPOT),
        (f"time,spot\n{T0},4.15\n{T1},-0.3", {"unit": "ct/kWh"}, SPOT),
        (f"time,spot\n{T0},$41.50\n{T1},-$3.00", {}, SPOT),
        (f"time,name,price\n{T0},spot,41.50\n{T1},Spot,($3.00)", {}, SPOT),
        (WIDE, {"columns": ("spot",)}, SPOT),
        (WIDE.replace("spot", "DE-LU"), {"map": (("DE-LU", "spot"),), "ignore": ("gas",)}, SPOT),
        (f"time,energy,fee\n{T0},40,1.5\n{T1},-4.5,1.5",
         {"name": "spot", "columns": ("energy", "fee")}, SPOT),
        ('"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|DE-LU"\n'
         '"01.03.2027 01:00 - 01.03.2027 02:00","41.5","EUR"\n'
         '"01.03.2027 02:00 - 01.03.2027 03:00","-3","EUR"',
         {"name": "spot", "timezone": None}, SPOT),
        ("Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,Settlement Point Name,"
         "Settlement Point Price\n"
         + "".join(f"2027-03-01,{h},{q},N,{hub},{price}\n" for h, price in ((1, 41.5), (2, -3))
                   for q in (1, 2, 3, 4) for hub in ("HUB", "ZONE")),
         {"name": "spot", "where": (("Settlement Point Name", "HUB"),), "stamp": "end"}, SPOT),
        (f"time,spot\n{T0},41.5\n{T1},-6\n2027-03-01 01:15,-2\n2027-03-01 01:30,-2\n"
         "2027-03-01 01:45,-2", {}, SPOT),
    ],
)  # fmt: skip
def test_prices_in_any_layout_and_unit(content, hints, expected):
    assert read(read_prices, content, **hints) == expected


def test_daily_prices_start_at_local_midnight_and_are_not_filled_in():
    found = read(read_prices, "date,gas\n2027-03-26,4\n2027-03-29,5", timezone="Europe/Berlin")
    assert found == {"gas": series("2027-03-25T23:00", [4]) | series("2027-03-28T22:00", [5])}


def test_each_name_has_its_own_repeated_hour():
    lines = [f"2027-10-31 0{h}:00,{name},{n}" for n, h in enumerate("1223") for name in BOTH]
    found = read(read_prices, "\n".join(["time,name,price", *lines]), timezone="Europe/Berlin")
    assert found == dict.fromkeys(BOTH, series("2027-10-30T23:00", range(4)))


def test_a_column_called_price_is_that_of_a_fleet_with_only_one():
    fleet = Fleet.model_validate(ISLAND | {"prices": {"spot": 50}, "units": ISLAND["units"][:2]})
    assert read(read_prices, f"time,Price ($/MWh)\n{T0},41.5\n{T1},-3", fleet) == SPOT
    with pytest.raises(InputError, match="has no price 'Coal price'"):
        read(read_prices, f"time,Coal price\n{T0},41.5\n{T1},-3", fleet)


def test_a_price_far_from_the_fleet_files_is_warned_of():
    notes = []
    read(read_prices, f"time,spot\n{T0},0.4\n{T1},0.6", say=notes.append)
    assert "warning: spot is about 0.5 here, but 50 in the fleet file; check --unit." in notes


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (f"time,lake,Sø\n{T0},2,0\n{T1},3,1", {"lake": [2, 3], "Sø": [0, 1]}),
        (f"time,Lake inflow (kW)\n{T0},2000\n{T1},3000", {"lake": [2, 3]}),
        (f"unit,interval_start,inflow_mw\nSø,{T0},2\nSø,{T1},3".encode("cp1252"), {"Sø": [2, 3]}),
        ("date,lake (MWh)\n2027-03-01,48", {"lake": [2]}),
    ],
)
def test_inflow(content, expected):
    assert read(read_inflow, content) == {k: series(START, mw) for k, mw in expected.items()}


@pytest.mark.parametrize(
    "content",
    [
        f"time,Bus north,city (MW),Total\n{T0},1,2,3\n{T1},3,4,7",
        f"bus,time,demand\nnorth,{T0},1\ncity,{T0},2\nnorth,{T1},3\ncity,{T1},4",
    ],
)
def test_demand_by_bus(content):
    expected = {"north": series(START, [1, 3]), "city": series(START, [2, 4])}
    assert read(read_bus_demand, content) == expected


@pytest.mark.parametrize(
    ("reader", "content", "hints", "message"),
    [
        (read_prices, WIDE.replace("spot", "spto"), {}, "no price 'spto'; did you mean spot?"),
        (read_prices, f"name,time,price\ngas,{T0},4\ngass,{T1},4", {}, "line 3: name: the fleet"),
        (read_prices, f"time,price\n{T0},4", {}, "say whose the values are with --name"),
        (read_prices, WIDE, {"name": "oil"}, "--name: the fleet has no price 'oil' (it has 'spot'"),
        (read_prices, WIDE.replace("spot", "spot ($/MMBtu)"), {}, "spot must be a price for a MWh"),
        (read_prices, WIDE.replace("spot", "spot (cents)"), {}, "but for how much?"),
        (read_prices, WIDE.replace("gas", "gas ($/cord)"), {}, "is given as $/cord"),
        (read_prices, WIDE.replace("spot", "spot (gr/kWh)"), {}, "is given as gr/kWh"),
        (read_prices, WIDE.replace("gas", "Spot"), {}, "two columns are for spot"),
        (read_prices, WIDE.replace("-3", "low"), {}, "line 3: 'low' is not a number"),
        (read_prices, WIDE.replace("gas", "oil").replace(",4\n", ",n/a\n"), {}, "no price 'oil'"),
        (read_inflow, f"time,lake (m³/s)\n{T0},4", {}, "is given as m3/s"),
        (read_inflow, f"time,coal\n{T0},4", {}, "the fleet has no store 'coal'"),
        (read_bus_demand, f"bus,time,mw\ncty,{T0},4", {}, "no bus 'cty'; did you mean city?"),
    ],
)
def test_a_fault_is_named(reader, content, hints, message):
    with pytest.raises(InputError) as raised:
        read(reader, content, **hints)
    assert message in str(raised.value)


@pytest.fixture
def imported(site):
    site.run("fleet", "load", saved(tomli_w.dumps(ISLAND), "island.toml"))
    return lambda command, content, *flags: site.run(
        command, "import", saved(content), "--timezone", "UTC", *flags
    )


def test_an_import_stores_all_or_nothing_and_only_what_is_new(site, imported):
    assert imported("prices", WIDE.replace("gas", "gaz")).status == 2
    assert imported("prices", WIDE, "--dry-run").out.split()[:2] == [
        "name,interval_start,price",
        "spot,2027-03-01T00:00:00Z,41.5",
    ]
    assert site.sql("SELECT * FROM price_forecast") == []
    assert [imported("prices", WIDE).out.split("; ")[1][0] for _ in range(2)] == ["4", "0"]
    imported("inflow", f"time,lake\n{T0},2")
    assert site.sql("SELECT unit, inflow_mw FROM inflow_forecast") == [("lake", 2)]


def test_a_daily_price_replaces_the_hourly_ones_in_its_day(site, imported):
    imported("prices", WIDE)
    imported("prices", "date,gas\n2027-03-01,6\n2027-03-02,7")
    newest = "SELECT price FROM price_forecast WHERE id > 4 ORDER BY interval_start"
    assert site.sql(newest) == [(6,), (6,), (7,)]


def test_buses_give_the_fleets_forecast_only_when_they_are_all_there(site, imported):
    imported("forecast", f"time,city\n{T0},30", "--by-bus")
    assert site.sql("SELECT demand_mw FROM demand_forecast") == []
    imported("forecast", f"time,city,north\n{T0},30,12", "--by-bus")
    assert site.sql("SELECT demand_mw FROM demand_forecast") == [(42,)]
    assert site.sql("SELECT bus FROM bus_demand_forecast ORDER BY id") == [("city",), ("north",)]
