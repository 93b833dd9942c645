"""What markets, gauges and meters mean by their files: how long a value lasts, and of what."""

from datetime import datetime

import pytest
import tomli_w

from scheduler.domain.errors import InputError
from scheduler.files.hints import Hints, silent
from scheduler.files.limits.availability import read_limits
from scheduler.files.named_series import read_inflow, read_prices
from tests.support.reading import FLEET, HOUR, ISLAND, saved, series

DAY = "2027-03-01"
T0, T1, START = f"{DAY} 00:00", f"{DAY} 01:00", f"{DAY}T00:00"


def read(reader, content, **hints):
    return reader(saved(content), FLEET, HOUR, Hints(**{"timezone": "UTC"} | hints), silent)


def caps(content, **hints):
    rows = read(read_limits, content, name="wind", **hints)[0].members
    return {f"{row.starts_at:%H:%M}": row.max_mw for row in rows}


def timed(heading, values):
    return "\n".join([f"time,{heading}", *(f"{DAY} {t},{v}" for t, v in values.items())])


@pytest.mark.parametrize(("reader", "name"), [(read_prices, "spot"), (read_inflow, "lake")])
def test_a_value_holds_through_rows_that_are_left_out(reader, name):
    values = {"00:00": 20, "00:15": 12, "00:30": 8, "02:45": 16, "03:00": 4, "03:15": 8}
    assert read(reader, timed(name, values)) == {name: series(START, [12, 8, 10, 7])}


def test_a_blank_and_a_day_left_out_are_holes():
    content = timed("spot", {"00:00": 30, "01:00": "", "02:00": 40, "03:00": 50})
    found = read(read_prices, f"{content}\n2027-03-03 00:00,60\n2027-03-03 01:00,70")["spot"]
    assert [f"{t:%d %H}" for t in found] == ["01 00", "01 02", "01 03", "03 00", "03 01"]


@pytest.mark.parametrize(
    ("content", "replaced"),
    [
        (f"time,spot\n{T0},70", 1),
        (f"time,spot\n{T0},70\n{T1},70", 2),
        (f"date,spot\n{DAY},70", 3),
        ("month,spot\nMar 2027,70", 4),
    ],
)
def test_an_import_replaces_the_finer_rows_that_it_covers(site, content, replaced):
    site.run("fleet", "load", saved(tomli_w.dumps(ISLAND), "island.toml"))
    for start in ("03-01 00:30", "03-01 01:45", "03-01 23:00", "03-31 12:00", "04-01 00:00"):
        site.sql(
            "INSERT INTO price_forecast (fleet, name, interval_start, price) "
            f"VALUES ('main', 'spot', '2027-{start}:00', 30)"
        )
    site.run("prices", "import", saved(content), "--timezone", "UTC")
    newest = dict(site.sql("SELECT interval_start, price FROM price_forecast ORDER BY id"))
    assert list(newest.values())[:5] == [70] * replaced + [30] * (5 - replaced)


@pytest.mark.parametrize(
    "rows",
    [
        "2027-02-01,1344\n2027-03-01,1486\n2027-04-01,1440",
        "2027-01-01 00:00,1488\n2027-02-01 00:00,1344\n2027-04-01 00:00,1440",
        "Feb 2027,1344",
        "Jan 2027,n/a\nFeb 2027,1344",
        "2027-03-27,48\n2027-03-28,46",
        "2027-10-30,48\n2027-10-31,50\n2027-11-03,48",
        "2027-03-01,48\n2027-03-02,\n2027-03-03,48",
        "2027-03-15,336\n2027-03-22,334\n2027-04-05,336",
        "2027-01-01,17520\n2028-01-01,17568",
    ],
)
def test_energy_is_spread_over_its_own_period(rows):
    found = read(read_inflow, f"date,lake (MWh)\n{rows}", timezone="Europe/Berlin")
    assert {round(mw, 9) for mw in found["lake"].values()} == {2}


