"""Three days of demand as ten system operators lay it out. Every figure is made up."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.support.commands import dispatchd
from tests.support.reading import saved

pytestmark = pytest.mark.usefixtures("quick_commands")

HOUR = timedelta(hours=1)


@dataclass
class Layout:
    zone: str
    first_day: str
    header: str
    row: Callable  # of an interval's local start, and its MW
    flags: list  # each with its value, if it has one
    minutes: int = 60
    newline: str = "\n"
    days_run_backwards: bool = False

    def demand_mw(self):
        """By each interval's start in UTC."""
        midnight = datetime.fromisoformat(self.first_day).replace(tzinfo=ZoneInfo(self.zone))
        first = midnight.astimezone(UTC)
        length = timedelta(minutes=self.minutes)
        count = ((midnight + timedelta(days=3)).astimezone(UTC) - first) // length
        return {first + k * length: 21000.25 + 37 * (k * k % 101) for k in range(count)}

    def content(self):
        zone = ZoneInfo(self.zone)
        rows = [(start.astimezone(zone), mw) for start, mw in self.demand_mw().items()]
        if self.days_run_backwards:
            rows.sort(key=lambda row: row[0].date(), reverse=True)
        return self.newline.join([self.header, *itertools.starmap(self.row, rows), ""])


def us_date(at):
    return f"{at.month}/{at.day}/{at.year}"


def us_time(at):
    return f"{us_date(at)} {at.hour % 12 or 12}:00:00 {'AM' if at.hour < 12 else 'PM'}"


def german(mw):
    return f"{mw:,.2f}".translate(str.maketrans(",.", ".,"))


def entsoe(start, mw):
    return f'"{start:%d.%m.%Y %H:%M} - {start + HOUR:%d.%m.%Y %H:%M}","{mw}","{mw + 90}"'


def eia(start, mw):
    end = start + HOUR
    half = "a.m." if end.hour < 12 else "p.m."
    return f'CAL,"{us_date(end)} {end.hour % 12 or 12} {half} {end:%Z}",{mw}'


def pjm(start, mw):
    return f"{us_time(start.astimezone(UTC))},{us_time(start)},RTO,RTO,{mw},False"


def ercot(start, mw):
    """Hours end from 01:00 to 24:00, and it is the second of a repeated hour that says DST."""
    end = f"{start:%m/%d/%Y} {start.hour + 1:02}:00{' DST' if start.fold else ''}"
    return f'{end},"{mw - 700:,.2f}",700.00,"{mw:,.2f}"'


def aemo(start, mw):
    end = start + timedelta(minutes=5)
    return f"NSW1,{us_date(end)} {end.hour}:{end:%M},{mw},{mw / 200:.2f},TRADE"


def neso(start, mw):
    """A period counts the half hours that have passed since local midnight."""
    period = 1 + round(start.timestamp() - start.replace(hour=0, minute=0).timestamp()) // 1800
    return f"{start:%d-%b-%Y},{period},{mw},{mw + 800},{mw - 2000}".upper()


def smard(start, mw):
    """The end of the hour before the clocks go forward has the wrong date."""
    end = start + HOUR - timedelta(days=(start.day, start.hour) == (28, 1))
    return f"{start:%d.%m.%Y %H:%M};{end:%d.%m.%Y %H:%M};{german(mw)};{german(mw - 9000)}"


def flags(zone, stamp, column, *time_columns, month_first=False):
    given = [("--timezone", zone), ("--stamp", stamp), ("--column", column)]
    given += [("--time-column", name) for name in time_columns]
    return [*given, ("--month-first",)] if month_first else given


