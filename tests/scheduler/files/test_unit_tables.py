"""Tables of units in the layouts of books and of other programs. Every figure is made up."""

import pytest

from scheduler.domain.errors import InputError
from tests.support.commands import dispatchd
from tests.support.fleets import unit
from tests.support.reading import fleet_keys, saved

pytestmark = pytest.mark.usefixtures("quick_commands")

HEAD = "Unit,Pmin,Pmax"
CURVE = {"constant": 800, "linear": 16, "quadratic": 0.004}
GEN = (
    "GEN UID,Bus ID,Gen ID,Unit Type,Fuel,MW Inj,PMax MW,PMin MW,QMax MVAR,Min Down Time Hr,"
    "Min Up Time Hr,Ramp Rate MW/Min,Start Time Cold Hr,Start Time Warm Hr,Start Time Hot Hr,"
    "Start Heat Cold MBTU,Start Heat Warm MBTU,Start Heat Hot MBTU,Non Fuel Start Cost $,"
    "Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,Output_pct_2,HR_avg_0,HR_incr_1,HR_incr_2,VOM,"
    "Emissions SO2 Lbs/MMBTU,Emissions CO2 Lbs/MMBTU,Unit X p.u.,Pump Load MW,"
    "Storage Roundtrip Efficiency\n"
    "1_ST,1,1,STEAM,Coal,85,90,30,35,4,8,2,12,6,1,300,200,100,50,2,"
    "0.333333333,1,NA,12000,9000,NA,1,Unit-specific,220.46226,0.3,0,0\n"
    "2_PV,2,1,PV,Solar,0,25,0,0,0,0,25,0,0,0,0,0,0,0,0,0,0,NA,0,0,NA,0,0,0,0,0,0\n"
    "2_SC,2,2,SYNC_COND,Sync_Cond,0,0,0,90,0,0,0,0,0,0,0,0,0,0,0,0,0,NA,0,0,NA,0,0,0,0,0,0\n"
    "2_ES,2,3,STORAGE,Storage,0,20,0,0,0,0,20,0,0,0,0,0,0,0,0,0,0,NA,0,0,NA,0,0,0,0,10,85\n"
)
FOLDER = {
    "gen": GEN,
    "bus": "Bus ID,Bus Name,BaseKV,Bus Type,MW Load,MVAR Load,MW Shunt G\n"
    "1,Ash,138,Ref,0,0,0\n2,Oak,230,PQ,70,9,1\n",
    "branch": "UID,From Bus,To Bus,R,X,Cont Rating,LTE Rating,STE Rating,Tr Ratio\n"
    "A1,1,2,0.01,0.1,60,70,80,1.25\n",
    "storage": "GEN UID,Storage,Max Volume GWh,Initial Volume GWh,position\n"
    "2_ES,LOWER,0.09,0.01,tail\n2_ES,UPPER,0.06,0.03,head\n",
}


def units(content, **options):
    return fleet_keys(saved(content), **options)[0]["units"]


