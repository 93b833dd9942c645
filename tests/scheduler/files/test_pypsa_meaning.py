"""PyPSA's exports cost what PyPSA's own model makes them cost."""

import pytest

from scheduler.domain.errors import InputError
from scheduler.files.cases import read_case
from tests.support.commands import dispatchd
from tests.support.reading import fleet_keys, saved

BASE = {
    "network": "name,pypsa_version\nsmall,1.4.0\n",
    "snapshots": ",snapshot,objective\n0,0,1.0\n1,1,1.0\n2,2,1.0\n",
    "loads": "name,bus,p_set\ntown,east,40.0\n",
    "generators": "name,bus,p_nom,marginal_cost\npeaker,east,90.0,60.0\n",
}
OPTIMISED = {"network": "name,_objective\nsmall,1.0\n"}
GRID = {
    "buses": "name,v_nom,carrier\neast,10.0,AC\nwest,10.0,AC\nspare,10.0,AC\n",
    "lines": "name,bus0,bus1,x,r,s_nom,length,num_parallel\n1,west,east,2.0,5.0,30.0,8.0,2.0\n",
}
TYPED = GRID["lines"].replace("name,", "name,type,").replace("\n1,", "\n1,thick,")
CURVE = "name,coal,coal\nattribute,p_pu,marginal_cost\nbreakpoint,,\n0,0,0\n1,0.5,10\n2,1,70\n"


def exported(tables):
    for name, content in (BASE | tables).items():
        saved(content, f"export/{name}.csv")
    return "export"


def table(*rows):
    headings = list(dict.fromkeys(key for row in rows for key in row))
    lines = [",".join(str(row.get(key, "")) for key in headings) for row in rows]
    return "\n".join([",".join(headings), *lines, ""])


def coal(**keys):
    peaker = {"name": "peaker", "bus": "east", "p_nom": 90, "marginal_cost": 60}
    cheap = {"name": "coal", "bus": "east", "p_nom": 50, "marginal_cost": 20}
    return {"generators": table(peaker, cheap | keys)}


def battery(**keys):
    return {"storage_units": table({"name": "battery", "bus": "east", "p_nom": 10} | keys)}


def shares(*values):
    return {"generators-p_max_pu": ",coal\n" + "".join(f"{t},{v}\n" for t, v in enumerate(values))}


SWITCHED = {"committable": True, "start_up_cost": 30, "shut_down_cost": 7}
COSTS = {
    "a forced stop is paid for": (coal(p_min_pu=0.2, **SWITCHED) | shares(1, 0, 1), 4037),
    "a forced stop keeps its limit": (
        coal(p_min_pu=0.2, ramp_limit_shut_down=0.4, **SWITCHED) | shares(1, 0, 1),
        4837,
    ),
    "with no minimum it idles": (coal(**SWITCHED) | shares(1, 0, 1), 4000),
    "never available": (coal(p_min_pu=0.2, p_max_pu=0, **SWITCHED), 7207),
    "it ramps down to 0": (coal(ramp_limit_down=0.2) | shares(1, 0, 1), 5200),
    "cyclic": (coal(marginal_cost=-1) | battery(cyclic_state_of_charge=True), -120),
    "cyclic at 0": (
        OPTIMISED
        | battery(cyclic_state_of_charge=True, state_of_charge_initial=9, standing_loss=0.5),
        7200,
    ),
    "full and leaking": (battery(state_of_charge_initial=10, standing_loss=0.2), 6600),
    "unbuilt store": (OPTIMISED | battery(p_nom_extendable=True), 7200),
    "unbuilt unit": (OPTIMISED | coal(p_nom_extendable=True), 7200),
    "infinite": (coal(p_nom="inf") | shares(1, 0, 0.001), 4000),
    "as good as infinite": (coal(p_nom=1e9), 2400),
    "infinite market": (coal(p_nom="inf", p_min_pu=-1, marginal_cost=70), 3 * (5400 - 3500)),
    "infinite energy": (battery(max_hours="inf", state_of_charge_initial=500), 5400),
    "piecewise": (coal() | {"generators-marginal_cost-pw": CURVE}, 3 * (250 + 900)),
    "efficiency plays no part": (
        coal() | {"generators-efficiency": ",coal\n0,1\n1,2\n2,3\n"},
        2400,
    ),
}


@pytest.mark.parametrize(("tables", "cost"), COSTS.values(), ids=COSTS)
def test_the_cost_is_that_of_pypsas_model(tables, cost):
    ran = dispatchd("solve", exported(tables), "--starts", "--json")
    assert (ran.status, ran.json["cost"]) == (0, pytest.approx(cost))


@pytest.mark.parametrize(
    ("tables", "reactance"),
    [
        ({}, 2),
        ({"buses": GRID["buses"].replace("AC", "DC")}, 5),
        ({"lines": TYPED, "line_types": "name,x_per_length\nthick,0.75\n"}, 3),
        ({"lines": TYPED.replace("length", "x_pu")}, 2),
    ],
)
def test_flows_follow_the_impedance_that_pypsa_takes(tables, reactance):
    network = read_case(exported(GRID | tables), network=True).network
    assert [line.reactance for line in network.lines] == [reactance]


def test_a_fleets_store_keeps_within_its_limits_and_may_end_higher():
    full = {"name": "full", "p_nom": 10, "state_of_charge_initial": 10, "standing_loss": 0.2}
    cyclic = {"name": "cyclic", "p_nom": 10, "cyclic_state_of_charge": True}
    keys, notes = fleet_keys(exported({"storage_units": table(full, cyclic)}))
    assert [(s["initial_mwh"], "max_final_mwh" in s) for s in keys["storage"]] == [
        (10, False),
        (0, False),
    ]
    assert "with that or more" in notes


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        (coal(ramp_limit_up=0.1, **SWITCHED), "ramp_limit_up before a stop: coal"),
        (coal(marginal_cost=-1) | battery(efficiency_store=0.9), "be rid of energy: battery"),
        (coal(marginal_cost="nan"), "no marginal_cost, these get PyPSA's default: coal"),
        (coal(p_min_pu=0.5) | shares(1, 0, 1), "p_max_pu is below p_min_pu: coal"),
        (battery(cyclic_state_of_charge=True), "would choose the level at which battery"),
    ],
)
def test_what_pypsa_may_do_otherwise_gets_a_warning(tables, said):
    notes = []
    read_case(exported(tables), notes.append, starts=True)
    assert [note for note in notes if note.startswith("warning") and said in note]


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"lines": TYPED}, "the line type 'thick' overrides x"),
        ({"transformers": TYPED}, "the transformer type 'thick' overrides x"),
        (battery() | {"storage_units-marginal_cost-pw": CURVE}, "no piecewise marginal_cost"),
        ({"generators-marginal_cost-pw": CURVE}, "'coal' names no generator"),
        (coal() | {"generators-marginal_cost-pw": CURVE.replace(",70", ",")}, "needs pairs"),
        (coal(p_nom="inf", **SWITCHED), "coal: p_nom: must be a real limit"),
        (coal(p_min_pu=0.5, ramp_limit_start_up=0.2, **SWITCHED), "ramp_limit_start_up: is below"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(tables, said):
    with pytest.raises(InputError, match=said):
        read_case(exported(GRID | tables), starts=True, network=True)
