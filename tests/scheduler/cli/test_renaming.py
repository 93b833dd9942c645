"""What `fleet load` says when a name leaves the fleet."""

import json
import shlex
from datetime import UTC, datetime

import pytest
import tomli_w

from tests.support.commands import dispatchd
from tests.support.fleets import unit
from tests.support.site import hour
from tests.support.small_systems import BATTERY, TIE, triangle

COAL = unit("coal", 0, 300)
GAS = unit("gas", 0, 200, price=50)
LATER = datetime(2150, 1, 1, tzinfo=UTC)


def load(site, *units, flags=(), **keys):
    """What it says on standard error."""
    (site.folder / "new.toml").write_text(tomli_w.dumps({"units": list(units), **keys}))
    ran = site.run("fleet", "load", site.folder / "new.toml", *flags)
    assert ran.status == 0, ran.err
    return ran.err


def named(keys, name):
    return keys | {"name": name}


def act(site, *arguments):
    ran = site.run(*arguments)
    assert ran.status == 0, ran.err


def follow(site, said):
    for line in said.splitlines():
        if line.startswith("    dispatchd "):
            act(site, *shlex.split(line)[1:])


def limits(site):
    keys = ("name", "kind", "mw", "ends_at", "reason")
    listed = json.loads(site.run("limits", "--json").out)["limits"]
    return {tuple(limit[key] for key in keys) for limit in listed}


def test_the_commands_that_it_prints_move_every_limit_to_the_new_names(any_site):
    case = triangle()
    west, north = case["units"]
    first, *lines = case["network"]["lines"]
    battery = BATTERY | {"bus": "city"}
    load(any_site, west, north, storage=[battery], network=case["network"])
    act(any_site, "outage", "W", "--reason", "Bob's tube leak")
    act(any_site, "outage", "W", "--max-mw", "12.5", "--from", "2150-01-01T00:00:00Z")
    act(any_site, "pin", "battery", "-5", "--to", "2150-01-01T00:00:00Z")
    act(any_site, "outage", first["name"])
    before = limits(any_site)
    network = case["network"] | {"lines": [named(first, "N"), *lines]}
    said = load(
        any_site, named(west, "Old Mill"), north, storage=[named(battery, "B1")], network=network
    )
    assert "warning: 'W' leaves the fleet" in said
    assert "If it is now 'Old Mill', it is dispatched WITHOUT" in said
    assert "Stored energy, hours on or off" in said
    follow(any_site, said)
    renamed = {"W": "Old Mill", "battery": "B1", first["name"]: "N"}
    assert len(before) == 4
    assert limits(any_site) == {(renamed[name], *rest) for name, *rest in before}


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"max_mw": 0}, "out from"),
        ({"max_mw": 70}, "derated to 70 MW"),
        ({"min_mw": 20}, "held to 20 MW or more"),
    ],
)
def test_rows_of_availability_are_named(site, row, words):
    load(site, COAL, GAS)
    site.limit("coal", LATER, **row)
    said = load(site, named(COAL, "lignite"), GAS)
    assert words in said
    assert "Write its rows of unit_availability for 'lignite'" in said


def test_the_commands_swap_the_pins_of_swapped_names(site):
    load(site, COAL, GAS)
    act(site, "pin", "coal", "250")
    act(site, "pin", "gas", "20")
    follow(site, load(site, named(COAL, "gas"), named(GAS, "coal")))
    assert limits(site) == {("gas", "pin", 250, None, None), ("coal", "pin", 20, None, None)}


def test_rows_of_a_tie_and_of_a_line_are_named(site):
    case = triangle()
    keys = {"prices": {"spot": 9}, "network": case["network"]}
    load(site, *case["units"], ties=[TIE | {"bus": "city"}], **keys)
    first, *lines = case["network"]["lines"]
    site.limit("grid", LATER, max_mw=0)
    site.insert("line_availability", {"line": first["name"], "starts_at": LATER, "max_mw": 5})
    keys["network"] = case["network"] | {"lines": [named(first, "L1") | {"max_mw": 90}, *lines]}
    said = load(site, *case["units"], ties=[TIE | {"bus": "city", "name": "link"}], **keys)
    assert "rows of unit_availability for 'link'" in said
    assert "rows of line_availability for 'L1'" in said


