"""What the pages say, as it is sent and so without JavaScript."""

import gzip
import re
import urllib.request
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from scheduler.cycles.publishing.recording import run_summary
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.inputs import Job, RunKind, RunStatus
from scheduler.files.config import load_settings
from scheduler.store.engine.database import Database
from scheduler.store.runs.publish import insert_run
from scheduler.web.pages.bands import find_bands
from tests.support.fleets import unit
from tests.support.markup import chart_of, rows, series_of, text_of
from tests.support.site import START, get, hour
from tests.support.small_systems import BATTERY
from tests.support.standby import standby


def said(url):
    status, page = get(url)
    return status, text_of(page)


def lacks(page, *texts):
    return [text for text in texts if text not in text_of(page)]


def test_a_day_of_work_as_each_page_tells_it(any_site, forks):
    site = any_site
    site.configure(day_ahead={"enabled": False}, history={"keep_advice_days": 1})
    gas = unit("gas", 20, 100, 50, switchable=True, start_cost=100, initially_off_hours=5)
    site.load(unit("coal", 0, 200), gas, storage=[BATTERY | {"max_charge_mw": 0}])
    site.forecast(100, 250, 330)
    site.forecast(100, 100, 250, start=hour(48))
    for hours in (0, 2, 48, 49):
        site.cycle(hours)
    site.measure("coal", hour(48), 97)
    when = "--now", hour(49.1).isoformat(), "--from", "+3h", "--to", "+5h"
    site.run("pin", "gas", 40, *when, "--reason", "test run")
    with standby(site, 49.5) as url:
        front, gas, day, pruned, run = (
            get(url + path)[1]
            for path in ("/", "/units/gas", "/days/2026-03-01", "/runs/1", "/runs/4")
        )
        unknown = [said(url + p) for p in ("/units/gaz", "/runs/" + "9" * 30, "/days/2026-02-01")]
        assert [get(url + p)[0] for p in ("/runs/x", "/days/2026-02-30", "/days/0001-01-01")] == [
            404
        ] * 3
        missed = said(f"{url}/days/2026-03-02")[1]
    assert "Missed intervals 24" in missed
    assert series_of(front) == {
        "coal": [100, 100, 200],
        "gas": [0, 0, 50],
        "battery": [0, 0, 0],
        "demand": [100, 100, 250],
        "metered": [97, None, None],
    }
    assert lacks(front, "02:00 is due at 01:55, in 25 min", "02:00 gas", "pinned at 40 MW") == []
    assert lacks(gas, "Status off", "Next 50.0 MW", "from 04:06 to 06:06", "test run") == []
    assert lacks(gas, "gas is committed to") == []
    assert rows(day, "units")[:2] == [
        ["coal", "300.0", "3,000", "0"],
        ["gas", "100.0", "5,100", "1"],
    ]
    assert (
        lacks(day, "30 MW short at 02:00", "Unserved 30 MWh", "Missed intervals 22", "3 Mar →")
        == []
    )
    assert series_of(day)["coal"] == [100, None, 200]
    assert [mark["label"] for mark in chart_of(day)["marks"]] == ["30 MW short", "not committed"]
    assert (series_of(pruned)["coal"], lacks(pruned, "has been pruned")) == ([100], [])
    assert (
        series_of(run)["gas"],
        lacks(run, "pruned", "Cost 5,600", "export --run 4 --format case"),
    ) == ([0, 50], ["pruned"])
    assert ["coal", "commitment", "100.00", "100.00"] in rows(run, "origins")
    for (status, text), hint in zip(unknown, ("nearest. gas", "Run 4", "1 March"), strict=True):
        assert (status, hint in text) == (404, True)


def test_an_empty_database_and_the_files_that_pages_need(site, forks):
    with standby(site, 0) as url:
        page = get(url)[1]
        assert lacks(page, "Nothing is committed yet", "fleet load", "standby") == []
        paths = "/units", "/units/coal", "/runs/1", "/days/2026-03-01"
        assert [get(url + path)[0] for path in paths] == [200, 404, 404, 200]
        site.load(unit("coal", 0, 9))
        assert "no setpoint for the running interval" in said(f"{url}/units/coal")[1]

        folder = re.search(r'"(/assets/\w+/)page.css"', page)[1]
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        opener.addheaders = [("Accept-Encoding", "gzip")]
        with opener.open(f"{url}{folder}bokeh.min.js") as script, opener.open(url) as front:
            assert b"Bokeh" in gzip.decompress(script.read())
            assert "immutable" in script.headers["Cache-Control"]
            assert "script-src 'self';" in front.headers["Content-Security-Policy"]
        assert {get(url + p)[0] for p in (f"{folder}..", "/assets/old/page.css")} == {404}


def test_a_failed_run_and_the_day_on_which_clocks_go_back(site, forks):
    site.configure(fleet={"timezone": "Europe/Amsterdam"}, day_ahead={"enabled": False})
    site.load(unit("coal", 0, 200))
    midnight = datetime(2026, 10, 24, 22, tzinfo=UTC)
    site.forecast(*[100] * 25, start=midnight)
    job = Job(RunKind.ROLLING, midnight, midnight, count=1, commits=1)
    with Database(site.url) as database, database.writing() as connection:
        insert_run(connection, run_summary(load_settings(), job, RunStatus.FAILED, "no <b>room"))
    for hours in (2, 3, 24):
        site.cycle(midnight + timedelta(hours=hours))
    with standby(site, (midnight - START) / timedelta(hours=1) + 30) as url:
        day, front = get(f"{url}/days/2026-10-25")[1], get(url)[1]
        assert "It failed, and published nothing no <b>room" in said(f"{url}/runs/1")[1]
    assert [row[0] for row in rows(day, "intervals")[:3]] == ["02:00 CEST", "02:00 CET", "03:00"]
    assert [tick["clock"] for tick in chart_of(day)["ticks"][:3]] == ["02:00", "02:00", "03:00"]
    assert lacks(day, "Forecast 2,500 MWh", "Committed 300 MWh") == []
    assert lacks(front, "Stale. The running interval is not committed", "05:00 CET") == []


@pytest.mark.parametrize(
    ("keys_of", "bands"),
    [
        (lambda k: {"group": f"zone {k % 2}"}, {"zone 0": 30, "zone 1": 30}),
        (lambda k: {"fuel_price": "gas" if k else "oil"}, {"oil": 1, "gas": 59}),
        (lambda k: {"min_mw": 50, "max_mw": 50} if k < 9 else {}, {"G0": 50, "51 others": 51}),
        (lambda k: {}, {"largest 12 units": 12, "smallest 12 units": 12}),
    ],
)
def test_many_units_share_a_few_bands(keys_of, bands):
    units = [unit(f"G{k}", 1, 1) | keys_of(k) for k in range(60)]
    fleet = Fleet.model_validate({"units": units, "prices": {"gas": 1, "oil": 1}})
    mw = np.array([[own.max_mw for own in fleet.units]])
    found = find_bands(fleet, fleet.member_names, mw)
    assert bands.items() <= {band.name: mw[0, band.columns].sum() for band in found}.items()
    assert sorted(k for band in found for k in band.columns) == list(range(60))
    assert len({band.colour for band in found}) == len(found) <= 10
