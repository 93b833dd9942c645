"""Demand in the layouts that system operators publish. Every figure is made up."""

from datetime import timedelta

import openpyxl
import pytest

from scheduler.domain.errors import InputError
from scheduler.files.cells.headings import words
from scheduler.files.demand import read_demand
from scheduler.files.hints import Hints
from tests.support.commands import dispatchd
from tests.support.reading import saved, series, zipped

pytestmark = pytest.mark.usefixtures("quick_commands")

PLAIN = "time,load\n2027-07-14 08:00Z,810\n2027-07-14 09:00Z,820\n"
READ = series("2027-07-14T08:00", [810, 820])
DAY = list(range(701, 725))
REGIONS = (
    "zone;kind;time;load\n"
    "N;plan;2027-07-14 08:00;10\nS;plan;2027-07-14 08:00;800\nS;real;2027-07-14 08:00;790\n"
    "N;plan;2027-07-14 09:00;15\nS;plan;2027-07-14 09:00;805\nS;real;2027-07-14 09:00;795\n"
)


def read(content, timezone="UTC", minutes=60, notes=None, **hints):
    say = print if notes is None else notes.append
    return read_demand(saved(content), timedelta(minutes=minutes), Hints(timezone, **hints), say)


def by_hour(labels, *days, before="Date", after=""):
    rows = (",".join(map(str, day)) for day in days)
    return "\n".join([f"{before},{','.join(labels)}{after}", *rows])


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ("HourUTC", "hour utc"),
        ("HOURENDING", "hour ending"),
        ("GMTIntervalEnd", "gmt interval end"),
        ("INTERVALSTARTTIME_GMT", "interval start time gmt"),
        ("End (UTC)", "end utc"),
        ("zeitutc", "zeit utc"),
        ("GrossLoadkWh", "gross load kwh"),
        ("NETWORK_LOAD_MWH", "network load mwh"),
        ("Carga (MWmed)", "carga mwmed"),
        ("Weekend trend", "weekend trend"),
    ],
)
def test_a_heading_is_split_into_its_words(heading, expected):
    assert words(heading) == expected.split()


@pytest.mark.parametrize(
    ("content", "hints"),
    [
        ("HourUTC;HourDK;Load\n2027-07-14 09:00;2027-07-14 11:00;820,0\n"
         "2027-07-14 08:00;2027-07-14 10:00;810,0", {}),
        ("Local time,End (UTC),Load\n2027-07-14 11:00,2027-07-14 09:00,810\n"
         "2027-07-14 12:00,2027-07-14 10:00,820", {}),
        ("Interval,GMTIntervalEnd,Load\n2027-07-14 11:00,2027-07-14 09:00,810\n"
         "2027-07-14 12:00,2027-07-14 10:00,820", {"time_columns": ("Interval",)}),
        ("Hour ending,TimeUTC,Load\n2027-07-14 11:00,2027-07-14 09:00,810\n"
         "2027-07-14 12:00,2027-07-14 10:00,820", {}),
        ("OPERDAY,HOURENDING,LOAD\n07/14/2027,11:00,810\n07/14/2027,12:00,820", {}),
        ("Dato;Tid;Last\n14.07.2027;10.00;805\n14.07.2027;10.30;815\n"
         "14.07.2027;11.00;820\n14.07.2027;11.30;820", {}),
        ("Date,Time,Load\n20270714,100000,810\n20270714,110000,820", {}),
        ("time,zone,load\n2027-07-14 10:00,WEST,810\n2027-07-14 11:00,WEST,820", {}),
        ("Date,Hour ending,Interval,Load\n"
         + "".join(f"2027-07-14,{h},{q},{700 + 10 * h}\n" for h in (11, 12) for q in (1, 2, 3, 4)),
         {}),
        (PLAIN.replace("load", "load (W)").replace("0\n", "0000000\n"), {}),
        ("time,load (MWh/h)\n"
         + "".join(f"2027-07-14 {h}:{m},{710 + 10 * h}\n" for h in (10, 11) for m in ("00", "30")),
         {}),
        (PLAIN.replace("load", "Load (D-1) (15 min) Zone W"), {}),
        # Totals
        ("Area,time,load\nEast,2027-07-14 10:00,810\nEast,2027-07-14 11:00,820\n"
         "Total,2027-07-14 12:00,1630", {}),
        ("Date,HE,load\n2027-07-14,11,810\n2027-07-14,12,820\n2027-07-14 Total,,1630\n"
         "Grand Total,,1630", {}),
        ("Area,time,load\nEast,2027-07-14 10:00,1\nTotal,2027-07-14 10:00,810\n"
         "East,2027-07-14 11:00,2\nTotal,2027-07-14 11:00,820", {"where": (("area", "total"),)}),
        # Sums, and regions
        ("time,N,S,price\n2027-07-14 10:00,10,800,4\n2027-07-14 11:00,15,805,5",
         {"columns": ("N", "S")}),
        ("time,N (kW),S (GW)\n2027-07-14 10:00,10000,0.8\n2027-07-14 11:00,15000,0.805",
         {"columns": ("N", "3")}),
        (REGIONS.replace(":00;", ":00Z;"),
         {"where": (("zone", "N"), ("zone", "S"), ("kind", "plan"))}),
        # Archives
        (zipped({"day/load.csv": PLAIN, "__MACOSX/._load.csv": "", "readme.txt": "Load"}), {}),
        (zipped({"a.csv": PLAIN.replace(",8", ",7"), "in/b.csv": PLAIN}), {"member": "b.csv"}),
        # Headers of several rows
        ("単位[万kWh]\nDATE,TIME,需要,供給力\n,,,火力,水力\n2027/7/14,10:00,81,1,2\n"
         "2027/7/14,11:00,82,3,4".encode("cp932"), {"columns": ("需要",)}),
        (",Load (GW),,Wind,\nTime,Real,Plan,Real,Plan\n2027-07-14 10:00,1,0.81,3,4\n"
         "2027-07-14 11:00,2,0.82,3,4", {"columns": ("Load (GW) Plan",)}),
        ("area,N,N,S\nkind,real,plan,real\ntime,,,\n2027-07-14 10:00,1,810,3\n"
         "2027-07-14 11:00,1,820,3", {"columns": ("plan",)}),
        # A second table
        (PLAIN + "\ntime,load now,sun\n2027-07-14 08:00Z,1,0\n2027-07-14 08:05Z,2,0", {}),
        (PLAIN.replace(",8", ",7") + "\nPlanned, in GW\nDate,Time,Plan\n2027-07-14,10:00,0.81\n"
         "2027-07-14,11:00,0.82", {"columns": ("Plan",)}),
        (PLAIN + "\nStation,Output\nNorth,400\nSouth,410\nEast,3\n", {}),
        ("C,REPORT,2027/07/14,04:00:00,1\nI,PRICE,SETTLEMENTDATE,REGIONID,RRP\n"
         "D,PRICE,2027/07/14 11:00:00,A,31\nD,PRICE,2027/07/14 12:00:00,A,32\n"
         "I,SUM,SETTLEMENTDATE,REGIONID,TOTALDEMAND,WIND\nD,SUM,2027/07/14 11:00:00,A,810,1\n"
         "D,SUM,2027/07/14 12:00:00,A,820,2\nC,END OF REPORT,8",
         {"columns": ("TOTALDEMAND",), "stamp": "end"}),
    ],
)  # fmt: skip
def test_a_layout_reads_as_the_plain_file_does(content, hints):
    assert read(content, "Europe/Berlin", **hints) == READ


