import math

import pytest
import tomli_w

from scheduler.domain.errors import InputError
from scheduler.domain.fleet.fleet import Fleet
from scheduler.files.cases import bundled_case, read_case, read_fleet
from scheduler.files.hints import Hints
from tests.support.fleets import unit
from tests.support.reading import ISLAND, fleet_keys, saved

A = unit("A", 10, 100)


def b(**keys):
    return {"units": [A, unit("B", 10, 100) | keys]}


def costed(**keys):
    return {"units": [A, unit("B", 10, 100, **keys)]}


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (b(min_mw=120), "unit 'B': min_mw (120) is above max_mw (100)"),
        (
            b(prohibited_mw=[[40, 60], [20, 45]]),
            "'B': prohibited_mw: [20, 45] and [40, 60] overlap",
        ),
        (b(prohibited_mw=[[60, 40]]), "'B': prohibited_mw: [60, 40] must run from low to high"),
        (b(prohibited_mw=[[9, 140]]), "'B': prohibited_mw: [9, 140] leaves nothing"),
        (costed(fuels=[{"up_to_mw": 50}, {"up_to_mw": 90}]), "'B': fuels: up_to_mw ends at 90"),
        (costed(fuels=[{"up_to_mw": 100}, {"up_to_mw": 50}]), "'B': fuels: up_to_mw must rise"),
        (costed(cost_points=[[20, 1], [100, 2]]), "'B': cost_points: 20 to 100 MW does not cover"),
        (
            b(cost_points=[[10, 1], [100, 2]]),
            "'B': needs exactly one of cost, fuels and cost_points",
        ),
        (b(max_mw=math.nan), "unit 'B': max_mw: must be a finite number"),
        (b(cost={"linear": math.nan}), "unit 'B': cost linear: must be a finite number"),
        (b(max_mw="100"), "unit 'B': max_mw: must be a number"),
        (b(max_mw=True), "unit 'B': max_mw: must be a number"),
        (b(ramp_up_mw_per_h=-1), "unit 'B': ramp_up_mw_per_h: must be greater than or equal to 0"),
        (b(name="A"), "unit 'A': name: is a duplicate"),
        (b(name=7), "unit number 2: name: must be text"),
        (
            b(ramp_up_mw_per_hr=5),
            "'B': ramp_up_mw_per_hr: is not a known key; did you mean ramp_up",
        ),
        (b(cost={"lineal": 5}), "'B': cost lineal: is not a known key; did you mean linear?"),
        (b(cost={"valve_amplitude": 1, "valve_frequency": 1e6}), "'B': valve_frequency makes"),
        (b() | {"losses": {"base_mva": 100, "b": [[0.1]]}}, "losses: b: must be 2 by 2"),
        (b() | {"losses": {"base_mva": 100, "b": [[0, 0], [0]]}}, "row 2 has 1 entries"),
        (b() | {"losses": {"base_mva": 1, "b": [[0.1, 0], [0, 0]]}}, "per unit on base_mva"),
        (b() | {"demand_mw": [50, math.nan]}, "demand_mw, item 2: must be a finite number"),
        (b() | {"reserve_mw": [1, 2]}, "reserve_mw: has 2 values, but demand_mw has 1"),
        (b() | {"demand_mw": [50] * 2017}, "over the limit of 2,016"),
        ({"units": [A] * 2001}, "over the limit of 2,000"),
        ({"unit": [A]}, "unit: is not a known key; did you mean units?"),
    ],
)
def test_a_fault_is_named_by_file_unit_and_key(tmp_path, case, message):
    path = tmp_path / "case.toml"
    path.write_text(tomli_w.dumps({"demand_mw": [50]} | case))
    with pytest.raises(InputError) as raised:
        read_case(path)
    assert str(raised.value).startswith(f"{path}: ")
    assert message in str(raised.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_file_from_a_windows_editor_reads_the_same(tmp_path, encoding):
    path = tmp_path / "case.toml"
    path.write_bytes(bundled_case("zones-6").read_text().replace("\n", "\r\n").encode(encoding))
    assert read_case(path) == read_case("zones-6")


def test_a_fleet_file_needs_no_demand_and_ignores_any(tmp_path):
    path = tmp_path / "fleet.toml"
    path.write_text(tomli_w.dumps({"units": [A], "demand_mw": "whatever"}))
    assert read_fleet(path, Hints(), print).unit_names == ["A"]


def test_an_unknown_name_lists_the_bundled_cases():
    with pytest.raises(InputError, match=r"day-11: no such file.*day-10"):
        read_case("day-11")


@pytest.mark.parametrize(
    ("zones", "cost", "allowed"),
    [
        ([[20, 30], [90, 140]], {}, (10, 90, ((20, 30),))),
        ([[0, 25], [120, 140]], {}, (25, 100, ())),
        ([[0, 25]], {"valve_amplitude": 9, "valve_frequency": 0.1}, (25, 100, ())),
    ],
)
def test_a_zone_past_a_limit_is_cut_and_still_avoided(zones, cost, allowed):
    keys, notes = {"units": [unit("B", 10, 100, cost=cost, prohibited_mw=zones)]}, []
    fleet = read_fleet(saved(tomli_w.dumps(keys), "fleet.toml"), Hints(), notes.append)
    (own,) = Fleet.model_validate_json(fleet.to_json()).generators
    assert (own.min_mw, own.max_mw, own.prohibited_mw, own.max_reserve_mw) == (*allowed, 0)
    assert "is cut to its limits" in notes[0]
    assert not cost or own.curves[0].start_mw == 10


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
def test_a_key_of_very_many_parts_is_refused_unparsed(form):
    with pytest.raises(InputError, match="line 2 has a key of over 50 dotted parts"):
        read_case(saved("\n" + form.format('a."b" . ' * 10_000 + "a"), "case.toml"))


@pytest.mark.parametrize(
    ("north", "expected"),
    [
        ({"demand_mw": [1, 3]}, [{"demand_share": 2}, {"demand_share": 6}]),
        ({"demand_share": 1}, [{"demand_share": 1}, {"demand_mw": 6}]),
    ],
)
def test_what_a_fleet_makes_of_a_cases_lists(north, expected):
    buses = [{"name": "west"}, {"name": "north", **north}, {"name": "city", "demand_mw": [4, 8]}]
    case = ISLAND | {"prices": {"spot": [-10, 50], "gas": 4}}
    case |= {"network": ISLAND["network"] | {"buses": buses}}
    case |= {"storage": [ISLAND["storage"][0] | {"inflow_mw": [1, 2]}]}
    keys, notes = fleet_keys(saved(tomli_w.dumps(case), "case.toml"))
    assert (keys["prices"], "inflow_mw" in keys["storage"][0]) == ({"spot": 20, "gas": 4}, False)
    assert keys["network"]["buses"][1:] == [
        {"name": name, **own} for name, own in zip(("north", "city"), expected, strict=True)
    ]
    for said in ("stands for its mean: spot 20", "Passed over inflow_mw", "Passed over demand_mw"):
        assert said in notes


def test_groups_that_only_look_alike(tmp_path):
    composed, apart = "gr\u00f6\u00dfe", "gro\u0308\u00dfe"
    units = [
        unit(f"G{k}", 0, 9, group=own) for k, own in enumerate([composed, apart, "Gas", "gas"])
    ]
    case, said = {"demand_mw": [1], "units": units, "min_online": {apart: 2}}, []
    (path := tmp_path / "case.toml").write_text(tomli_w.dumps(case), "utf-8")
    assert read_case(path, said.append).min_online == {composed: 2}
    assert said == ["'Gas' and 'gas' are different groups. If they are one, spell it one way."]
