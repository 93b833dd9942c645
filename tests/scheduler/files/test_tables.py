"""Fleets and availability from tables, and schedules out to them."""

import csv
import json
import os
import tomllib

import openpyxl
import pytest

from tests.support.commands import dispatchd, in_new_process
from tests.support.fleets import unit
from tests.support.site import hour

pytestmark = pytest.mark.usefixtures("quick_commands")

UNITS = [
    unit(
        "Süd 1",
        10.5,
        1200,
        ramp=60,
        cost={"linear": 12.25},
        prohibited_mw=[[210, 240.5], [350, 380]],
    ),
    unit("002", 0, 50, cost_points=[[0, 5], [50, 900]]),
]
ROWS = [
    [
        "Unit",
        "Pmin (MW)",
        "MAX MW",
        "Ramp rate (MW / min)",
        "Linear",
        "Zones",
        "cost_points",
        "Owner",
    ],
    ["Süd 1", 10.5, 1200, 1, 12.25, "210-240.5; 350-380", None, "us"],
    ["002", 0, 50, None, None, None, "0:5 50:900", "them"],
]
MATPOWER = """function mpc = three
mpc.version = '2';
mpc.gen = [  % bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
  1 0 0 9 -9 1 100 1 250 10 0 0 0 0 0 0 0 0 40 0 0;
  2 0 0 9 -9 1 100 0 300 10 0 0 0 0 0 0 0 0 0 0 0;
  3, 0, 0, 9, -9, 1, 100, 1, 120, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0;
];
mpc.gencost = [2 1500 0 3 0.11 5 150 0; 2 0 0 2 1 0 0 0; 1 0 0 2 20 300 100 1100];
"""


def fleet_from(path, *flags):
    ran = dispatchd("fleet", "load", path, "--dry-run", *flags)
    return json.loads(ran.out)["units"] if ran.status == 0 else ran.err


def as_csv(path, delimiter=",", mark=".", encoding="utf-8", before=(), after=()):
    with path.open("w", encoding=encoding, newline="") as file:
        cells = [["" if c is None else str(c).replace(".", mark) for c in row] for row in ROWS]
        csv.writer(file, delimiter=delimiter).writerows([*before, *cells, *after])
    return path


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"delimiter": ";", "mark": ",", "encoding": "cp1252"},
        {"delimiter": "\t", "encoding": "utf-16"},
        {
            "before": [["Our fleet"], []],
            "after": [["Total fleet", "10.5", "1250"], ["As of last week"]],
        },
    ],
)
def test_a_table_of_units(tmp_path, form):
    assert fleet_from(as_csv(tmp_path / "units.csv", **form)) == UNITS


def test_names_in_another_code_page_need_its_name_and_print_in_any_locale(tmp_path):
    (tmp_path / "units.csv").write_bytes("name,min_mw,max_mw,linear\nЮжный,0,9,1".encode("cp1251"))
    assert "--encoding" in fleet_from("units.csv")
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    ran = in_new_process(
        "fleet", "load", "units.csv", "--dry-run", "--encoding", "cp1251", env=ascii_only
    )
    assert ran.json["units"][0]["name"] == "Южный"


def test_a_workbook_of_units(tmp_path):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    book.save(tmp_path / "units.xlsx")
    assert fleet_from("units.xlsx") == UNITS
    book.active["B2"].number_format = "0%"
    book.save(tmp_path / "units.xlsx")
    assert "'1050%' is not a number" in fleet_from("units.xlsx")
    book.active["B2"] = "=C2/2"
    book.save(tmp_path / "units.xlsx")
    assert "the formula in B2 has no stored result" in fleet_from("units.xlsx")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,min_mw,max_mw,a,b\nA,0,9,1,2", "the columns 'a', 'b' are not known"),
        ("name,min_mw,max_mw,linaer\nA,0,9,1", "did you mean linear?"),
        ("name,min_mw,max_mw,linear\nA,0,9,NaN", "line 2: linear: 'NaN' is not a number"),
        ("name,min_mw,max_mw,linear\n,MW,kW,$/MWh\nA,0,9,1", "must be in MW"),
        ("name,min_mw,max (%),linear\nA,40,90,1", "must be in MW"),
        ("name,min_mw,max_mw,linear,ramp (MW/step)\nA,0,9,1,2", "must be in MW/h"),
        ("name,min_mw,max_mw,linear\nA,0,9,1\nGas Turbine 2,,,", "unit 'Gas Turbine 2'"),
        ("name,max_mw,linear\nA,9,1", "has no column for min_mw"),
        ("name,min_mw,max_mw,linear\nA,0,nine,1", "line 2: max_mw: 'nine' is not a number"),
        ("name,min_mw,max (MVA),linear\nA,0,9,1", "must be in MW"),
        ("name,min_mw,max_mw,linear\nA,10,9,1", "unit 'A': min_mw (10) is above max_mw (9)"),
        ("name,min_mw,max_mw,linear\nA,0,9,1\nB,0,9", "is the file cut short?"),
    ],
)
def test_a_fault_in_a_table_is_named(tmp_path, text, message):
    (tmp_path / "units.csv").write_text(text)
    assert message in fleet_from("units.csv")