@pytest.mark.parametrize(
    "labels",
    [
        [str(h) for h in range(1, 25)],
        [str(h) for h in range(24)],
        [f"HE{h:02}" for h in range(1, 25)],
        [f"Hour {h} (MW)" for h in range(1, 25)],
        [f"{h}시" for h in range(1, 25)],
        [f"{h}:00" for h in range(24)],
        [f"{h:02}:00" for h in range(1, 25)],
        [f"{h % 24:02}:00" for h in range(1, 25)],
        [f"{h:02}-{h + 1:02}" for h in range(24)],
        [f"{h:02}:00 - {(h + 1) % 24:02}:00" for h in range(24)],
        [f"{h % 12 or 12} {'AM' if h < 12 else 'PM'}" for h in range(24)],
    ],
    ids=lambda labels: labels[-1],
)
def test_a_column_for_each_hour(labels):
    days = [[f"2027-03-0{day}", *DAY, sum(DAY), 24] for day in (1, 2)]
    content = by_hour(labels, *days, ["Total", *DAY, 0], after=",Total,Peak hour")
    assert read(content) == series("2027-03-01T00:00", DAY * 2)


def test_columns_of_half_hours_under_a_calendar_and_a_region():
    halves = [mw for mw in DAY for _ in range(2)]
    days = [[zone, 2027, 3, 1, *(mw * zone for mw in halves)] for zone in (1, 2)]
    content = by_hour(map(str, range(1, 49)), *days, before="zone_id,Year,Month,Day")
    assert read(content, where=(("zone_id", "1"),)) == series("2027-03-01T00:00", DAY)


def test_numbered_regions_beside_a_period_are_not_hours():
    rows = [["2027-07-14", 9, 810, *DAY[1:]], ["2027-07-14", 10, 820, *DAY[1:]]]
    content = by_hour(map(str, range(1, 25)), *rows, before="Date,Hour ending")
    assert read(content, columns=("1",)) == READ
    with pytest.raises(InputError, match="several columns may be the demand"):
        read(content)


