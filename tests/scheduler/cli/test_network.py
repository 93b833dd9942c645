"""What `solve`, `verify` and the API show of a network."""

import json
from pathlib import Path

import pytest

import dispatchd as api
from tests.support.commands import dispatchd
from tests.support.fleets import unit
from tests.support.small_systems import line, triangle, written

pytestmark = pytest.mark.usefixtures("kernels", "quick_commands")

MATPOWER = """function mpc = two
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
2 1 150 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
1 0 0 0 0 1 100 1 300 0;
2 0 0 0 0 1 100 1 300 0;
];
mpc.branch = [
1 2 0 0.1 0 80 0 0 0 0 1 -360 360;
];
mpc.gencost = [
2 0 0 2 10 0;
2 0 0 2 30 0;
];
"""


def with_lines(*lines):
    case = triangle()
    return case | {"network": case["network"] | {"lines": list(lines)}}


def verified(case, result):
    Path("result.json").write_text(json.dumps(result))
    return dispatchd("verify", case, "result.json")


def test_a_result_has_flows_and_prices_and_names_the_line_that_binds():
    case = written(triangle())
    result = dispatchd("solve", case, "--json").json

    def firsts(key):
        return {name: own[0] for name, own in result[key].items()}

    assert firsts("flow_mw") == pytest.approx({"west-city": 80, "west-north": 10, "north-city": 70})
    assert firsts("bus_price") == pytest.approx({"west": 10, "north": 30, "city": 50})
    assert firsts("shadow_price") == pytest.approx({"west-city": 60})
    assert ("unserved_mw" in result, verified(case, result).status) == (False, 0)
    printed = dispatchd("solve", case, "--plot", "plot.svg").out
    assert "west-city: in 1 of 1 intervals; one more MW would save 60.00" in printed
    assert "range of the buses" in Path("plot.svg").read_text()


def test_verify_names_an_overloaded_line():
    ran = verified(written(triangle()), {"setpoints_mw": {"W": [150], "N": [0]}})
    assert (ran.status, "west-city overload of 20 MW" in ran.out) == (1, True)


def test_demand_that_the_lines_cannot_reach_is_given_by_bus_and_read_back():
    keys = triangle(demand_mw=[600])
    keys["network"]["buses"][1]["demand_share"] = 1
    keys["units"][1]["max_mw"] = 900
    case = written(keys)
    ran = dispatchd("solve", case, "--json")
    assert (ran.status, ran.json["unserved_mw"]) == (3, {"city": pytest.approx([60])})
    assert verified(case, ran.json).out.splitlines()[1:] == [
        "  interval 0: city shortfall of 60 MW"
    ]
    for unserved_mw in {"town": [60]}, {"city": [60, 0]}, {"city": [-1]}:
        refused = verified(case, ran.json | {"unserved_mw": unserved_mw})
        assert (refused.status, "unserved_mw" in refused.err) == (2, True)


@pytest.mark.parametrize(
    ("case", "text"),
    [
        (
            with_lines(line("west", "city", reactance=0), line("west", "north")),
            "line 'west-city': reactance: is 0",
        ),
        (with_lines(line("west", "city")), "no lines join bus 'north' to bus 'west'"),
        (with_lines(line("west", "town")), "line 'west-town': to_bus: there is no bus 'town'"),
        (triangle(units=[unit("W", 0, 9, bus="wset")]), "unit 'W': bus: there is no bus 'wset'"),
        (triangle(units=[unit("W", 0, 9)]), "unit 'W': bus: is missing"),
    ],
)
def test_a_bad_network_is_refused_by_the_name_of_the_line_or_bus(case, text):
    ran = dispatchd("solve", written(case))
    assert ran.status == 2
    assert text in ran.err


def test_a_matpower_network_counts_only_when_it_is_asked_for():
    Path("two.m").write_text(MATPOWER)
    plain, limited = (dispatchd("solve", "two.m", "--json", *own) for own in ([], ["--network"]))
    assert (plain.json["cost"], limited.json["cost"]) == pytest.approx((1500, 2900))
    Path("result.json").write_text(plain.out)
    assert dispatchd("verify", "two.m", "result.json").status == 0
    assert dispatchd("verify", "two.m", "result.json", "--network").status == 1
    assert api.solve(api.load_case("two.m", network=True)).cost == pytest.approx(2900)


def test_the_api_has_flows_and_prices():
    result = api.solve(api.load_case(written(triangle())))
    assert result.flow_mw.loc[0, "west-city"] == pytest.approx(80)
    assert result.bus_price.loc[0].tolist() == pytest.approx([10, 30, 50])
    assert result.shadow_price.loc[0].tolist() == pytest.approx([60, 0, 0])