def test_a_matpower_case(tmp_path):
    (tmp_path / "three.m").write_text(MATPOWER)
    assert fleet_from("three.m") == [
        unit("G1", 10, 250, ramp=80, cost={"constant": 150, "linear": 5, "quadratic": 0.11}),
        unit("G3", 0, 120, cost_points=[[0, 100], [120, 1300]]),
    ]
    (tmp_path / "three.m").write_text(MATPOWER + "mpc.gen(:, 9) = 2 * mpc.gen(:, 9);")
    assert "by code" in fleet_from("three.m")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_from_a_windows_editor(tmp_path, encoding):
    text = '[[units]]\r\nname = "Süd"\r\nmin_mw = 0\r\nmax_mw = 9\r\ncost = {linear = 1}\r\n'
    (tmp_path / "fleet.toml").write_bytes(text.encode(encoding))
    assert fleet_from("fleet.toml") == tomllib.loads(text)["units"]


def test_availability_is_imported_once_and_counts_again_after_it_was_overridden(any_site, tmp_path):
    any_site.load(unit("A", 0, 100), unit("B", 0, 100, price=20))
    any_site.forecast(90, 90, 90)
    text = "Unit;From;To;Available (MW)\nA;01.03.2026 01:00;01.03.2026 02:00;0\n"
    text += "A;01.03.2026 03:00;;40,5\n"
    (tmp_path / "outages.csv").write_text(text)

    def imported():
        return any_site.run(
            "availability", "import", "outages.csv", "--timezone", "Europe/Berlin"
        ).out

    assert [imported(), imported()] == ["Read 2 rows; 2 were new.\n", "Read 2 rows; 0 were new.\n"]
    any_site.limit("A", hour(0), max_mw=70)
    assert imported() == "Read 2 rows; 2 were new.\n"
    any_site.cycle(0)
    assert any_site.setpoints("current_schedule")["A"] == [0, 70, 40.5]
    (tmp_path / "outages.csv").write_text(text.replace("\nA;01.03.2026 03", "\nC;01.03.2026 03"))
    ran = any_site.run("availability", "import", "outages.csv", "--timezone", "UTC")
    assert "line 3: Unit: the fleet has no unit 'C'" in ran.err


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("unit,Start Date,End Date,max_mw,Status\nA,2027-03-01,9999-12-31,0,Active", "00Z,,,0.0"),
        ("unit,start,Back on,max_mw\nA,2027-03-01,2027-03-04,0", "'Back on' is not known"),
        ("unit,start,Available (MVA)\nA,2027-03-01,50", "must be in MW"),
        ("unit,start,max_mw\nA,2027-03-01,0\nA,March 5 2027,Out", "'Out' is not a number"),
    ],
)
def test_no_outage_is_lost_or_made_endless(site, tmp_path, text, said):
    site.load(unit("A", 0, 100))
    (tmp_path / "outages.csv").write_text(text)
    ran = site.run("availability", "import", "outages.csv", "--dry-run", "--timezone", "UTC")
    assert said in ran.out + ran.err


def test_export_in_each_form_keeps_a_formula_as_text(any_site, tmp_path):
    any_site.configure(day_ahead={"time": "00:00"})
    any_site.load(unit("=1+1", 0, 100), unit("Süd", 0, 100, price=20))
    any_site.forecast(*range(101, 149))
    any_site.cycle(0)
    until = ["--to", "2026-03-01T02:00Z"]
    assert any_site.run("export", "--schedule", "committed").out.splitlines() == [
        "interval_start,unit,setpoint_mw,committed",
        "2026-03-01T00:00:00Z,'=1+1,100.0,true",
        "2026-03-01T00:00:00Z,Süd,1.0,true",
    ]
    assert any_site.run("export", "--layout", "wide", *until, "--output", "plan.csv").status == 0
    assert (tmp_path / "plan.csv").read_text().splitlines() == [
        "\ufeffinterval_start,committed,'=1+1,Süd",
        "2026-03-01T00:00:00Z,true,100.0,1.0",
        "2026-03-01T01:00:00Z,false,100.0,2.0",
    ]
    long = any_site.run(
        "export", "--format", "json", "--from", "2026-03-01T02:00+01:00", *until
    ).json
    assert long[0] == {
        "interval_start": "2026-03-01T01:00:00Z",
        "unit": "=1+1",
        "setpoint_mw": 100,
        "committed": False,
    }
    wide = any_site.run(
        "export", "--schedule", "day-ahead", "--format", "json", "--layout", "wide"
    ).json
    assert (len(long), len(wide), wide[0]["setpoints_mw"]) == (2, 24, {"=1+1": 100, "Süd": 25})
