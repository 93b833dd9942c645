"""Writes a release's fixtures: a database of each kind, with a row in every table and view.

python -m tests.support.release 0.2
"""

import re
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import chdir, closing
from pathlib import Path

import sqlalchemy as sa

from tests.support import databases
from tests.support.fleets import unit
from tests.support.paths import ROOT
from tests.support.site import Site, hour
from tests.support.small_systems import triangle
from tests.support.storage import GRID, battery, prices, read_level, series
from tests.support.triangle import take_out

# What a dump that is not compact begins with. Strict mode would refuse the generated columns.
_MARIADB_HEADER = "SET NAMES utf8mb4, FOREIGN_KEY_CHECKS = 0, SQL_MODE = 'NO_AUTO_VALUE_ON_ZERO';\n"


def fill(site):
    """Fleet `main` has plain units and a Q-table, and `system` has all else. 15:00 comes next."""

    def run(hours, *words):
        ran = site.run(*words, "--now", hour(hours).isoformat())
        assert ran.status in (0, 3), ran.err

    site.configure(schedule={"horizon_hours": 4})
    site.load(unit("coal", 100, 400, 10, ramp=80), unit("gås", 0, 200, 50))
    site.forecast(*[300] * 32, 900, *[320] * 3, start=hour(12))  # the day ahead is short
    site.limit("gås", hour(16), hour(17), max_mw=150)
    assert site.run("train", "--step", 20).status == 0
    run(13.9, "run", "--once")
    site.configure(fleet={"name": "system"}, day_ahead={"enabled": False})
    site.load(
        unit("cheap", 20, 300, 1, bus="west", fuel_price="fuel", co2_t_per_mwh=0.9, ramp=100),
        unit("dear", 10, 300, 30, bus="north", switchable=True, initial_mw=0, group="peakers"),
        storage=[battery(bus="city")],
        ties=[GRID | {"bus": "north"}],
        prices={"spot": 40, "fuel": 10},
        network=triangle()["network"],
    )
    site.forecast(*[150] * 8, start=hour(12))
    prices(site, 20, 60, 90, start=hour(12))
    series(site, "inflow_forecast", [1], start=hour(12), unit="battery")
    series(site, "bus_demand_forecast", [10] * 8, start=hour(12), bus="west")
    take_out(site, "north-city", hour(17), max_mw=90)
    site.limit("nobody", hour(12), max_mw=0)
    run(12.9, "run", "--once")
    site.measure("cheap", hour(13.85), 70)
    read_level(site, hour(13.85), 3)
    run(13.9, "outage", "grid", "--from", "16:00", "--reason", "the cable's joint <b>")
    run(13.9, "pin", "dear", 40, "--from", "15:00", "--to", "17:00")
    run(13.9, "run", "--once")
    run(13.95, "withdraw", "--from", "now")
    run(13.96, "run", "--once")


def _dump(kind, url):
    url = sa.make_url(url)
    if kind == "postgresql":
        command = ["pg_dump", "--inserts", "--no-owner", "--no-privileges", str(url)]
    else:
        where = [f"--host={url.host}", f"--port={url.port}", f"--user={url.username}"]
        command = ["mariadb-dump", "--compact", "--hex-blob", *where, url.database]
    text = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    text = re.sub(r"(?m)^(--.*|\\.*|/\*M!999999.*|/\*!50013 DEFINER.*|)\n", "", text)
    return text if kind == "postgresql" else _MARIADB_HEADER + text


def main(release):
    for kind in ("sqlite", "postgresql", "mariadb"):
        path = ROOT / "tests/fixtures" / f"release-{release}.{kind}"
        with (
            tempfile.TemporaryDirectory() as folder,
            chdir(folder),
            databases.empty(kind, folder) as url,
            Site(Path(folder), url) as site,
        ):
            fill(site)
            if kind == "sqlite":
                with closing(sqlite3.connect(sa.make_url(url).database)) as connection:
                    connection.executescript(
                        "PRAGMA journal_mode = DELETE; PRAGMA page_size = 1024"
                    )
                    connection.execute("VACUUM INTO ?", [str(path)])
            else:
                with Path(f"{path}.sql").open("x", encoding="utf-8") as file:
                    file.write(f"-- Written by release {release}.\n{_dump(kind, url)}")


if __name__ == "__main__":
    main(sys.argv[1])
