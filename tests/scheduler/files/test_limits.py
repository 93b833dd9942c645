"""Lists of outages, and series of caps, for members and lines."""

import pytest
import tomli_w

from scheduler.domain.errors import InputError
from scheduler.domain.fleet.fleet import Fleet
from scheduler.files.hints import Hints
from scheduler.files.limits.availability import read_limits
from tests.support.reading import FLEET, HOUR, ISLAND, saved

T0, T1, T3 = (f"2027-03-01 0{hour}:00" for hour in (0, 1, 3))


def read(content, fleet=FLEET, say=print, **hints):
    """The rows of members and then of lines, with their times as hours of the day."""
    limits, _ = read_limits(saved(content), fleet, HOUR, Hints(**{"timezone": "UTC"} | hints), say)
    return [
        [(r.unit, r.starts_at.hour, r.ends_at and r.ends_at.hour, r.max_mw) for r in rows]
        for rows in (limits.members, limits.lines)
    ]


@pytest.mark.parametrize(
    ("content", "hints"),
    [
        (f"Unit,Start,End,Available,Status\ncoal,{T1},{T3},120,Active\ncoal,{T0},,0,Cancelled", {}),
        (f"Unit,Start,End,Available,Status\ncoal,{T1},{T3},120,gültig\ncoal,{T0},,0,storniert",
         {"where": (("Status", "gültig"),)}),
        (f"Unit,Start,Duration (h),Available capacity\ncoal,{T1},2,120", {}),
        (f"Unit,Start,DurationMinutes,Available\ncoal,{T1},120,120", {}),
        (f"Unit,Start,Duration,Available\ncoal,{T1},2:00,120", {}),
        (f"Unit,Start,End,Duration,Available\ncoal,{T1},,2 hours,120", {}),
        ("Unit,Start date,Start time,End date,End time,max\n"
         "coal,2027-03-01,01:00,2027-03-01,03:00,120", {}),
        ("Unit,Date,From,To,max\ncoal,1 Mar 2027,1:00 AM,3:00 AM,120", {}),
        ("Unit,Date,From hour,To hour,max\ncoal,2027-03-01,2,3,120", {"stamp": "end"}),
        (f"Unit,Start,EndUTC,max\ncoal,2027-03-01 02:00,{T3},120", {"timezone": "Europe/Berlin"}),
        (f"Unit,Start,End,Unavailable capacity\ncoal,{T1},{T3},80", {}),
        ("OUTAGE MRID,RESOURCE NAME,RESOURCE ID,OUTAGE TYPE,CURTAILMENT START DATE TIME,"
         "CURTAILMENT END DATE TIME,CURTAILMENT MW,RESOURCE PMAX MW,NET QUALIFYING CAPACITY MW\n"
         f"7,Old Coal Works,coal,FORCED,{T1},{T3},90,210,190", {}),
        (f"Unit,Start,End,Available (%)\ncoal,{T1},{T3},60", {}),
        (f"Unit,Start,End,Available (kW)\ncoal,{T1},{T3},120000", {}),
        (f"Block,Beginn,Ende,Rest (GW)\ncoal,{T1},{T3},0.12",
         {"map": (("Block", "unit"), ("Beginn", "starts_at"), ("Ende", "ends_at"),
                  ("Rest", "max_mw"))}),
    ],
)  # fmt: skip
def test_a_list_in_any_layout(content, hints):
    assert read(content, **hints) == [[("coal", 1, 3, 120)], []]


def test_stores_ties_and_lines_are_listed_with_the_units():
    rows = "".join(f"{name},{T1},0\n" for name in ("lake", "W-N", "grid"))
    expected = [[("lake", 1, None, 0), ("grid", 1, None, 0)], [("W-N", 1, None, 0)]]
    assert read(f"unit,start,max_mw\n{rows}") == expected


def test_a_heading_settles_a_name_that_a_unit_and_a_line_share():
    lines = [ISLAND["network"]["lines"][0] | {"name": "coal"}, ISLAND["network"]["lines"][1]]
    fleet = Fleet.model_validate(ISLAND | {"network": ISLAND["network"] | {"lines": lines}})
    assert read(f"line,start,max_mw\ncoal,{T1},0", fleet) == [[], [("coal", 1, None, 0)]]
    with pytest.raises(InputError, match="coal is both a unit and a line"):
        read(f"name,start,max_mw\ncoal,{T1},0", fleet)