@pytest.mark.parametrize(
    ("headings", "cells", "keys"),
    [
        ("Marginal cost,Ramp rate (MW/s)", "20,0.01", {"ramp": 36}),
        ("Marginal cost,RampRate_kW_per_min", "20,600", {"ramp": 36}),
        ("Marginal cost,Ramp (%/min)", "20,0.3", {"ramp": 36}),
        ("Marginal cost (ct/kWh),Qmin,Qmax,State", "2,-40,90,Texas", {}),
        ("Cost [€/MWh]", "20 €", {}),
        ("Fuel cost ($/MWh),VOM ($/MWh)", "20,4", {"cost_per_mwh": 4}),
        ("Heat rate (MMBtu/MWh),Fuel price ($/MMBtu)", "10,2", {}),
        ("Heat rate (Btu/kWh),Fuel price ($/MMBtu),Variable O&M", "10000,2,4", {"cost_per_mwh": 4}),
        ("HeatRate,FuelCost", "10000,2", {}),
        ("Heat rate (kJ/kWh),Fuel price (€/GJ)", "8000,2.5", {}),
        ("Efficiency (%),Fuel price (€/MWh)", "40,8", {}),
        ("Fuel consumption (l/kWh),Fuel price ($/l)", "0.25,0.08", {}),
        ("Marginal cost,Heat rate", "20,10", {}),
        ("Marginal cost,POZ (MW)", '20,"[90, 110] [120 140]"',
         {"prohibited_mw": [[90, 110], [120, 140]]}),
        ("a ($/h),b ($/MWh),c ($/MW2h)", "800,16,0.004", {"cost": CURVE}),
        ("α ($),β ($/MW),γ ($/MW²)", "800,16,0.004", {"cost": CURVE}),  # noqa: RUF001
        ("a ($/MW^2h),b ($/MWh),c ($/h)", "0.004,16,800", {"cost": CURVE}),
        ("a (MBtu/h),b (MBtu/MWh),c (MBtu/MW²h),Fuel cost ($/MBtu)", "400,8,0.002,2",
         {"cost": CURVE}),
        ("No load cost,Inc. heat rate,Fuel cost,quadratic", "800,8000,2,0.004", {"cost": CURVE}),
        ("linear,e ($/h),f (rad/MW)", "20,150,0.05",
         {"cost": {"linear": 20, "valve_amplitude": 150, "valve_frequency": 0.05}}),
    ],
)  # fmt: skip
def test_a_column_is_read_in_the_unit_of_its_heading(headings, cells, keys):
    (found,), expected = (
        units(f"{HEAD},{headings}\nA,50,200,{cells}"),
        unit("A", 50, 200, 20, **keys),
    )
    assert found.pop("cost") == pytest.approx(expected.pop("cost"))
    assert found == expected


def test_power_in_watts_and_a_minimum_as_a_share():
    assert units("Unit,Pmin (%),Pmax (W),linear\nA,25,4000000,10") == [unit("A", 1, 4)]
    assert "If they are shares" in fleet_keys(saved(f"{HEAD},linear\nA,0.25,40,10"))[1]


def test_flags_say_what_a_column_holds():
    pairs = (("c", "constant"), ("b", "linear"), ("a", "quadratic"), ("Leistung", "max_mw"))
    content = "Unit,Pmin,Leistung (kW),a,b,c,d\nA,50,200000,0.004,16,800,7"
    assert units(content, map=pairs, ignore=("d",)) == [unit("A", 50, 200, cost=CURVE)]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("active", "True False"), ("Status", "Operating Retired"), ("Status", "1 0")],
)
def test_a_unit_that_is_not_in_service_is_left_out(heading, cells):
    content = "{},linear,{}\nA,0,9,10,{}\nB,0,9,1,{}".format(HEAD, heading, *cells.split())
    keys, notes = fleet_keys(saved(content))
    assert (keys["units"], "not in service: B" in notes) == ([unit("A", 0, 9)], True)


def test_totals_are_not_units():
    rows = "A,0,9,10\nB,0,5,10\nTotal coal,0,14,10\nTotal Gas Works,0,3,10\nTotal (MW),0,17,30"
    assert [own["name"] for own in units(f"{HEAD},linear\n{rows}")] == ["A", "B", "Total Gas Works"]


def test_a_fuel_with_one_price_gets_a_price_of_its_own():
    rows = "A,0,9,Gas,7,4,\nB,0,9,Gas,9,4,\nC,0,9,Oil,10,12,30"
    keys, _ = fleet_keys(saved(f"{HEAD},Fuel,Heat rate,Fuel price,No load cost\n{rows}"))
    assert keys == {
        "prices": {"gas": 4},
        "units": [
            unit("A", 0, 9, 7, fuel_price="gas"),
            unit("B", 0, 9, 9, fuel_price="gas"),
            unit("C", 0, 9, cost={"constant": 30, "linear": 120}),
        ],
    }


def test_a_textbooks_hot_and_cold_starts():
    headings = "min up (h),min down (h),hot start cost ($),cold start cost ($),cold start hrs (h)"
    content = f"{HEAD},linear,{headings},initial status (h)\nA,5,9,10,8,8,4500,9000,5,-3"
    (own,) = units(content, starts=True)
    assert (own["start_cost"], own["initially_off_hours"]) == ([[8, 4500], [14, 9000]], 3)
    assert units(content) == [unit("A", 5, 9)]


