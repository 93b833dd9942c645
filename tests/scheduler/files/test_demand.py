"""One small file for each quirk of demand files."""

import datetime as dt

import openpyxl
import pytest

from tests.support.commands import dispatchd

pytestmark = pytest.mark.usefixtures("quick_commands")

UTC, BERLIN = ["--timezone", "UTC"], ["--timezone", "Europe/Berlin"]
PLAIN = "time,load\n2026-03-01 10:00,1500.5\n2026-03-01 11:00,1600\n"
PLAIN_READ = [("03-01T10:00", 1500.5), ("03-01T11:00", 1600)]
AUTUMN = [("10-24T23:00", 1), ("10-25T00:00", 2), ("10-25T01:00", 3), ("10-25T02:00", 4)]
SPRING = [("03-28T23:00", 1), ("03-29T00:00", 2), ("03-29T01:00", 3)]


@pytest.fixture
def read(tmp_path, monkeypatch):
    def run(content, *flags, minutes=60):
        monkeypatch.setenv("DISPATCHD_SCHEDULE__INTERVAL_MINUTES", str(minutes))
        if content is not None:
            (tmp_path / "demand").write_bytes(
                content.encode() if isinstance(content, str) else content
            )
        ran = dispatchd("forecast", "import", "demand", "--dry-run", *flags)
        ran.rows = [(line[5:16], float(line.split(",")[1])) for line in ran.out.split()[1:]]
        return ran

    return run