@pytest.mark.parametrize(
    "unit", ["c€/kWh", "ct€/kWh", "€ct/kWh", "cEUR/kWh", "€ cent/kWh", "ct./kWh", "centimes/kWh"]
)
def test_cents_however_they_are_spelt(unit):
    assert read(read_prices, f"time,spot ({unit})\n{T0},4.5") == {"spot": series(START, [45])}


@pytest.mark.parametrize(
    ("reader", "content", "message"),
    [
        (read_prices, f"time,spot (€/100 kWh)\n{T0},4.5", "--unit"),
        (read_inflow, "date,lake (MWh)\n2027-01-31,9\n2027-02-28,9", "give it in MW"),
        (read_inflow, f"date,lake (MWh)\n{DAY},9\n2027-03-11,9\n2027-03-22,9", "give it in MW"),
        (read_inflow, f"week ending,lake\n{DAY},9\n2027-03-08,9", "the date on which each starts"),
        (read_inflow, f"# Flow, cubic metres per second\ntime,lake\n{T0},4", "cubic metres"),
        (read_inflow, f"time,lake,unit\n{T0},4,m³/s", "m3/s"),
        (read_inflow, f"time,lake l/s\n{T0},4", "l/s"),
        (read_inflow, f"time,lake (mm)\n{T0},4", "mm"),
        (read_inflow, f"time,lake\n{T0},4\n\nAll values in cfs", "cfs"),
        (read_limits, f"time,wind\n{T0},4\n\nwind: speed at the hub (m/s)", "m/s"),
        (read_limits, f"Capacity out of service\ntime,coal\n{T0},40", "what is available"),
        (read_limits, f"time,wind\n{T0},40\n{T1},-5", "line 3: wind: '-5' is not an amount"),
        (read_prices, f"{DAY} and 2027-03-02\nhour,spot\n0,41\n1,42", "several dates"),
        (read_prices, f"Created {DAY}\nhour,spot\n0,41\n1,42", "no row with a date"),
    ],
)
def test_what_would_be_misread_is_refused(reader, content, message):
    with pytest.raises(InputError, match=message):
        read(reader, content)


@pytest.mark.parametrize("heading", ["Planned outages", "MW offline", "Not available", "Min MW"])
def test_a_series_of_what_is_out_is_not_one_of_caps(heading):
    with pytest.raises(InputError, match="a series gives what is available"):
        caps(f"time,{heading}\n{T0},30", columns=("2",))


@pytest.mark.parametrize(
    "content",
    [
        f"time,P\n{T0},3000000\n{T1},0\n\nP: power of the farm (W)",
        f"time,P\n{T0},3000\n{T1},0\nAll values are in kW",
        f"Output in watts\ntime,P\n{T0},3000000\n{T1},0",
        f"Means of 15 min MW readings\ntime,Output 60-min\n{T0},3\n{T1},0",
        f"Outage report\ntime,Available after outages\n{T0},3\n{T1},0",
        f"Watts Hill, system loss 10%\ntime,P\n{T0},3\n{T1},-0.4",
        f"site,time,P\n4s,16d,8n\nA,{T0},3\nA,{T1},0",
    ],
)
def test_caps_with_notes_around_them(content):
    assert caps(content) == {"00:00": 3, "01:00": 0}


def test_a_listed_limit_just_below_zero_is_zero():
    limits, _ = read(read_limits, f"unit,start,max_mw\nwind,{T0},-0.3")
    assert [row.max_mw for row in limits.members] == [0]


