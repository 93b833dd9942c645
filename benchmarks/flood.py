"""A cycle, the answer to an outage, and the probes, with and without a flood of requests.

python -m benchmarks.flood [CLIENTS]

The clients run in another process on this host, so their own work counts against dispatch.
"""

import multiprocessing
import queue
import statistics
import sys
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from itertools import cycle
from typing import Any

from benchmarks.report import hardware, row, table
from benchmarks.service import HOUR, NOW, site
from scheduler.cycles.dispatcher import Published
from scheduler.daemon.service import Daemon
from scheduler.domain.records.inputs import RunKind
from scheduler.files.cases import read_case
from scheduler.monitoring.logs import configure_logs
from scheduler.settings import LogSettings
from scheduler.store.schema import tables
from solvers.pipeline.warmup import warm_up
from solvers.problem.options import Method, Options

_CASE, _ROUNDS, _SETTLE_SECONDS = "day-100", 8, 1.5
_FLOODS = {
    "no requests": (),
    "pages and JSON": ("/", "/api/v1/schedule", "/api/v1/runs", "/api/v1/limits"),
    "metrics and health": ("/metrics", "/healthz"),
}


def _ask(connection: HTTPConnection, path: str) -> int:
    connection.request("GET", path)
    response = connection.getresponse()
    response.read()
    return response.status


def _ask_without_pause(address: str, paths: Sequence[str], clients: int, pipe: Any) -> None:
    statuses: Counter[int] = Counter()

    def client(path: str) -> None:
        connection = HTTPConnection(address)
        while True:
            statuses[_ask(connection, path)] += 1

    for _, path in zip(range(clients), cycle(paths)):
        threading.Thread(target=client, args=[path], daemon=True).start()
    pipe.send(None)
    pipe.recv()
    pipe.send(Counter(statuses))


@contextmanager
def _flood(address: str, paths: Sequence[str], clients: int, seen: Counter[int]) -> Iterator[None]:
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["benchmarks.service"])
    ours, theirs = context.Pipe()
    process = context.Process(target=_ask_without_pause, args=(address, paths, clients, theirs))
    process.start()
    try:
        ours.recv()
        yield
        ours.send(None)
        seen.update(ours.recv())
    finally:
        process.kill()
        process.join()


def _seconds_until(published: queue.SimpleQueue[Published], kind: RunKind, commits: bool) -> float:
    began = time.perf_counter()
    while ((job := published.get(timeout=120).job).kind, job.commits > 0) != (kind, commits):
        continue
    return time.perf_counter() - began


def _probe_seconds(address: str, path: str) -> float:
    began = time.perf_counter()
    with closing(HTTPConnection(address)) as connection:
        _ask(connection, path)
    return time.perf_counter() - began


def main(clients: int) -> None:
    """The floods take turns, so that each meets much the same hours of the day."""
    now, published, units = [NOW], queue.SimpleQueue[Published](), read_case(_CASE).unit_names
    spent: defaultdict[tuple[str, str], list[float]] = defaultdict(list)
    seen: defaultdict[str, Counter[int]] = defaultdict(Counter)
    sections = {"solver": {"max_rounds": 20}, "day_ahead": {"enabled": False}}
    with (
        site(_CASE, range(120), **sections) as (database, settings, _),
        Daemon(database, settings, lambda: now[0], published.put) as daemon,
    ):
        address = daemon.server.url.removeprefix("http://")
        _seconds_until(published, RunKind.ROLLING, commits=True)
        for name in [*_FLOODS] * _ROUNDS:
            with _flood(address, _FLOODS[name], clients, seen[name]):
                time.sleep(_SETTLE_SECONDS)
                now[0] += HOUR
                spent["A cycle", name].append(_seconds_until(published, RunKind.ROLLING, True))
                time.sleep(_SETTLE_SECONDS)
                trip = {"unit": units[0], "starts_at": now[0], "ends_at": now[0] + HOUR}
                with database.writing() as connection:
                    connection.execute(
                        tables.availability.insert(), trip | {"fleet": "main", "max_mw": 0.0}
                    )
                answer = _seconds_until(published, RunKind.FAST, commits=True)
                spent["From an outage to its revision", name].append(answer)
                _seconds_until(published, RunKind.ROLLING, commits=False)
                for path in ("/healthz", "/metrics"):
                    spent[f"`{path}`", name].append(_probe_seconds(address, path))
            units = [*units[10:], *units[:10]]
    table(f"100 units and {clients} clients: medians", ["Measure", *_FLOODS])
    for measure in dict.fromkeys(measure for measure, _ in spent):
        quiet, *flooded = (statistics.median(spent[measure, name]) for name in _FLOODS)
        cells = (f"{1000 * own:.0f} ms ({own / quiet:.2f} times)" for own in flooded)
        row(measure, f"{1000 * quiet:.0f} ms", *cells)
    row("Requests answered, refused", *(f"{own[200]:,}, {own[503]:,}" for own in seen.values()))
    assert all(seen[name][200] for name, paths in _FLOODS.items() if paths), "none was answered"


if __name__ == "__main__":
    configure_logs(LogSettings(level="error"))
    warm_up(Options(), Options(Method.QTABLE))
    print(hardware())
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
