"""Outages, pins and their list, as an operator enters them."""

import pytest

from tests.support.fleets import unit
from tests.support.site import hour
from tests.support.storage import trader
from tests.support.triangle import load_triangle, take_out

REASON = "tube leak'; -- <b>[red]Ω"


def at(site, hours, *arguments):
    return site.run(*arguments, "--now", hour(hours).isoformat())


def done(site, hours, *arguments):
    ran = at(site, hours, *arguments)
    assert ran.status == 0, ran.err
    return ran.out


def listed(site, hours):
    keys = "name", "kind", "mw", "highest_mw", "source"
    return [
        (*(own[key] for key in keys), *(t and t[11:16] for t in (own["starts_at"], own["ends_at"])))
        for own in at(site, hours, "limits", "--json").json["limits"]
    ]


def coal_and_gas(site, *others):
    site.load(unit("coal", 100, 400, 10), unit("gas", 0, 500, 50), *others)
    site.forecast(*[300] * 6, start=hour(12))


def test_releasing_a_pin_lifts_no_outage(any_site, monkeypatch):
    monkeypatch.setenv("SUDO_USER", "night-shift")
    coal_and_gas(any_site)
    done(any_site, 11, "outage", "coal", "--from", "16:00", "--reason", REASON)
    assert "also out from" in done(any_site, 11, "pin", "coal", 150, "--from", "+2h", "--to", "+4h")
    assert listed(any_site, 11) == [
        ("coal", "pin", 150, 150, "operator", "13:00", "15:00"),
        ("coal", "outage", 0, 0, "operator", "16:00", None),
    ]
    any_site.cycle(12)
    assert any_site.setpoints("current_schedule")["coal"] == [300, 150, 150, 300, 0, 0]
    assert "still out from" in done(any_site, 12.5, "release", "coal")
    for hours in range(13, 17):
        assert any_site.cycle(hours).status == 0
    assert any_site.setpoints()["coal"] == [300, 300, 300, 300, 0]
    assert REASON in done(any_site, 16, "limits")
    done(any_site, 16.5, "outage", "coal", "--end", "--reason", "mended")
    any_site.cycle(17)
    assert (any_site.setpoints()["coal"][-1], listed(any_site, 17)) == (300, [])
    rows = any_site.sql("SELECT action, unit, actor, reason FROM operator_action ORDER BY id")
    assert [tuple(row) for row in rows] == [
        ("outage", "coal", "night-shift", REASON),
        ("pin", "coal", "night-shift", None),
        ("release", "coal", "night-shift", None),
        ("end_outage", "coal", "night-shift", "mended"),
    ]
    times = any_site.column("SELECT acted_at FROM operator_action ORDER BY id")
    assert [str(own)[11:16] for own in times] == ["11:00", "11:00", "12:30", "16:30"]


def test_the_next_wind_forecast_lifts_no_operators_outage_and_outlives_its_end(site):
    coal_and_gas(site, unit("wind", 0, 100, 0))
    done(site, 11, "outage", "wind", "--from", "13:00")
    for k, mw in enumerate([10, 20, 0, 40, 50, 60]):
        site.limit("wind", hour(12 + k), max_mw=mw)
    site.limit("wind", hour(16), hour(17))  # lifts every limit of the feed
    site.cycle(12)
    assert site.setpoints("current_schedule")["wind"] == [10, 0, 0, 0, 0, 0]
    done(site, 12.5, "outage", "wind", "--end", "--to", "15:00")
    site.cycle(13)
    assert site.setpoints("current_schedule")["wind"] == [10, 0, 0, 40, 100, 60]


def test_an_operators_derate_holds_under_a_cap_that_cannot_be_read(site):
    coal_and_gas(site)
    site.cycle(12)
    site.limit("coal", hour(13), max_mw=-999)
    done(site, 12.5, "outage", "coal", "--max-mw", 200)
    site.cycle(13)
    assert site.setpoints()["coal"] == [300, 200]