FORECAST = "Day-ahead Total Load Forecast [MW] - BZN|CH"
NETZLAST = "Gesamt (Netzlast) [MWh] Berechnete Auflösungen"
LAYOUTS = {
    "ENTSO-E": Layout(
        "Europe/Zurich",
        "2027-10-30",
        f'"Time (CET/CEST)","{FORECAST}","Actual Total Load [MW] - BZN|CH"',
        entsoe,
        flags("Europe/Zurich", "start", FORECAST, "Time (CET/CEST)"),
    ),
    "EIA-930": Layout(
        "America/Los_Angeles",
        "2027-04-08",
        '\ufeff"Region Code","Timestamp (Hour Ending)","Total CAL Demand (MWh)"',
        eia,
        flags(
            "America/Los_Angeles",
            "end",
            "Total CAL Demand (MWh)",
            "Timestamp (Hour Ending)",
            month_first=True,
        ),
    ),
    "PJM Data Miner": Layout(
        "America/New_York",
        "2027-11-06",
        "datetime_beginning_utc,datetime_beginning_ept,zone,load_area,mw,is_verified",
        pjm,
        flags("UTC", "start", "mw", "datetime_beginning_utc", month_first=True),
        newline="\r\n",
    ),
    "PJM on Kaggle": Layout(
        "America/New_York",
        "2027-11-06",
        "Datetime,PJME_MW",
        lambda start, mw: f"{start + HOUR:%Y-%m-%d %H:%M:%S},{mw}",
        flags("America/New_York", "end", "PJME_MW", "Datetime"),
        days_run_backwards=True,
    ),
    "ERCOT": Layout(
        "America/Chicago",
        "2027-11-06",
        "\ufeffHour Ending,COAST,NORTH,ERCOT",
        ercot,
        flags("America/Chicago", "end", "ERCOT", "Hour Ending", month_first=True),
        newline="\r\n",
    ),
    "NYISO": Layout(
        "America/New_York",
        "2027-11-22",
        '"Time Stamp","Hud Vl","N.Y.C.","NYISO"',
        lambda start, mw: f'"{start:%m/%d/%Y %H:%M}",900,{mw - 900},{mw}',
        flags("America/New_York", "start", "NYISO", "Time Stamp", month_first=True),
    ),
    "IESO": Layout(
        "Etc/GMT+5",
        "2027-11-06",
        "\\\\Hourly Demand Report,,,\n\\\\Created at 2028-01-31 07:30:00,,,\n\\\\For 2027,,,\n"
        "Date,Hour,Market Demand,Ontario Demand",
        lambda start, mw: f"{start:%Y-%m-%d},{start.hour + 1},{mw + 2000},{mw}",
        flags("Etc/GMT+5", "end", "Ontario Demand", "Date", "Hour"),
    ),
    "AEMO": Layout(
        "Etc/GMT-10",
        "2027-09-12",
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE",
        aemo,
        flags("Etc/GMT-10", "end", "TOTALDEMAND", "SETTLEMENTDATE", month_first=True),
        minutes=5,
    ),
    "NESO": Layout(
        "Europe/London",
        "2027-10-30",
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,TSD,ENGLAND_WALES_DEMAND",
        neso,
        flags("Europe/London", "start", "ND", "SETTLEMENT_DATE", "SETTLEMENT_PERIOD"),
        minutes=30,
    ),
    "SMARD": Layout(
        "Europe/Berlin",
        "2027-03-27",
        f"\ufeffDatum von;Datum bis;{NETZLAST};Residuallast [MWh] Berechnete Auflösungen",
        smard,
        flags("Europe/Berlin", "start", NETZLAST, "Datum von"),
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_an_operators_file_is_right_with_its_flags_and_never_silently_wrong(layout, monkeypatch):
    monkeypatch.setenv("DISPATCHD_SCHEDULE__INTERVAL_MINUTES", str(layout.minutes))
    path = saved(layout.content().encode())

    def read(without=()):
        words = [word for flag in layout.flags if flag[0] not in without for word in flag]
        return dispatchd("forecast", "import", path, "--dry-run", *words)

    right = read()
    expected = [f"{start:%Y-%m-%dT%H:%M:%SZ},{mw}" for start, mw in layout.demand_mw().items()]
    assert right.out.split()[1:] == expected, right.err
    names = sorted({flag[0] for flag in layout.flags})
    for left_out in [names, *([name] for name in names)]:
        ran = read(without=left_out)
        asks_for_it = ran.status == 2 and any(name in ran.err for name in left_out)
        assert ran.out == right.out or asks_for_it, (left_out, ran.err)
