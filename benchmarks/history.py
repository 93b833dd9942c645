"""Whether `history` and a day's page slow down as five-minute history piles up.

python -m benchmarks.history [--years 10] [--units 3] [sqlite] [postgresql] [mariadb]

The servers are those of the tests' variables. Whatever it fills is dropped again.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, date, timedelta
from pathlib import Path

from benchmarks.filling import PER_DAY, STEP, fill
from benchmarks.report import hardware, row, table
from scheduler.domain.calendar.times import ceil_to, midnight, system_clock
from scheduler.store.engine.database import Database
from tests.support import databases
from tests.support.commands import eventually
from tests.support.site import Site, get

_TRIES = 9


@contextmanager
def _site(kind: str, units: int, yesterday: date, days: int) -> Iterator[Site]:
    with (
        tempfile.TemporaryDirectory() as folder,
        databases.empty(kind, folder) as url,
        Site(Path(folder), url, solver={"time_limit_seconds": 0.05}) as site,
    ):
        site.configure(schedule={"interval_minutes": 5}, day_ahead={"enabled": False})
        start = midnight(yesterday - timedelta(days=days - 1), UTC)
        with Database(url, in_bulk=True) as database:
            fill(database, units, start, ceil_to(system_clock(), STEP))
        yield site


def _compare(title: str, *works: Callable[[], None]) -> None:
    """By turns, so that whatever else the machine does bears on both alike."""
    seconds: list[list[float]] = [[] for _ in works]
    for _ in range(_TRIES):
        for own, work in zip(seconds, works, strict=True):
            began = time.perf_counter()
            work()
            own.append(time.perf_counter() - began)
    short, long = map(statistics.median, seconds)
    row(title, f"{1000 * short:,.0f} ms", f"{1000 * long:,.0f} ms", f"{long / short:.2f}")


def _history(site: Site, day: date) -> Callable[[], None]:
    """In this process: the start of Python would hide a difference."""

    def work() -> None:
        flags = "--from", day, "--to", day + timedelta(days=1)
        assert site.run("history", "--json", *flags).json["committed_intervals"] == PER_DAY

    return work


def _page(url: str, day: date) -> Callable[[], None]:
    def work() -> None:
        status, _ = get(f"{url}/days/{day}")
        assert status == 200, status

    return work


def measure(kind: str, units: int, years: float) -> None:
    day = system_clock().date() - timedelta(days=1)
    with ExitStack() as stack:
        lengths = max(round(365.25 * years), 1), 1
        long, short = (stack.enter_context(_site(kind, units, day, days)) for days in lengths)
        _compare(f"{kind}: `history`", _history(short, day), _history(long, day))
        middle = day - timedelta(days=lengths[0] // 2)
        _compare(f"{kind}: `history`, mid-way", _history(short, day), _history(long, middle))
        daemons = [stack.enter_context(site.daemon()) for site in (short, long)]
        for daemon in daemons:
            eventually(lambda own=daemon: own.events("run_published"), seconds=300)
        _compare(f"{kind}: a day's page", *(_page(daemon.url, day) for daemon in daemons))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("databases", nargs="*", default=["sqlite"])
    parser.add_argument("--years", type=float, default=10)
    parser.add_argument("--units", type=int, default=3)
    asked = parser.parse_args()
    print(hardware())
    table(f"{asked.units:,} units", ["Measure", "One day", f"{asked.years:g} years", "Ratio"])
    for name in asked.databases:
        measure(name, asked.units, asked.years)
