"""Overhead, memory and reaction times of the service, on SQLite.

python -m benchmarks.service [overhead] [memory] [reaction] [takeover] [imports] [growth]
"""

import json
import math
import queue
import signal
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from benchmarks.report import hardware, row, table
from scheduler.cycles.dispatcher import Dispatcher, Published
from scheduler.cycles.lease import for_command
from scheduler.cycles.reading.forecasts import ForecastSource
from scheduler.daemon.service import Daemon
from scheduler.domain.calendar.times import floor_to, iso
from scheduler.files.cases import read_case
from scheduler.monitoring.logs import configure_logs
from scheduler.settings import LogSettings, Settings
from scheduler.store.engine.database import Database
from scheduler.store.inputs.feeds import write_forecast
from scheduler.store.inputs.fleets import save_fleet
from scheduler.store.schema import tables
from scheduler.store.schema.versions import upgrade
from solvers.pipeline.warmup import warm_up
from solvers.problem.options import Method, Options

HOUR = timedelta(hours=1)
NOW = floor_to(datetime.now(UTC), HOUR)
_PROGRAM = [sys.executable, "-m", "scheduler"]


@contextmanager
def site(name: str, hours: range, **sections: Any) -> Iterator[tuple[Database, Settings, Path]]:
    case = read_case(name)
    with (
        tempfile.TemporaryDirectory() as folder,
        Database(url := f"sqlite:///{folder}/dispatchd.db") as database,
    ):
        upgrade(database)
        with database.writing() as connection:
            save_fleet(connection, "main", case)
            write_forecast(
                connection, "main", {NOW + k * HOUR: case.demand_mw[k % 24] for k in hours}
            )
        (Path(folder) / "config.toml").write_text(
            "[http]\nport = 0\n[day_ahead]\nenabled = false\n"
        )
        sections |= {"http": {"port": 0}, "database": {"url": url}}
        yield database, Settings.model_validate(sections), Path(folder)


def _store_a_year(database: Database, units: list[str]) -> None:
    """The commitments and run records of a year, as they stand after pruning."""
    with database.writing() as connection:
        for k in range(1, 8761):
            at = NOW - (8761 - k) * HOUR
            times = dict.fromkeys(("started_at", "horizon_start"), at)
            words = {"fleet": "main", "kind": "rolling", "status": "feasible", "method": "auto"}
            counts = {"interval_minutes": 60, "committed_intervals": 1, "missed_intervals": 0}
            connection.execute(tables.run.insert(), {"id": k, **times, **words, **counts})
            amounts = {
                c.name: 0.0 for c in tables.interval_result.c if isinstance(c.type, sa.Double)
            }
            key = {"run_id": k, "interval_start": at}
            connection.execute(
                tables.interval_result.insert(), amounts | key | {"demand_source": "forecast"}
            )
            own = key | {
                "fleet": "main",
                "revision": 0,
                "setpoint_mw": 60.0,
                "source": "commitment",
            }
            for target in (tables.commitment, tables.ramp_origin):
                shared = {name: value for name, value in own.items() if name in target.c}
                connection.execute(target.insert(), [shared | {"unit": unit} for unit in units])


def overhead() -> None:
    for label, past in (("no history", 0), ("a year of history", 8760)):
        with site("day-100", range(-past, 240), solver={"time_limit_seconds": 0.02}) as (
            database,
            settings,
            _,
        ):
            if past:
                _store_a_year(database, read_case("day-100").unit_names)
            with for_command(database, settings) as lease:
                dispatcher, spent = (
                    Dispatcher(database, settings, lease, ForecastSource(settings)),
                    [],
                )
                for now in (NOW + k * HOUR for k in range(200 if past else 30)):
                    began = time.perf_counter()
                    run = dispatcher.commit(now, now, dispatcher.solve_here)
                    dispatcher.prune(now)
                    assert run is not None
                    spent.append(time.perf_counter() - began - run.decision.solution.solve_seconds)
        row(
            f"A cycle less its solve, 100 units, {label}",
            f"{1000 * statistics.median(spent[-25:]):.0f} ms",
        )


def _resident_mb() -> float:
    """Of this process and its children."""
    children = [
        pid
        for path in Path("/proc/self/task").glob("*/children")
        for pid in path.read_text().split()
    ]
    return (
        sum(int(Path(f"/proc/{p}/statm").read_text().split()[1]) for p in ["self", *children])
        * 4096
        / 1e6
    )


def memory() -> None:
    now, published, sizes = [NOW], queue.SimpleQueue[Published](), {}
    with (
        site("day-10", range(2100), solver={"max_rounds": 1}) as (database, settings, _),
        Daemon(database, settings, lambda: now[0], published.put),
    ):
        for cycle in range(1, 2001):
            while not published.get().job.commits:
                continue
            sizes[cycle], now[0] = _resident_mb(), now[0] + HOUR
    growth = sizes[2000] / sizes[100] - 1
    row(
        "Memory of daemon, worker and pages, after 100 and 2,000 cycles",
        f"{sizes[100]:.0f} MB, {sizes[2000]:.0f} MB ({growth:+.1%})",
    )