@pytest.mark.parametrize(
    ("content", "hints"),
    [
        (f"interval_start,wind,W-N\n{T0},40,150\n{T1},0,300", {}),
        (f"from,to,wind (%),W-N [kW]\n{T0},{T1},50,150000\n{T1},2027-03-01 02:00,0,300000", {}),
        (f"Available capacity\nUnit,MW\ntime,wind,W-N\n{T0},40,150\n{T1},0,300", {}),
        (f"time,wind,W-N\n{T0},0.5,0.5\n{T1},0,1", {"unit": "pu"}),
        (f"interval_start,unit,max_mw\n{T0},wind,40\n{T0},W-N,150\n{T1},wind,0\n{T1},W-N,300", {}),
    ],
)
def test_a_series_of_caps(content, hints):
    wind, line = [("wind", 0, 1, 40), ("wind", 1, 2, 0)], [("W-N", 0, 1, 150), ("W-N", 1, 2, 300)]
    assert read(content, **hints) == [wind, line]


def test_a_short_outage_in_a_series_is_not_averaged_away():
    members, _ = read(f"time,wind\n{T0},0\n2027-03-01 00:30,80")
    assert [mw for *_, mw in members] == [0, 80]


def test_a_flag_for_a_series_is_not_passed_over_with_a_list():
    with pytest.raises(InputError, match="are for a series"):
        read(f"unit,start,max\ncoal,{T1},9", columns=("max",))


def test_a_gap_in_a_series_of_caps_is_warned_of():
    notes = []
    read(f"time,wind\n{T0},5\n{T1},\n2027-03-01 02:00,7", say=notes.append)
    assert any("gives no limit, begin at: 2027-03-01T01:00:00Z" in note for note in notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"unit,start,max,Status\ncoal,{T1},0,Tentative", "'Tentative' does not say whether"),
        (f"unit,start,max,State\ncoal,{T1},0,Withdrawn", "'State' is not known"),
        (f"unit,start,Duration,max\ncoal,{T1},2,0", "must say its unit"),
        (f"unit,start,Duration (h),max\ncoal,{T1},n/a,0", "'n/a' is not a number"),
        ("unit,date,from hour,to hour,max\ncoal,2027-03-01,2,3,0", "--stamp"),
        (f"unit,start,unavailable\ncoal,{T1},20\ncoal,{T3},30", "overlaps line 2"),
        (f"unit,start,unavailable\nN-C,{T1},20", "cannot be taken off the capacity"),
        (f"unit,start,min_mw\nlake,{T1},2", "lake is a store, so has no minimum"),
        (f"line,start,max_mw\nW-M,{T1},0", "did you mean W-N?"),
        (f"time,wnd\n{T0},5", "no unit, store, tie or line 'wnd'; did you mean wind?"),
        (f"time,wind\n{T0},5\n{T1},n/a", "line 3: wind: 'n/a' is not an amount"),
        (f"time,wind\n{T0},5\n{T1},-999", "line 3: wind: '-999' is not an amount"),
        (f"Unavailable capacity\ntime,coal\n{T0},80", "a series gives what is available"),
        (f"interval_start,unit,unavailable\n{T0},coal,80", "'interval_start' is not known"),
        (f"unit,start,max\ncoal,soon,0\ncoal,{T0},0", "'soon' is not a date"),
        (f"start,end,coal\n{T0},2027-03-04 00:00,0", "give outages as a list"),
    ],
)
def test_what_could_widen_a_limit_is_refused(content, message):
    with pytest.raises(InputError) as raised:
        read(content)
    assert message in str(raised.value)


def test_a_cancellation_lifts_the_outage_that_was_stored_and_lines_have_their_table(site):
    def imported(status):
        text = f"name,start,end,max_mw,status\ncoal,{T1},{T3},0,{status}\nW-N,{T1},{T3},0,active"
        return site.run("availability", "import", saved(text), "--timezone", "UTC")

    site.run("fleet", "load", saved(tomli_w.dumps(ISLAND), "island.toml"))
    imported("active")
    assert "This lifts the outage of coal" in imported("cancelled").err
    assert imported("cancelled").out == "Read 2 rows; 0 were new.\n"
    assert site.sql("SELECT max_mw FROM unit_availability ORDER BY id") == [(0,), (None,)]
    assert site.sql("SELECT line, max_mw FROM line_availability") == [("W-N", 0)]