@pytest.mark.parametrize(
    ("header", "rows", "first"),
    [
        ("time,Settlement period", ("01-05 08:30,17", "01-05 09:00,18"), "08:00"),
        ("time,Settlement period", ("01-05 08:30,18", "01-05 09:00,19"), "08:30"),
        ("time utc,Settlement period", ("07-05 08:30,19", "07-05 09:00,20"), "08:00"),
        ("time utc,Hour ending", ("07-05 08:00,9", "07-05 09:00,10"), "07:00"),
        ("time utc,Hour ending", ("07-05 08:00,10", "07-05 09:00,11"), "08:00"),
        ("time,Settlement period", ("01-05 08:30,17.0", "01-05 09:00,18.0"), "08:00"),
        ("time,Hour", ("01-05 08:00,8", "01-05 09:00,9"), "08:00"),
    ],
)
def test_a_period_beside_a_time_shows_which_end_it_marks(header, rows, first):
    content = "\n".join([f"{header},MW", *(f"2027-{row},7" for row in rows)])
    assert min(caps(content, columns=("MW",), timezone="Europe/London")) == first


def test_periods_that_may_count_from_zero_need_the_flag():
    with pytest.raises(InputError, match="--stamp"):
        caps(f"time,interval,MW\n{DAY} 08:30,17,5\n{DAY} 09:00,18,6", columns=("MW",))


@pytest.mark.parametrize(
    "content",
    [
        f"time,price,is_latest\n{T0},39,N\n{T0},41,Y\n{T1},42,Y",
        f"time,price,Superseded\n{T0},41,false\n{T0},39,true\n{T1},42,false",
        "Prices for 1 March 2027\nPublished 28 February 2027\nHour ending,Price\n1,41\n2,42",
        f"Delivery day,{DAY}\nTime,Price\n00:00,41\n01:00,42\nSource: the exchange",
        f"{DAY}\nTime zone,UTC\nHour ending,Price\n,EUR/MWh\n1,41\n2,42",
        "PRICES;\n2027;03;01;0;41;\n2027;03;01;1;42;\n*",
        f"Report,{DAY},7\nMade,2027-02-28,3\nnode,2,time,price\nA,2,{T0},41\nA,2,{T1},42",
        f"C,X,{DAY},1\nI,A,LOAD,2,TIME,MW\nD,A,LOAD,2,{T0},9\n"
        f"I,A,COST,4,TIME,PRICE\nD,A,COST,4,{T0},41\nD,A,COST,4,{T1},42\nC,END,6",
    ],
)
def test_layouts_of_markets(content):
    columns = ("5",) if content.startswith("PRICES") else ("price",)
    found = read(read_prices, content, name="spot", columns=columns)
    assert found == {"spot": series(START, [41, 42])}


def test_each_table_takes_the_date_of_its_own_title():
    content = f"{DAY}\nTime,spot\n23:00,41\n\n2027-03-02\nTime,spot\n00:00,42"
    assert read(read_prices, content) == {"spot": series(f"{DAY}T23:00", [41, 42])}


@pytest.mark.parametrize(
    "content",
    [
        "Month,gas\nMarch 2027,4\nFebruary 2027,5",
        "period,gas\n2027-03,4\n2027-02,5",
        "period,gas\n2027M03,4\n2027M02,5",
        "period,gas\n202703,4\n202702,5",
        "Month,gas\n3/2027,4\n2/2027,5",
        "Month,gas\nMar-27,4\nFeb-27,5",
        "Year,Month,gas\n2027,3,4\n2027,2,5",
    ],
)
def test_a_monthly_price_starts_on_the_first(content):
    firsts = (datetime.fromisoformat(f"2027-0{month}-01T00:00Z") for month in (3, 2))
    assert read(read_prices, content) == {"gas": dict(zip(firsts, (4, 5), strict=True))}


@pytest.mark.parametrize(
    ("column", "advice"),
    [
        (("state", "draft", "final"), "--where 'state=draft' or --where 'state=final'"),
        (("revision", "1", "2"), "keep only the newest row for each time"),
    ],
)
def test_advice_on_two_values_does_not_favour_the_older(column, advice):
    heading, old, new = column
    content = f"time,price,{heading}\n{T0},39,{old}\n{T0},41,{new}"
    with pytest.raises(InputError, match=advice):
        read(read_prices, content, name="spot", columns=("price",))
