"""A folder as PyPSA's `export_to_csv_folder` writes it."""

import pytest

from scheduler.domain.errors import InputError
from scheduler.files.cases import read_case
from tests.support.fleets import unit
from tests.support.reading import fleet_keys, saved

EXPORT = {
    "snapshots": ",snapshot,objective,stores,generators\n"
    "0,2027-03-01 00:00:00,0.5,0.5,0.5\n1,2027-03-01 00:30:00,0.5,0.5,0.5\n",
    "generators": "name,bus,p_nom,p_min_pu,carrier,marginal_cost,committable,start_up_cost,"
    "stand_by_cost,min_up_time,up_time_before,ramp_limit_up,p_nom_min,active\n"
    "coal,d,200.0,0.25,coal,20.0,True,900.0,70.0,4,3,0.1,5.0,True\n"
    "wind,b,50.0,0.0,,0.0,False,0.0,0.0,0,1,,0.0,True\n"
    "market,b,30.0,-0.5,,0.0,False,0.0,0.0,0,1,,0.0,True\n"
    "old,b,30.0,0.0,,1.0,False,0.0,0.0,0,1,,0.0,False\n",
    "generators-p_max_pu": ",wind\n0,0.2\n1,0.8\n",
    "generators-marginal_cost": ",market\n0,-5.0\n1,45.0\n",
    "generators-p": ",coal\n0,1.0\n1,2.0\n",
    "storage_units": "name,bus,p_nom,max_hours,efficiency_store,state_of_charge_initial\n"
    "battery,b,10.0,4.0,0.9,8.0\n",
    "buses": "name,v_nom\nd,200.0\nb,200.0\n",
    "lines": "name,bus0,bus1,x,s_nom,s_max_pu,x_pu\n1,d,b,40.0,100.0,0.7,0.001\n",
    "transformers": "name,bus0,bus1,x,s_nom,tap_ratio,phase_shift\n1,d,b,0.1,50.0,1.25,3.0\n",
    "loads": "name,bus,p_set\ntown,b,0.0\npump,b,5.0\n",
    "loads-p_set": ",town\n0,100.0\n1,120.0\n",
}


def exported(**changes):
    for name, content in (EXPORT | changes).items():
        saved(content, f"export/{name}.csv")
    return "export"


def test_an_export_is_a_case():
    case = read_case(exported(), starts=True, network=True).model_dump(exclude_defaults=True)
    coal = unit("coal", 50, 200, cost={"constant": 70, "linear": 20}, ramp_up_mw_per_h=40, bus="d")
    coal |= {"switchable": True, "min_up_hours": 2, "min_down_hours": 0, "initially_on_hours": 1.5}
    coal |= {"start_cost": 900, "stop_cost": 0, "start_mw": 200, "stop_mw": 200}
    ends = {"from_bus": "d", "to_bus": "b"}
    assert case == {
        "interval_minutes": 30,
        "demand_mw": [105, 125],
        "prices": {"market": [-5, 45]},
        "units": [coal, unit("wind", 0, 50, cost={}, available_mw=[10, 40], bus="b")],
        "ties": [
            {"name": "market", "max_import_mw": 30, "max_export_mw": 15}
            | {"price": "market", "bus": "b"}
        ],
        "storage": [
            {"name": "battery", "max_charge_mw": 10, "max_discharge_mw": 10, "max_mwh": 40}
            | {"initial_mwh": 8, "final_mwh": 0, "charge_efficiency": 0.9, "bus": "b"}
        ],
        "network": {
            "buses": [{"name": "d"}, {"name": "b", "demand_mw": [105, 125]}],
            "lines": [
                {"name": "1", **ends, "reactance": 0.1, "max_mw": 70},
                {"name": "transformer 1", **ends, "reactance": 0.25, "max_mw": 50}
                | {"shift_degrees": 3},
            ],
        },
    }


def test_as_a_fleet_without_flags_it_says_what_it_left_out():
    keys, notes = fleet_keys(exported())
    assert ("network" in keys, "switchable" in keys["units"][0]) == (False, False)
    assert keys["prices"] == {"market": 20}
    for said in ("without --starts: coal", "without --network", "not active: old"):
        assert said in notes


def test_a_cyclic_store_keeps_the_level_that_pypsa_found():
    stores = "name,bus,p_nom,max_hours,cyclic_state_of_charge\nbattery,b,10.0,4.0,True\n"
    levels = {"storage_units-state_of_charge": ",battery\n0,30.0\n1,25.0\n"}
    (store,) = fleet_keys(exported(storage_units=stores, **levels))[0]["storage"]
    assert (store["initial_mwh"], store["final_mwh"]) == (25, 25)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("links", "name,bus0,bus1,p_nom\ndc,d,b,9.0\n", "dispatchd has no links"),
        ("lines-s_max_pu", ",1\n0,0.5\n1,0.6\n", "no s_max_pu that changes with time"),
        ("lines", "name,bus0,bus1,type,s_nom\n1,d,b,Al/St 240/40,9.0\n", "gives no reactance"),
        ("storage_units", "name,bus,p_nom_extendable\nb,b,True\n", "does not size plant"),
        ("storage_units", "name,bus,p_nom,spill_cost\nb,b,1.0,3.0\n", "has no spill_cost"),
        ("loads-p_set", ",town\n0,100.0\n", "has 1 rows for 2 snapshots"),
        ("loads-p_set", ",town\n0,100.0\n1,\n", "line 3: town: '' is not a usable number"),
        ("snapshots", ",snapshot,objective\n0,a,1.0\n1,b,3.0\n", "must all have one weighting"),
    ],
)
def test_what_dispatchd_cannot_model_is_refused(name, content, message):
    with pytest.raises(InputError) as raised:
        fleet_keys(exported(**{name: content}), network=True)
    assert message in str(raised.value)
