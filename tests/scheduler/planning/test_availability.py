"""Which limit is in force, and what becomes of a value that cannot be used."""

import sqlite3
from contextlib import closing

import pytest

from scheduler.domain.records.inputs import Span
from scheduler.store.engine.database import Database
from scheduler.store.inputs.availability import read_availability
from tests.support.fleets import unit
from tests.support.site import hour

COAL = unit("coal", 100, 400, 20)
SOLAR = unit("solar", 0, 100, 0)
GAS = unit("gas", 0, 500, 50)


def planned(site, name, hours=3):
    site.forecast(*[450] * hours)
    site.cycle(0)
    return site.setpoints("current_schedule")[name]


def notices(site):
    return site.column("SELECT kind FROM dispatch_notice")


def imported(site, *lines, flags=("--timezone", "UTC")):
    (site.folder / "limits.csv").write_text("\n".join(lines))
    return site.run("availability", "import", "limits.csv", *flags)


@pytest.mark.parametrize(
    ("caps", "expected"),
    [
        ([-0.02, 50, 50], [0, 50, 50]),
        ([0, "NaN", 0], [0, 0, 0]),
        ([80, -999, 60], [80, 60, 60]),
        ([40, 1e30, "n/a"], [40, 40, 40]),
    ],
)
@pytest.mark.parametrize("is_open", [False, True])
def test_an_unusable_cap_never_widens_the_limit(site, caps, expected, is_open):
    site.load(SOLAR, GAS)
    for k, mw in enumerate(caps):
        site.limit("solar", hour(k), None if is_open else hour(k + 1), max_mw=mw)
    assert (planned(site, "solar"), notices(site)) == (expected, ["bad_availability"])


def test_with_nothing_to_tell_a_cap_the_unit_is_asked_for_no_more_than_it_gives(site):
    site.load(COAL | {"initial_mw": 250}, GAS)
    site.limit("coal", hour(1), hour(2), max_mw="NaN")
    assert planned(site, "coal") == [400, 250, 400]


def test_an_unusable_value_neither_ends_an_outage_nor_takes_its_row_with_it(any_site):
    any_site.load(COAL, SOLAR, GAS)
    any_site.limit("coal", hour(-900), max_mw=0, issued_at=hour(-900))
    any_site.limit("coal", hour(-800), max_mw=-999)
    any_site.limit("solar", hour(0), min_mw=-999, max_mw=0)
    assert planned(any_site, "coal") == any_site.setpoints("current_schedule")["solar"] == [0] * 3


def test_a_derate_below_the_minimum_is_an_outage_and_revises(site):
    site.load(COAL | {"ramp_down_mw_per_h": 10}, GAS)
    planned(site, "coal")
    site.limit("coal", hour(0), hour(2), max_mw=60)
    assert site.cycle(0.5).status == 0
    assert site.setpoints("current_schedule")["coal"] == [0, 0, 400]
    assert set(notices(site)) == {"derated_below_minimum"}


def test_an_outage_of_a_unit_retired_to_nothing_takes_one_revision(site):
    site.load(unit("coal", 100, 400, 20, ramp=30, initial_mw=400), GAS)
    planned(site, "coal")
    site.cycle(0.9)
    site.load(unit("coal", 0, 0, 20, ramp=30), GAS)
    site.limit("coal", hour(1), max_mw=0)
    site.cycle(0.95)
    site.cycle(0.96)
    assert site.setpoints()["coal"] == [400, 0]
    assert site.column("SELECT max(revision) FROM dispatch_commitment") == [1]


def test_an_unusable_reserve_is_filled_in_and_stays_so_under_an_import(site):
    site.load(GAS)
    for k, mw in enumerate([50, "NaN", -50, 40, None]):
        site.forecast(300, start=hour(k), reserve_mw=mw)
    (site.folder / "demand.csv").write_text("time,mw\n2026-03-01T00:00Z,301\n2026-03-01T01:00Z,301")
    assert site.run("forecast", "import", "demand.csv").status == 0
    site.cycle(0)
    assert site.of_last_run("interval_result", "reserve_mw") == [(50,), (50,), (50,), (40,), (0,)]
    assert notices(site) == ["reserve_filled"] * 2


def test_an_unusable_reserve_from_a_query_is_filled_in_too(site):
    site.load(GAS)
    site.sql("CREATE TABLE theirs (t TEXT, mw REAL, reserve REAL)")
    for k, mw in enumerate([50, "?", 50]):
        site.sql("INSERT INTO theirs VALUES (:t, 300, :mw)", t=site.time(hour(k)), mw=mw)
    site.configure(forecast={"query": "SELECT * FROM theirs WHERE t >= :start AND t < :end"})
    site.cycle(0)
    assert site.of_last_run("interval_result", "reserve_mw") == [(50,)] * 3


@pytest.mark.parametrize("order", [1, -1])
def test_rows_issued_together_are_equally_new(any_site, order):
    any_site.load(COAL, SOLAR, GAS)
    lines = [
        "coal,2026-03-01 01:00,2026-03-01 02:00,,0",
        "coal,2026-03-01 00:00,2026-03-02 00:00,,300",
        "solar,2026-02-01 00:00,,,5",
        *(f"solar,2026-03-01 0{k}:00,,,{mw}" for k, mw in enumerate([20, 80, 50])),
    ]
    assert imported(any_site, "unit,starts_at,ends_at,min_mw,max_mw", *lines[::order]).status == 0
    assert planned(any_site, "coal") == [300, 0, 300]
    assert any_site.setpoints("current_schedule")["solar"] == [20, 80, 50]


