"""How soon a live daemon, at its default settings, answers an operator's outage or pin.

python -m benchmarks.operating [sqlite] [postgresql] [mariadb]
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.pages import cases, load
from benchmarks.report import hardware, row, table
from scheduler.domain.fleet.fleet import Case
from scheduler.files.cases import read_case
from tests.support import databases
from tests.support.commands import PROGRAM, eventually
from tests.support.site import START, Site, hour

_ACTIONS = 6
_NOW_HOURS = 18.4  # near the peak, with an interval under way


def _wait(site: Site, *words: object) -> float:
    """Seconds from when an action can be read until its revision can."""
    known = set(site.column("SELECT id FROM operator_action"))
    command = [PROGRAM, *map(str, words), "--now", hour(_NOW_HOURS).isoformat()]
    with subprocess.Popen([*command, "--config", site.config], stdout=subprocess.DEVNULL):
        (action,) = eventually(lambda: set(site.column("SELECT id FROM operator_action")) - known)
        began = time.perf_counter()
        query = "SELECT id FROM dispatch_run WHERE last_action_id = :id AND committed_intervals > 0"
        eventually(lambda: site.sql(query, id=action))
        return time.perf_counter() - began


def _waits(site: Site, case: Case) -> list[float]:
    """Each action comes while the answer to the last is being refined, if that takes so long."""
    site.settings["solver"] = {}
    site.configure(day_ahead={"enabled": False})
    site.configure(schedule={"interval_minutes": case.interval_minutes})
    load(site, case, START)
    site.set_clock(_NOW_HOURS)
    waits, left = [], list(case.units)
    with site.daemon() as daemon:
        eventually(lambda: any(e["method"] == "auto" for e in daemon.events("run_published")), 300)
        for k in range(_ACTIONS):
            time.sleep(1.5 + 0.13 * k)  # at another point between two polls each time
            now_mw = {name: own[-1] for name, own in site.setpoints().items()}
            left.remove(unit := max(left, key=lambda own: now_mw[own.name]))
            if now_mw[unit.name] > 0:
                pin_mw = unit.min_mw if now_mw[unit.name] > unit.min_mw else unit.max_mw
                words = ["outage", unit.name] if k % 2 else ["pin", unit.name, pin_mw]
                waits.append(_wait(site, *words))
    return waits


if __name__ == "__main__":
    fleets = {"day-100": read_case("day-100"), **cases()}
    print(hardware())
    table("From an action to its revision: median, worst", ["Database", *fleets])
    for kind in sys.argv[1:] or databases.DRIVERS:
        cells = []
        for case in fleets.values():
            with (
                tempfile.TemporaryDirectory() as folder,
                databases.empty(kind, folder) as url,
                Site(Path(folder), url, solver={"time_limit_seconds": 0.05}) as site,
            ):
                waits = _waits(site, case)
            cells.append(f"{statistics.median(waits):.2f} s, {max(waits):.2f} s")
        row(kind, *cells)
