"""The real daemon on a scratch database, with a clock that jumps an hour after each commitment."""

import queue
import socket
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

import solvers
from scheduler.cycles.dispatcher import Published
from scheduler.daemon.service import Daemon
from scheduler.domain.errors import DispatchError
from scheduler.domain.fleet import Case
from scheduler.domain.times import floor_to, system_clock
from scheduler.files.cases import bundled_case, read_case
from scheduler.monitoring.logs import configure_logs
from scheduler.settings import HttpSettings, Settings
from scheduler.store.database import Database
from scheduler.store.fleets import save_fleet
from scheduler.store.inputs import write_forecast
from scheduler.store.versions import upgrade
from solvers.problem.options import Method, Options

_HOUR = timedelta(hours=1)
_SECONDS_AN_HOUR = 0.75  # slow enough to read, and to look at the metrics
_SECONDS_WHILE_COMPILING = 3.0  # so that most of the day is left for the compiled solver
_PATIENCE_SECONDS = 120
_COMPILING = """\
The solver is being compiled in the background, this once. Until it is ready, hours are
committed from the linear programme (LP): verified, but not yet the cheapest.
"""


@dataclass
class _SteppedClock:
    now: datetime

    def __call__(self) -> datetime:
        return self.now


def run_demo(hours: int, is_stopped: Callable[[], bool]) -> None:
    case = read_case(bundled_case("day-10"))
    clock = _SteppedClock(floor_to(system_clock(), timedelta(days=1)))
    settings = Settings.model_validate(
        {
            "http": {"port": _free_port()},
            "solver": {"time_limit_seconds": 0.5},
            "log": {"level": "error"},
        }
    )
    configure_logs(settings.log)
    published: queue.SimpleQueue[Published] = queue.SimpleQueue()
    with (
        tempfile.TemporaryDirectory() as folder,
        Database(f"sqlite:///{folder}/demo.db") as database,
    ):
        _fill(database, settings, case, clock.now, hours)
        if not solvers.is_compiled(settings.solver.options, Options(Method.QTABLE)):
            print(_COMPILING)
        with Daemon(database, settings, clock, published.put) as daemon:
            print(f"Metrics, while this runs: {daemon.server.url}/metrics\n")
            names = "".join(f"{name:>5}" for name in case.unit_names)
            print(f"UTC   demand{names}    cost  status", flush=True)
            costs: list[float] = []
            while len(costs) < hours and not is_stopped():
                began = time.monotonic()
                run = _next_commitment(published)
                costs.append(run.decision.solution.verdict.interval_cost[0])
                print(_line(run), flush=True)
                pace = _SECONDS_WHILE_COMPILING if _is_from_programme(run) else _SECONDS_AN_HOUR
                if len(costs) < hours:
                    time.sleep(max(pace - (time.monotonic() - began), 0))
                    clock.now = run.job.start + _HOUR - settings.schedule.lead
    print(f"\nCommitted {len(costs)} verified hours, at a fuel cost of {sum(costs):,.0f}.")


def _free_port() -> int:
    """The usual port, or 0 (any) if it is taken."""
    usual = HttpSettings()
    try:
        socket.create_server((usual.host, usual.port)).close()
    except OSError:
        return 0
    return usual.port


def _fill(database: Database, settings: Settings, case: Case, start: datetime, hours: int) -> None:
    upgrade(database)
    day = case.demand_mw
    count = hours + settings.schedule.intervals
    with database.writing() as connection:
        save_fleet(connection, settings.fleet.name, case)
        demand_mw = {start + k * _HOUR: day[k % len(day)] for k in range(count)}
        write_forecast(connection, settings.fleet.name, demand_mw)


def _next_commitment(published: queue.SimpleQueue[Published]) -> Published:
    try:
        while (run := published.get(timeout=_PATIENCE_SECONDS)).job.commits == 0:
            continue
    except queue.Empty:
        raise DispatchError("the daemon committed nothing; its log is above") from None
    return run


def _is_from_programme(run: Published) -> bool:
    return any(notice.kind == "compiling" for notice in run.decision.plan.notices)


def _line(run: Published) -> str:
    decision, solution = run.decision, run.decision.solution
    setpoints = "".join(f"{mw:5.0f}" for mw in solution.setpoints_mw[0])
    return (
        f"{run.job.start:%H:%M} {decision.plan.demand[0].demand_mw:6.0f}{setpoints}"
        f"{solution.verdict.interval_cost[0]:8,.0f}  {decision.status}"
        f"{' (LP)' if _is_from_programme(run) else ''}"
    )