def rows(header, *lines):
    """A table whose last column counts from 1."""
    return "\n".join([header, *(f"{line},{n}" for n, line in enumerate(lines, 1))])


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        PLAIN.replace("load", "Höchstlast").encode("cp1252"),
        "sep=;\nZEIT;LAST\n01.03.2026 10:00;1.500,5\n01.03.2026 11:00;1.600\n",
        "time;load\n1 Mar 2026 10:00;1\u202f500,50\n1 MAR 2026 11:00;1 600,00\n",
        'time,load\n"March 1, 2026 10 a.m.","1,500.5"\n"March 1, 2026 11:00 AM","1,600"\n',
        "Load report\nMade on,2026-02-27\n\ntime,load\n2026-03-01 11:00,1600\n,\n"
        "2026-03-01 10:00,1500.5\nTotal,3100.5\n© Grid\n",
        "time,load\n,MW\n2026/03/01 10:00,1500.5\ntime,load\n2026/03/01 11:00,1600\n",
        "2026-03-01 10:00,1500.5\n2026-03-01 11:00,1600\n",
        "time,load\n2026-03-01 10:00 - 2026-03-01 11:00,1500.5\n"
        "2026-03-01 11:00 - 2026-03-01 12:00,1600\n",
        "date,time,load\n2026-03-01,10:00-11:00,1500.5\n,11:00-12:00,1600\n",
        "date,hour ending,load\n20260301,11,1500.5\n20260301,12,1600\n",
        "Year,Month,Day,Period,load\n2026,3,1,11,1500.5\n2026,3,1,12,1600\n",
        "time,load (kW),price\n2026-03-01T05:00-05:00,1500500,31\n"
        "2026-03-01T06:00-05:00,1600000,32\n",
        "time,Load_GW\n2026-03-01 11:00 CET,1.5005\n2026-03-01 06:00 EST,1.6\n",
        '"time","area","load"\n"2026-03-01 10:00","A|B;C","1500.5"\n'
        '"2026-03-01 11:00","A|B;C","1600"\n',
        "STARTTIME,ENDTIME,万kW\n2026-03-01 10:00,2026-03-01 11:00,150.05\n"
        "2026-03-01 11:00,2026-03-01 12:00,160\n",
        "H,Date,Hour Ending,Load\nH,Date,HE,MWh\nD,2026-03-01,11,1500.5\nD,2026-03-01,12,1600\n"
        "T,2 lines\n",
        "Issued (UTC),Target,Load\n2026-02-27 01:00,2026-03-01 10:00,1500.5\n"
        "2026-02-27 02:00,2026-03-01 11:00,1600\n",
        "Date,Time,AM/PM,UTC offset,Load\n2026-03-01,1:00,PM,+0300,1500.5\n"
        "2026-03-01,2:00,PM,+0300,1600\n2026-03-01,Total,,,3100.5\n1) Provisional\n2) Final\n",
        "Date,Hour (0 to 23),Minute,Load\n2026-03-01,10,0,1500.5\n2026-03-01,11,0,1600\n",
        "Unit:,kilowatts\ntime,load\n2026-03-01 10:00,1500500\n2026-03-01 11:00,1600000\n",
        "time,value,unit\n2026-03-01 10:00,1.5005,GW\n2026-03-01 11:00,1.6,GW\n",
        "TIME,LOADKW\n2026-03-01 10:00,1500500\n2026-03-01 11:00,1600000\n",
        "timestamp,load\n1772359200,1500.5 MW\n1772362800,1600 MW\n",
        "time,load\n46082.41666667,1500.5\n46082.45833333,1600\n",
        "time,zone,load\n2026-03-01 02:00,PST,1500.5\n2026-03-01 03:00,PST,1600\n",
        "from,to,MWh\n2026-03-01 10:00,2026-03-01 10:30,750\n"
        "2026-03-01 10:30,2026-03-01 11:00,750.5\n"
        "2026-03-01 11:00,2026-03-01 11:30,800\n2026-03-01 11:30,2026-03-01 12:00,800\n",
    ],
)
def test_a_quirk_reads_as_the_clean_file_does(read, content):
    ran = read(content, *UTC)
    assert ran.rows == PLAIN_READ, ran.err


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (rows("time,mw", *(f"2026-10-25 0{h}:00" for h in (1, 2, 2, 3))), AUTUMN),
        (
            rows("time,mw", *(f"2026-10-25 0{h}:00" for h in (3, 2, 2, 1))),
            [(t, 5 - n) for t, n in AUTUMN],
        ),
        (rows("hour ending,mw", *(f"2026-10-25 0{h}:00" for h in (2, 3, 3, 4))), AUTUMN),
        (rows("hour ending,mw", *(f"2026-10-25 0{h}:00" for h in (2, 2, 3, 4))), AUTUMN),
        (
            rows("time,mw", *(f"2026-10-25 {h}" for h in ("01:00", "2A:00", "2B:00", "03:00"))),
            AUTUMN,
        ),
        (
            rows(
                "time,mw",
                *(f"2026-10-25 0{h}" for h in ("1:00 CEST", "2:00 CEST", "2:00 CET", "3:00 CET")),
            ),
            AUTUMN,
        ),
        (rows("date,settlement period,mw", *(f"2026-10-25,{n}" for n in (2, 3, 4, 5))), AUTUMN),
        (rows("date,HE,mw", *(f"2026-10-25,{n}" for n in (2, 3, 25, 4))), AUTUMN),
        (rows("time,mw", *(f"2026-03-29 0{h}:00" for h in (0, 1, 3))), SPRING),
        (
            rows("time,mw", *(f"2026-03-29 0{h}:00" for h in (0, 1, 3))) + "\n2026-03-29 02:00,",
            SPRING,
        ),
        (rows("end,mw", *(f"2026-03-29 0{h}:00" for h in (1, 2, 4))), SPRING),
        (rows("end,mw", *(f"2026-03-29 0{h}:00" for h in (1, 3, 4))), SPRING),
        (
            rows(
                "time,mw", *(f"2026-03-29 0{a}:00 - 0{b}:00" for a, b in ((0, 1), (1, 3), (3, 4)))
            ),
            SPRING,
        ),
        (
            rows("time,mw", "2026-03-01 23:00", "2026-03-01 24:00"),
            [("03-01T21:00", 1), ("03-01T22:00", 2)],
        ),
    ],
)
def test_clock_changes_and_midnight(read, content, expected):
    ran = read(content, *BERLIN)
    assert ran.rows == expected, ran.err