@pytest.mark.parametrize(
    ("labels", "spring", "autumn"),
    [
        (range(1, 26), [*DAY[:23], "", ""], [*DAY, 725]),
        (range(1, 26), [*DAY[:23], 0, 0], [*DAY, 725]),
        ([1, 2, "3A", "3B", *range(4, 25)], [701, 702, "", "", *DAY[2:23]], [*DAY, 725]),
    ],
)
def test_hour_columns_on_the_days_of_both_clock_changes(labels, spring, autumn):
    content = by_hour([f"H{n}" for n in labels], ["2027-03-28", *spring], ["2027-10-31", *autumn])
    assert read(content, "Europe/Madrid") == series("2027-03-27T23:00", DAY[:23]) | series(
        "2027-10-30T22:00", [*DAY, 725]
    )


@pytest.mark.parametrize(
    ("heading", "rows", "first"),
    [
        ("DSTFlag", ["01:00,1,N", "02:00,3,Y", "02:00,2,N", "03:00,4,N"], 1),
        ("Repeated Hour Flag", ["02:00,3,Y", "03:00,4,N"], 3),
        ("DST", ["01:00,1,true", "02:00,3,false", "02:00,2,true", "03:00,4,false"], 1),
    ],
)
def test_a_flag_tells_the_two_of_a_repeated_hour_apart(heading, rows, first):
    content = f"Date,HourEnding,Load,{heading}\n" + "".join(f"2027-11-07,{r}\n" for r in rows)
    expected = series(f"2027-11-07T0{4 + first}:00", range(first, 5))
    assert read(content, "America/Chicago") == expected


def test_values_in_the_skipped_hour_are_dropped_with_a_note():
    notes, lines = [], (f"2027-03-28 0{h}:00,{h}" for h in (1, 2, 3))
    found = read("\n".join(["time,load", *lines]), "Europe/Paris", notes=notes)
    assert found == series("2027-03-28T00:00", [1, 3])
    assert any(note.startswith("Dropped") and "line 3" in note for note in notes)


def test_spring_and_autumn_may_each_be_written_in_its_own_way():
    autumn = [f"2026-11-01 {h},{n}" for n, h in enumerate(("01", "02", "02*", "03"))]
    spring = [f"2027-03-14 {h},{n}" for n, h in enumerate(("01", "03", "04"))]
    assert read("\n".join(["Date (HE),load", *autumn, *spring]), "America/Denver") == series(
        "2026-11-01T06:00", range(4)
    ) | series("2027-03-14T07:00", range(3))


def test_a_sum_lacks_the_times_that_a_part_lacks():
    content = "time,N,S\n2027-07-14 08:00,10,800\n2027-07-14 09:00,,805\n"
    assert read(content, columns=("N", "S")) == series("2027-07-14T08:00", [810])


@pytest.mark.parametrize(
    ("content", "hints", "message"),
    [
        (REGIONS, {}, "as with --where 'zone=N'"),
        (REGIONS, {"where": (("zone", "S"),)}, "as with --where 'kind=plan'"),
        (REGIONS, {"where": (("zone", "E"),)}, "no row has 'E' under 'zone', which holds 'N', 'S'"),
        (PLAIN, {"columns": ("load", "2")}, "names one column twice"),
        (PLAIN.replace("load", "load (MVAr)"), {}, "is given as MVAr"),
        (PLAIN.replace("load", "load [%]"), {}, "is given as %"),
        (PLAIN, {"unit": "EUR"}, "--unit: 'EUR' is not one such as kW"),
        (zipped({"a.csv": PLAIN, "b.csv": PLAIN}), {}, "holds 'a.csv', 'b.csv'; choose one with"),
        (zipped({"a.zip": zipped({"a.csv": PLAIN})}), {}, "an archive within an archive"),
        (PLAIN, {"member": "a.csv"}, "is not a zip archive"),
        ("time,load\n2027-03-28 01:00,1\n2027-03-28 02:00,2\n2027-03-28 04:00,3", {}, "--stamp"),
    ],
)
def test_what_a_layout_leaves_open_is_named(content, hints, message):
    with pytest.raises(InputError) as raised:
        read(content, "Europe/Berlin", **hints)
    assert message in str(raised.value)


@pytest.mark.parametrize("is_workbook", [False, True])
def test_what_unpacks_to_too_much_is_refused(monkeypatch, is_workbook):
    monkeypatch.setattr("scheduler.files.cells.archives.MAX_FILE_BYTES", 1000)
    openpyxl.Workbook().save("book.xlsx")
    with open("book.xlsx", "rb") as book:  # noqa: PTH123
        content = book.read() if is_workbook else zipped({"a.csv": PLAIN * 100})
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(content)


def test_the_flags_reach_the_reader():
    saved(zipped({"a.csv": "", "b.csv": REGIONS}), "load.zip")
    flags = ["--member", "b.csv", "--where", "zone=S", "--where", "kind=real", "--timezone", "UTC"]
    ran = dispatchd("forecast", "import", "load.zip", "--dry-run", *flags)
    assert ran.out.split()[1:] == ["2027-07-14T08:00:00Z,790.0", "2027-07-14T09:00:00Z,795.0"]
    assert "then = and a value" in dispatchd("forecast", "import", "load.zip", "--where", "S").err
