"""How soon a live daemon, at its default settings, answers an operator's outage or pin.

python -m benchmarks.operating [sqlite] [postgresql] [mariadb]
"""

import json
import statistics
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from benchmarks.report import hardware, row, table
from scheduler.domain.times import floor_to
from scheduler.files.cases import read_case
from tests.support import databases
from tests.support.commands import eventually, in_new_process
from tests.support.site import Site

_HOUR = timedelta(hours=1)
_CASES = ("day-100", "starts-10", "island")


def _waits(site: Site, name: str) -> list[float]:
    """Seconds from each command's end to the revision, while the last answer is being refined."""
    case = read_case(name)
    site.settings["solver"] = {}
    site.configure(day_ahead={"enabled": False})
    assert site.run("fleet", "load", name).status == 0
    site.forecast(*(case.demand_mw * 2), start=floor_to(datetime.now(UTC), _HOUR))
    waits = []
    with site.daemon() as daemon:
        eventually(lambda: any(e["method"] == "auto" for e in daemon.events("run_published")), 300)
        for k in range(6):
            time.sleep(1.5 + 0.13 * k)  # at another point between two polls each time
            now_mw = {name: own[0] for name, own in site.setpoints().items()}
            unit = max(case.units, key=lambda own: now_mw[own.name] - own.min_mw)
            words = ["outage", unit.name] if k % 2 else ["pin", unit.name, unit.min_mw]
            ran = in_new_process(*words, "--json", "--config", site.config)
            began, action_id = time.perf_counter(), json.loads(ran.out)["action_id"]
            query = "SELECT id FROM dispatch_run WHERE last_action_id = :id"
            eventually(lambda: site.sql(f"{query} AND committed_intervals > 0", id=action_id))  # noqa: B023
            waits.append(time.perf_counter() - began)
    return waits


if __name__ == "__main__":
    print(hardware())
    table("From a command to its revision: median, worst", ["Database", *_CASES])
    for kind in sys.argv[1:] or databases.DRIVERS:
        cells = []
        for name in _CASES:
            with (
                tempfile.TemporaryDirectory() as folder,
                databases.empty(kind, folder) as url,
                Site(Path(folder), url) as site,
            ):
                waits = _waits(site, name)
            cells.append(f"{statistics.median(waits):.2f} s, {max(waits):.2f} s")
        row(kind, *cells)