def test_an_end_leaves_the_outages_that_are_still_to_come(site):
    coal_and_gas(site)
    for start, end in (("12:00", "14:00"), ("15:00", "16:00"), ("17:00", "18:00")):
        done(site, 12, "outage", "coal", "--from", start, "--to", end)
    assert "Ended at 2026-03-01 13:00" in done(site, 13, "outage", "coal", "--end")
    ran = at(site, 13, "outage", "coal", "--end")
    assert (ran.status, "15:00 UTC, 2026-03-01 17:00" in ran.err) == (2, True)
    assert "Cancelled" in done(site, 13, "outage", "coal", "--end", "--from", "17:00")
    assert listed(site, 13) == [("coal", "outage", 0, 0, "operator", "15:00", "16:00")]
    (ended,) = at(site, 13, "outage", "coal", "--end", "--to", "15:30", "--json").json["limits"]
    assert ended["ends_at"] == "2026-03-01T15:30:00Z"


def test_a_derate_outlasts_the_end_of_an_outage_on_top_of_it(site):
    coal_and_gas(site)
    done(site, 10, "outage", "coal", "--max-mw", 200), done(site, 11, "outage", "coal")
    assert "still derated to 200 MW" in done(site, 12, "outage", "coal", "--end")
    site.cycle(12)
    done(site, 12.5, "outage", "coal", "--end")
    site.cycle(13)
    assert site.setpoints()["coal"] == [200, 300]


def test_what_an_outage_leaves_as_it_is_gets_said(site):
    coal_and_gas(site)
    site.cycle(12), site.cycle(13)
    assert "all in the past" in done(site, 12.9, "outage", "gas", "--from", "8:00", "--to", "9:00")
    assert "stays at" not in done(site, 12.9, "outage", "coal", "--max-mw", 300)
    said = done(site, 12.9, "outage", "coal", "--max-mw", 200)
    assert "12:00 UTC stays at 300 MW; `dispatchd redispatch`" in said
    assert "13:00 UTC stays at 300 MW; `dispatchd withdraw --from 2026-03-01T13:00:00Z`" in said


def test_an_outage_of_the_wrong_unit_is_undone_by_ending_it_where_it_began(site):
    coal_and_gas(site)
    site.cycle(12)
    done(site, 12.1001, "outage", "coal"), done(site, 12.11, "redispatch")
    said = done(site, 12.2, "outage", "coal", "--end", "--from", "12:06", "--to", "12:06")
    assert "Cancelled" in said
    done(site, 12.2, "redispatch")
    coal = site.column("SELECT setpoint_mw FROM dispatch_commitment WHERE unit = 'coal'")
    assert coal == [300, 0, 300]


def test_a_line_and_a_store_can_be_taken_out(site):
    load_triangle(site)
    site.forecast(150, 150)
    site.cycle(0)
    done(site, 0.5, "outage", "north-city", "--to", "+30m")
    take_out(site, "north-city", hour(5))
    assert listed(site, 0.5) == [
        ("north-city", "line_outage", 0, 0, "operator", "00:30", "01:00"),
        ("north-city", "line_outage", 0, 0, "line_availability", "05:00", None),
    ]
    at(site, 0.5, "run", "--once")
    assert site.setpoints()["cheap"] == pytest.approx([80, 90])
    assert "comes from line_availability" in at(site, 2, "outage", "north-city", "--end").err


def test_a_store_is_pinned_to_charge(site):
    trader(site, 90, 80, 10, 40)
    done(site, 0, "pin", "battery", "-2.5", "--to", "+1h")
    site.cycle(0)
    assert site.setpoints()["battery"] == pytest.approx([-2.5])