def test_an_import_says_which_outages_it_lifts(any_site):
    any_site.load(COAL, GAS)
    any_site.limit("coal", hour(1), hour(5), max_mw=0, issued_at=hour(0))
    any_site.limit("coal", hour(30), max_mw=0, issued_at=hour(0))
    lines = (
        "unit,start,end,max_mw",
        "coal,2026-03-01 03:00,,300",
        "coal,2026-03-01 04:00,2026-03-01 05:00,0",
    )
    assert "would lift" in imported(any_site, *lines, flags=("--timezone", "UTC", "--dry-run")).err
    assert imported(any_site, *lines).err.splitlines() == [
        "This lifts the outage of coal from 2026-03-01T03:00:00Z to 2026-03-01T04:00:00Z.",
        "This lifts the outage of coal from 2026-03-02T06:00:00Z on.",
    ]
    assert imported(any_site, *lines).err == ""


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("start,end,max_mw\n2026-03-01,2026-03-01,0", "02-28T23:00:00Z,2026-03-01T23:00:00Z,,0.0"),
        ("start,end,max_mw\n2026-03-01,2026-03-03,0", "write 24:00 to cover it"),
        ("start,end,max_mw\n2026-03-01,2026-03-03 24:00,0", "2026-03-03T23:00:00Z,,0.0"),
        ("start,end,max_mw\n2026-03-01 10:00,2026-03-01 10:00,0", "must end after it starts"),
        (
            "start,end utc,max_mw\n2026-03-01 06:00,2026-03-01 12:00,0",
            "T05:00:00Z,2026-03-01T12:00",
        ),
        (
            "start utc,end,max_mw\n2026-03-01 06:00,2026-03-01 12:00,0",
            "T06:00:00Z,2026-03-01T11:00",
        ),
        ("start,end,available (MWh)\n2026-03-01 10:00,2026-03-01 10:15,10", "Z,,40.0"),
        ("start,end,max_mwh\n2026-03-01 10:00,2026-03-01 12:00,10", "Z,,5.0"),
        ("start,available (MWh)\n2026-03-01 10:00,10", "needs an end"),
        ("start,max_mw\n2026-03-01 10:00,n/a", "'n/a' is not a number"),
        ("start,max_mw\n2026-03-01 10:00,-", "'-' is not a number"),
        ("start,min_mw,max_mw\n2026-03-01 10:00,-,50", "Z,,,50.0"),
    ],
)
def test_a_file_is_read_as_meant_or_refused(site, text, said):
    site.load(SOLAR)
    header, line = text.splitlines()
    flags = "--timezone", "Europe/Berlin", "--dry-run"
    ran = imported(site, f"unit,{header}", f"solar,{line}", flags=flags)
    assert said in ran.out + ran.err


def test_a_ramp_of_zero_is_warned_of(site):
    (site.folder / "fleet.csv").write_text(
        "name,min_mw,max_mw,ramp_mw_per_h,linear\nlignite,1,4,0,2"
    )
    assert "lignite has a ramp of 0" in site.run("fleet", "load", "fleet.csv").err


@pytest.mark.parametrize("end", [None, "9999-12-31 00:00:00"])
def test_only_the_open_ended_rows_in_force_are_read(any_site, end):
    names = [f"U{i}" for i in range(3)]
    rows = [
        {"unit": name, "starts_at": hour(k), "ends_at": end, "max_mw": -k, "issued_at": hour(k)}
        for name in names
        for k in range(-150, 1)
    ]
    any_site.insert("unit_availability", *rows)
    any_site.limit("U1", hour(-900), min_mw=7, issued_at=hour(-900))
    for mw in range(40):  # more than one batch of rows that are equally new
        any_site.limit("U2", hour(-11), max_mw=500 + mw, issued_at=hour(-11))
    with Database(any_site.url) as database, database.reading() as connection:
        found = read_availability(connection, "main", Span(hour(-10.5), hour(-9.5)))
    assert {(r.unit, r.max_mw or -r.min_mw) for r in found} == {
        *((name, mw) for name in names for mw in (10, 11)),
        *(("U2", 500 + mw) for mw in range(40)),
        ("U1", -7),
    }


def test_sqlite_takes_offsets_without_a_colon_and_compares_results_through_datetime(site):
    site.load(GAS)
    for start, mw in (("2026-03-01T01:00:00+0100", 210), ("2026-03-01 05:00:00+00", 220)):
        site.insert("demand_forecast", {"interval_start": start, "demand_mw": mw})
    site.sql("UPDATE demand_forecast SET interval_start = '2026-02-28T20:00-05' WHERE id = 2")
    site.limit("gas", "2026-03-01T06:30+0530", "2026-03-01T03:00:00.5+01", max_mw=215)
    site.measure("gas", "2026-03-01T00:59+01", 5)
    site.cycle(0)
    assert site.setpoints("current_schedule") == {"gas": [210, 215]}
    assert site.last_run().ramp_source == "telemetry"
    later = "interval_start >= datetime('2026-03-01T02:00:00+01:00')"
    assert site.setpoints("current_schedule", later) == {"gas": [215]}
    with (
        closing(sqlite3.connect("dispatchd.db")) as database,
        pytest.raises(sqlite3.IntegrityError),
    ):
        database.execute("UPDATE demand_forecast SET interval_start = 'noon:00+01'")