@pytest.mark.parametrize(
    ("versions", "words"),
    [
        ([[named(COAL, "x"), unit("coal 2", 0, 9), GAS]], "now 'x',"),  # by its keys
        ([[unit("x", 0, 8), unit("Coal 1", 0, 9), GAS]], "now 'Coal 1',"),  # by its spelling
        ([[named(COAL, "x"), named(COAL, "y"), GAS]], "now 'x' or 'y',"),
        ([[named(COAL, "gas"), named(GAS, "coal")]], "now 'gas',"),
        ([[GAS], [named(COAL, "x"), GAS]], "now 'x',"),
        ([[GAS]], "holds again if it returns"),
    ],
)
def test_the_likely_new_name(site, versions, words):
    load(site, COAL, GAS)
    act(site, "outage", "coal")
    said = [load(site, *units) for units in versions][-1]
    assert said.startswith("warning: 'coal' ")
    assert words in said


def test_no_warning_where_no_limit_is_lost(site):
    load(site, COAL, GAS)
    site.limit("coal", hour(-9000), hour(-8999), max_mw=0)
    site.limit("gas", LATER, max_mw=0)
    site.limit("ccgt", LATER, max_mw=0)
    assert load(site, COAL, GAS | {"max_mw": 210}, unit("new", 0, 5)) == ""
    said = load(site, named(COAL, "lignite"), named(GAS, "ccgt") | {"max_mw": 210})
    assert said.startswith("note: gone from the fleet: 'coal', 'gas', 'new'; new: 'lignite', ")


def test_a_dry_run_warns_beforehand_and_needs_no_database(site, tmp_path):
    load(site, COAL, GAS)
    act(site, "pin", "coal", "50")
    assert "pinned at 50 MW" in load(site, named(COAL, "lignite"), GAS, flags=["--dry-run"])
    assert site.column("SELECT version FROM dispatch_fleet_version") == [1]
    (tmp_path / "other.toml").write_text('[database]\nurl = "sqlite:///none.db"')
    ran = dispatchd("fleet", "load", "new.toml", "--dry-run", "--config", "other.toml")
    assert (ran.status, ran.err, (tmp_path / "none.db").exists()) == (0, "", False)


def test_on_a_past_day_it_warns_and_so_do_the_runs_that_follow(site):
    load(site, COAL, GAS)
    site.forecast(100, 100)
    act(site, "outage", "coal", "--to", hour(5).isoformat(), "--now", hour(-1).isoformat())
    site.cycle(0)
    assert "warning: 'coal' leaves" in load(site, named(COAL, "lignite"), GAS)
    site.cycle(1)
    assert ("unknown_unit", "coal") in site.of_last_run("dispatch_notice", "kind, unit")
    assert "'coal'" in site.run("status", "--now", hour(1).isoformat()).out


def test_a_renamed_member_starts_from_the_file_as_the_note_says(site):
    peaker = unit("peaker", 10, 50, price=90, switchable=True, min_up_hours=3)
    load(site, COAL, peaker | {"initially_off_hours": 9}, storage=[BATTERY])
    site.forecast(100, 100)
    site.cycle(0)
    renamed = named(peaker, "gt") | {"initially_on_hours": 1}
    load(site, COAL, renamed, storage=[named(BATTERY, "B1") | {"initial_mwh": 5}])
    site.cycle(1)
    query = "SELECT stored_mwh FROM dispatch_store_origin WHERE unit = 'B1'"
    assert (site.column(query), site.setpoints()["gt"]) == ([5], [10])