@pytest.mark.parametrize(
    ("headings", "cells", "message"),
    [
        ("Marginal cost ($/MMBtu)", "2", "is in $/MMBtu, but linear must be in $/MWh"),
        ("Marginal cost (thousands)", "2", "is in thousands"),
        ("No load cost,Marginal cost", "100,n/a", "'n/a' is not a number; write 0"),
        ("No load cost,Heat rate", "100,10", "'Heat rate' needs a column of fuel prices"),
        ("linear,Fuel price", "7,2", "'Fuel price' needs a heat rate"),
        ("VOM,Heat rate,Fuel price", "1,10,", "Fuel price: is empty"),
        ("VOM,Heat rate,Fuel price", "1,,2", "not how much fuel the unit burns"),
        ("Marginal cost,Heat rate,Fuel price", "24,10,2", "may or may not include the fuel"),
        ("Heat rate (MMBtu/MWh),Fuel price", "10000,2", "check the heading's unit"),
        ("Heat rate (GJ/MWh),Fuel price ($/l)", "9,2", "another measure of fuel"),
        ("Efficiency,Fuel price (€/MWh)", "40,8", "must be from 0 to 1"),
        ("a,b,c", "800,16,0.004", "which is constant, linear and quadratic"),
        ("linear,ei,fi", "20,150,0.05", "--map 'ei=valve_amplitude'"),
        ("c_var,c_fix", "20,5", "'c_fix' is not known"),
        ("linear,State", "20,Retired", "'State' is not known, and could change the result"),
        ("linear,Status", "20,8", "--map 'Status=initial_status'"),
        ("linear,Wheeling ($/MWh)", "20,3", "--ignore 'Wheeling ($/MWh)'"),
    ],
)
def test_a_column_that_could_change_the_result_is_not_passed_over(headings, cells, message):
    with pytest.raises(InputError) as raised:
        units(f"{HEAD},{headings}\nA,50,200,{cells}")
    assert message in str(raised.value)


@pytest.mark.parametrize("heading", ["Unavailable capacity", "Max run time", "Pmax winter derate"])
def test_no_suggestion_means_something_else(heading):
    with pytest.raises(InputError) as raised:
        units(f"{HEAD},linear,{heading}\nA,50,200,20,5", starts=True)
    assert "did you mean" not in str(raised.value)


def test_a_folder_in_the_layout_of_rts_gmlc():
    for name, content in FOLDER.items():
        saved(content, f"SourceData/{name}.csv")
    keys, _ = fleet_keys(".", starts=True, network=True)
    steam = unit("1_ST", 30, 90, ramp=120, cost_points=[[30, 360], [90, 900]], fuel_price="coal")
    steam |= {"cost_per_mwh": 1, "co2_t_per_mwh": 1, "bus": "1", "switchable": True}
    steam |= {"min_up_hours": 8, "min_down_hours": 4, "start_cost": [[4, 250], [6, 450], [12, 650]]}
    assert keys["units"] == [steam, unit("2_PV", 0, 25, ramp=1500, cost={}, bus="2")]
    assert keys["prices"] == {"coal": 2}
    assert keys["storage"] == [
        {"name": "2_ES", "max_charge_mw": 10, "max_discharge_mw": 20, "bus": "2"}
        | {"max_mwh": 60, "initial_mwh": 30, "charge_efficiency": 0.85}
    ]
    assert keys["network"] == {
        "buses": [{"name": "1"}, {"name": "2", "demand_share": 71}],
        "lines": [
            {"name": "A1", "from_bus": "1", "to_bus": "2", "reactance": 0.125}
            | {"max_mw": 60, "emergency_mw": 80}
        ],
    }
    assert fleet_keys("SourceData/gen.csv", starts=True, network=True)[0] == keys
    saved(FOLDER["branch"].replace(",60,", ",0,"), "SourceData/branch.csv")
    with pytest.raises(InputError, match="Cont Rating: is 0; leave it empty for no limit"):
        fleet_keys(".", network=True)


def test_a_dry_run_shows_how_each_column_was_read_and_what_was_left_out():
    ran = dispatchd("fleet", "load", saved(GEN), "--dry-run")
    assert [own["name"] for own in ran.json["units"]] == ["1_ST", "2_PV"]
    for said in (
        "  Ramp Rate MW/Min: ramp_mw_per_h, given in MW/min\n",
        "  HR_avg_0: heat_rate_0, given in Btu/kWh\n",
        "  MW Inj: passed over\n",
        "'Bus ID'; --network reads",
        "'Non Fuel Start Cost $'; --starts reads",
        "are stores, whose energy is not in this table: 2_ES.",
    ):
        assert said in ran.err