@contextmanager
def _daemon(folder: Path) -> Iterator[tuple[subprocess.Popen[str], Callable[..., Any]]]:
    """A real daemon at its default settings, and a way to wait for an event in its log."""
    command = [*_PROGRAM, "run", "--config", str(folder / "config.toml")]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        entries = map(json.loads, process.stderr or ())
        try:
            yield process, lambda **keys: next(e for e in entries if keys.items() <= e.items())
        finally:
            process.kill()


def reaction() -> None:
    opener, waits, scrapes = urllib.request.build_opener(urllib.request.ProxyHandler({})), [], []
    with site("day-100", range(48)) as (database, _, folder), _daemon(folder) as (_, wait_for):
        url = wait_for(event="daemon_started")["url"]
        wait_for(event="table_trained")
        for k in range(10):
            with database.writing() as connection:
                write_forecast(connection, "main", {NOW + 5 * HOUR: 16_000.0 + k})
            began = time.perf_counter()
            wait_for(event="run_published", kind="fast")
            waits.append(time.perf_counter() - began)
            for _ in range(20):  # the refined plan is now being solved
                time.sleep(0.07)
                began = time.perf_counter()
                opener.open(f"{url}/metrics").read()
                scrapes.append(1000 * (time.perf_counter() - began))
    row(
        "From a forecast row to a published plan, 100 units: median, worst",
        f"{statistics.median(waits):.2f} s, {max(waits):.2f} s",
    )
    row(
        "`/metrics` during a solve: median, worst",
        f"{statistics.median(scrapes):.0f} ms, {max(scrapes):.0f} ms",
    )


def takeover() -> None:
    with site("day-10", range(48)) as (_, _, folder), _daemon(folder) as (active, wait_for):
        wait_for(event="table_trained")
        with _daemon(folder) as (_, of_standby):
            of_standby(event="worker_started")
            active.send_signal(signal.SIGKILL)  # not reaped, so it does not look dead from here
            began = time.perf_counter()
            of_standby(event="lease_taken")
            row(
                "From the active daemon's death to the standby's lease",
                f"{time.perf_counter() - began:.1f} s",
            )


def imports() -> None:
    for years in (1, 10):
        with site("day-10", range(-1, 0)) as (_, _, folder):
            starts = (NOW + k * timedelta(minutes=5) for k in range(105_120 * years))
            lines = (
                f"{iso(start)},{1500 + 400 * math.sin(k / 46):.2f}\n"
                for k, start in enumerate(starts)
            )
            (folder / "demand.csv").write_text("time,demand\n" + "".join(lines))
            (folder / "config.toml").write_text("[schedule]\ninterval_minutes = 5\n")
            began = time.perf_counter()
            command = [
                *_PROGRAM,
                "forecast",
                "import",
                folder / "demand.csv",
                "--config",
                folder / "config.toml",
            ]
            subprocess.run(command, check=True, capture_output=True)
            row(
                f"Importing {105_120 * years:,} five-minute rows",
                f"{time.perf_counter() - began:.1f} s",
            )


def _store_open_limits(database: Database, units: list[str], days: int) -> None:
    """A cap for each unit and five minutes, up to a day ahead, each issued apart with no end."""
    with database.writing() as connection:
        for day in range(-days, 1) if days else ():
            starts = [NOW + timedelta(days=day, minutes=5 * k) for k in range(288)]
            rows = [
                {"unit": unit, "starts_at": at, "issued_at": at - 25 * HOUR, "max_mw": 500.0 + k}
                for k, at in enumerate(starts)
                for unit in units
            ]
            connection.execute(tables.availability.insert().values(fleet="main"), rows)


def _once_and_trip(days: int) -> tuple[float, float]:
    """Median seconds for `run --once`, and from an outage's row to its revision."""
    units, once, trips = read_case("day-10").unit_names, [], []
    with site("day-10", range(-9, 48)) as (database, _, folder):
        _store_open_limits(database, units, days)
        command = [*_PROGRAM, "run", "--once", "--config", str(folder / "config.toml")]
        for k in range(-4, 1):
            began = time.perf_counter()
            subprocess.run(
                [*command, "--now", iso(NOW + k * HOUR)], capture_output=True, check=True
            )
            once.append(time.perf_counter() - began)
        with _daemon(folder) as (_, wait_for):
            wait_for(event="table_trained")
            for unit in units[-5:]:
                time.sleep(3 + 0.1 * len(trips))  # at another point between two polls each time
                trip = {"fleet": "main", "unit": unit, "starts_at": NOW, "max_mw": 0.0}
                with database.writing() as connection:
                    connection.execute(tables.availability.insert(), trip)
                began = time.perf_counter()
                wait_for(event="run_published", kind="fast")
                trips.append(time.perf_counter() - began)
    return statistics.median(once), statistics.median(trips)


def growth() -> None:
    names = "`run --once`", "From a trip's row to its revision"
    for name, none, year in zip(names, _once_and_trip(0), _once_and_trip(365), strict=True):
        row(
            f"{name}, 10 units: no availability rows, a year of open-ended five-minute ones",
            f"{none:.2f} s, {year:.2f} s ({year / none:.2f} times)",
        )


if __name__ == "__main__":
    parts = {
        part.__name__: part for part in (memory, overhead, reaction, takeover, imports, growth)
    }
    configure_logs(LogSettings(level="error"))
    for options in (Options(), Options(Method.QTABLE)):
        warm_up(options)
    print(hardware())
    table("The service", ["Measure", "Result"])
    for name in sys.argv[1:] or parts:
        parts[name]()