def test_the_list_has_what_holds_and_not_what_newer_rows_lifted(site):
    coal_and_gas(site, unit("sun", 0, 50, 0), unit("old", 0, 50, available_mw=20))

    def issue(issued, *rows):
        keys = "unit", "starts_at", "ends_at", "min_mw", "max_mw"
        spelt = [(name, hour(start), hour(end), *mw) for name, start, end, *mw in rows]
        stamp = {"issued_at": hour(issued)}
        site.insert("unit_availability", *(dict(zip(keys, r, strict=True)) | stamp for r in spelt))

    issue(1, ("coal", 8, 20, None, 0), ("gas", 14, 15, 80, None), ("gas", 1, 2, None, 0))
    issue(2, ("coal", 14, 16, None, 250), ("coal", 16, 20, None, 400))
    issue(3, *(("sun", 12 + k, 13 + k, None, mw) for k, mw in enumerate([30, 45, 20, 5, 0, 0])))
    issue(4, ("sun", 18, 23, None, 0))
    assert listed(site, 12.5) == [
        ("coal", "outage", 0, 0, "unit_availability", "08:00", "14:00"),
        ("old", "derate", 20, 20, "fleet", None, None),
        ("coal", "derate", 250, 250, "unit_availability", "14:00", "16:00"),
        ("gas", "must_run", 80, 80, "unit_availability", "14:00", "15:00"),
        ("sun", "outage", 0, 0, "unit_availability", "18:00", "23:00"),
        ("sun", "forecast", 0, 45, "unit_availability", "12:00", "18:00"),
    ]


def test_times_are_echoed_in_the_fleets_zone(site):
    site.configure(fleet={"timezone": "Asia/Kolkata"})
    coal_and_gas(site)
    said = done(site, 6, "outage", "coal", "--from", "16:00", "--to", "+1d 30m")
    assert "coal is out from 2026-03-01 16:00 IST to 2026-03-02 12:00 IST." in said
    ran = at(site, 6, "pin", "gas", "20MW", "--from", "2026-03-01T16:00")
    assert "from 2026-03-01 21:30 IST, with no end" in ran.out
    assert "has no offset, so it is UTC" in ran.err


def test_an_unknown_unit_gets_the_nearest_name_and_nothing_is_stored(any_site):
    coal_and_gas(any_site)
    for command in (["outage"], ["outage", "--end"], ["pin", 200], ["release"]):
        ran = at(any_site, 12, command[0], "Cole", *command[1:])
        assert (ran.status, "nearest name is 'coal'" in ran.err) == (2, True)
    assert any_site.sql("SELECT * FROM operator_action") == []


def test_what_cannot_be_done_is_refused_with_its_cause(site):
    coal_and_gas(site, unit("oil", 10, 90, prohibited_mw=[[40, 50]]))
    for words, cause in {
        "pin coal 401": "runs from 100 to 400 MW",
        "pin coal 0": "not switchable",
        "pin coal nan": "not a number",
        "pin coal 1,5": "not a number",
        "pin coal 200 --form now": "unexpected extra argument",
        "pin oil 45": "prohibited zone",
        "pin coal 200 --from -2h --to -1h": "has passed",
        "outage coal --max-mw nan": "0 or more",
        "outage coal --max-mw -1": "0 or more",
        "outage coal --max-mw 4000": "above the 400 MW",
        "outage coal --end --max-mw 1": "does not go with",
        "outage coal --end": "no operator's outage",
        "outage coal --from +2h --to +1h": "must be later",
        "outage coal --from tomorrow": "not a time",
        "outage coal --from 01:00": "today's or tomorrow's",
        "outage coal --end --to 01:00": "--to: is 01:00 today's or tomorrow's",
        "outage coal --to +999999999d": "the year must be",
        "outage coal --reason \x00": "control characters",
        "release coal": "no pin",
        "withdraw --from now": "no commitment",
    }.items():
        ran = at(site, 23, *words.split())
        assert (ran.status, cause in ran.err) == (2, True), (words, ran.err)
    assert site.sql("SELECT * FROM operator_action") == []
