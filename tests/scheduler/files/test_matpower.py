"""MATPOWER cases as people write them, and their networks."""

import math

import pytest

from scheduler.domain.errors import InputError
from scheduler.files.cases import read_case
from tests.support.fleets import unit
from tests.support.reading import fleet_keys, saved

GEN = "mpc.gen = [\n 1 0 0 0 0 1 100 1 200 50; % it's coal\n 2 0 0 0 0 1 100 1 150 ...\n 20;\n];\n"
OLD = GEN.replace("200", "120")
COSTS = "mpc.gencost = [2 0 0 2 20 0; 2 0 0 2 50 0];\n"
GRID = """function mpc = grid
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus_name = {'West [a]; 100%'; 'North'};
mpc.bus = [1 3 0 0 0; 2 2 30 0 0; 30 1 100 0 2; 4 4 999 0 0; 5 1 0 0 0];
mpc.gen = [1 0 0 0 0 1 100 1 200 0; 4 0 0 0 0 1 100 1 150 0];
mpc.gencost = [2 0 0 2 20 0; 2 0 0 2 5 0];
mpc.branch = [
  1  2 0 0.1 0 80 85 90 0    0 1 -360 360
  2 30 0 0.2 0  0  0  0 1.25 -3 1 0 0
  1 30 0 0.5 0 99  0  0 0    0 1 -30 30
  1  5 0 0.1 0 10  0  0 0    0 0 -360 360
  1  4 0 0.1 0 10  0  0 0    0 1 -360 360
];
"""


@pytest.mark.parametrize(
    "text",
    [
        f"%{{\n{OLD}%{{\n%}}\n{OLD}%}}\n{GEN}{COSTS}",
        f"{GEN}{COSTS}  %{{\n{OLD}  %}}\n",
        OLD + COSTS + GEN,
        "mpc.gen = [1 0 0 0 0 1 100 1 200 50];\nmpc.gen = [mpc.gen; 2 0 0 0 0 1 100 1 150 20];\n"
        + COSTS,
        f"function [baseMVA, bus, gen, branch, areas, gencost] = old\n{GEN}{COSTS}return;\n{OLD}"
        .replace("mpc.", ""),
        f"function s = named\n{GEN}{COSTS}end\nfunction s = other\n{OLD}".replace("mpc.", "s."),
    ],
)  # fmt: skip
def test_the_matrices_are_those_that_matlab_would_end_with(text):
    units = fleet_keys(saved(text, "case.m"))[0]["units"]
    assert units == [unit("G1", 50, 200, 20), unit("G2", 20, 150, 50)]


@pytest.mark.parametrize(
    "code",
    [
        "mpc.gen(:, 9) = 0;",
        "mpc.gen = mpc.gen * 2;",
        "mpc.gen = [1 0 0 0 0 1 100 1 200 50]';",
        f"if old\n{OLD}end",
        "mpc = scale_load(2, mpc);",
        "[mpc, results] = changed(mpc);",
    ],
)
def test_a_matrix_that_code_changes_is_refused(code):
    with pytest.raises(InputError, match=r"changes mpc\.gen by code"):
        fleet_keys(saved(GEN + COSTS + code, "case.m"))


def test_the_network_is_that_of_the_dc_model():
    notes = []
    case = read_case(saved(GRID, "case.m"), notes.append, network=True)
    assert (case.demand_mw, [(u.name, u.bus) for u in case.units]) == ([132], [("G1", "1")])
    assert case.network.model_dump(exclude_defaults=True) == {
        "base_mva": 50,
        "buses": [
            {"name": "1"},
            {"name": "2", "demand_share": 30},
            {"name": "30", "demand_share": 102},
        ],
        "lines": [
            {"name": "L1", "from_bus": "1", "to_bus": "2", "reactance": 0.1}
            | {"max_mw": 80, "emergency_mw": 90},
            {"name": "L2", "from_bus": "2", "to_bus": "30", "reactance": 0.25, "shift_degrees": -3},
            {"name": "L3", "from_bus": "1", "to_bus": "30", "reactance": 0.5}
            | {"max_mw": pytest.approx(100 * math.pi / 6)},
        ],
    }
    assert "Lines left out, as they are out of service: L4, L5." in notes
    assert "Buses left out, as they are isolated: 4, 5." in notes


def test_without_the_flag_it_says_what_it_left_out():
    keys, notes = fleet_keys(saved(GRID, "case.m"))
    assert ("network" in keys, "The network is not read, without --network." in notes) == (
        False,
        True,
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 30 0 0.2", "2 30 0 0", "line 'L2': reactance: is 0"),
        ("2 30 0 0.2", "2 31 0 0.2", "line 'L2': to_bus: there is no bus '31'"),
        ("5 1 0 0 0]", "5 1 7 0 0]", "no lines join bus '5'"),
        ("5 1 0 0 0]", "2 1 7 0 0]", "bus 2 is given twice"),
        ("5 1 0 0 0]", "5 1 0 0 0;" * 15_000 + "]", "has 15,004 buses, over the limit of 15,000"),
    ],
    ids=range(5),
)
def test_a_fault_in_the_network_is_named(old, new, message):
    with pytest.raises(InputError) as raised:
        read_case(saved(GRID.replace(old, new), "case.m"), network=True)
    assert message in str(raised.value)