def test_a_workbook_is_read_from_the_sheet_that_has_data(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    page = book.create_sheet("Load")
    for row in (["Forecast"], [], ["Date", "Time", "MW"]):
        page.append(row)
    for hours, mw in ((10, 1500.5), (11, 1600)):
        page.append([dt.date(2026, 3, 1), dt.time(hours), mw])
    book.save(tmp_path / "demand")
    assert read(None, *UTC).rows == PLAIN_READ
    book.copy_worksheet(page)
    book.save(tmp_path / "demand")
    assert "--sheet" in read(None, *UTC).err
    assert read(None, *UTC, "--sheet", "load").rows == PLAIN_READ


def test_a_long_day_with_all_its_rows_is_read_in_order_however_it_is_numbered(read):
    hours = (f"2026-10-25,{h}" for h in (1, 2, "2A", *range(3, 25)))
    assert [mw for _, mw in read(rows("date,hour,mw", *hours), *BERLIN).rows] == list(range(1, 26))


def test_french_june_and_july_are_told_apart(read):
    ran = read(rows("date,mw", "30 juin 2026 23:00", "1 juil. 2026 00:00"), *UTC)
    assert ran.rows == [("06-30T23:00", 1), ("07-01T00:00", 2)]


def test_utc_in_a_heading_outranks_the_flag(read):
    assert read(PLAIN.replace("time", "start_utc"), *BERLIN).rows == PLAIN_READ


def test_a_day_may_close_with_midnight_under_its_own_date(read):
    ran = read(rows("date,time,mw", *(f"2026-03-01,{h}:00" for h in (22, 23, 0))), *UTC)
    assert ran.rows == [("03-01T21:00", 1), ("03-01T22:00", 2), ("03-01T23:00", 3)]


def test_blank_rows_between_every_value_are_not_holes(read):
    lines = [f"2026-03-01 {q // 4}:{15 * (q % 4):02},{'' if q % 2 else q}" for q in range(24)]
    assert [mw for _, mw in read("\n".join(["time,mw", *lines]), *UTC).rows] == [
        1,
        5,
        9,
        13,
        17,
        21,
    ]


def test_coarser_data_is_held_and_holes_are_listed(read):
    ran = read(PLAIN + "2026-03-01 12:00,n/a\n2026-03-01 13:00,7\n", *UTC, minutes=30)
    assert [mw for _, mw in ran.rows] == [1500.5, 1500.5, 1600, 1600, 7, 7]
    assert "Holes: 2026-03-01T12:00:00Z (2 missing)." in ran.err


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (PLAIN, [], "--timezone"),
        (PLAIN.replace(":00,", ":00 CST,"), [], "--timezone"),
        ("time,a,b\n2026-03-01 10:00,1,2\n2026-03-01 11:00,5,4\n", UTC, "--column"),
        (PLAIN, [*UTC, "--column", "nope"], "'time', 'load'"),
        (PLAIN.replace("2026-03-01", "01/03/2026"), UTC, "--day-first or --month-first"),
        ("time;load\n2026-03-01 10:00;1.500\n", UTC, "--decimal"),
        (
            rows("time,mw", *(f"2026-03-01 {h}:00" for h in range(1, 24)), "2026-03-02 00:00"),
            UTC,
            "--stamp",
        ),
        (rows("date,hour,mw", "2026-03-01,5", "2026-03-01,6"), UTC, "--stamp"),
        (PLAIN + "2026-03-01 10:00,9\n", UTC, "line 4: has the time of line 2"),
        (PLAIN + "2026-03-01 12:00,1,700\n", UTC, "line 4: has 3 cells"),
        (PLAIN + "2026-03-01 12:00,lots\n", UTC, "line 4: 'lots' is not a number"),
        (PLAIN + "2026-02-30 12:00,5\n", UTC, "line 4: '2026-02-30 12:00' is not a date"),
        (
            rows("time,mw", "2026-03-29 01:00", "2026-03-29 02:00"),
            BERLIN,
            "line 3: this time does not exist",
        ),
        (PLAIN.replace("load", "実績(万kW)").encode("cp932"), UTC, "--unit"),
        ("time,load,wind\n2026-03-01 10:00,,5\n2026-03-01 11:00,,6\n", UTC, "--column"),
        (PLAIN.replace("load", "load ('000 MW)"), UTC, "--unit"),
        (rows("time,MWh", *(f"2026-03-0{d} 12:00" for d in (1, 2, 3))), UTC, "too coarse"),
        (
            rows(
                "time,mw",
                *(f"2026-03-01 0{t}" for t in ("0:00", "1:00", "2:00", "2:15", "2:30", "2:45")),
            ),
            UTC,
            "15 minutes apart in one part, and 60",
        ),
        ("", UTC, "is empty"),
        (b"PK\x03\x04junk", UTC, "is not an xlsx workbook"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(read, content, flags, message):
    ran = read(content, *flags)
    assert (ran.status, ran.rows) == (2, [])
    assert message in ran.err


def test_an_import_is_all_or_nothing(site, tmp_path):
    (tmp_path / "demand.csv").write_text(PLAIN + "2026-03-01 12:00,lots\n")
    assert site.run("forecast", "import", "demand.csv", *UTC).status == 2
    assert site.sql("SELECT * FROM demand_forecast") == []


def test_a_file_past_the_size_limit_is_refused_unread(read, tmp_path):
    with (tmp_path / "demand").open("wb") as file:
        file.truncate(200_000_001)
    assert "limit of 200 MB" in read(None).err
