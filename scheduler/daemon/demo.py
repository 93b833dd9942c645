"""The real daemon on a scratch database, with a clock that jumps ahead after each commitment."""

import queue
import socket
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import solvers
from scheduler.cycles.dispatcher import Published
from scheduler.daemon.service import Daemon
from scheduler.domain.calendar.times import floor_to, system_clock
from scheduler.domain.errors import DispatchError
from scheduler.domain.fleet.fleet import Case
from scheduler.domain.records.inputs import Availability
from scheduler.files.cases import bundled_case, read_case, read_fleet
from scheduler.files.hints import Hints
from scheduler.monitoring.logs import configure_logs
from scheduler.planning.outcome.curtailment import curtailed_mw
from scheduler.settings import HttpSettings, Settings
from scheduler.store.engine.database import Database
from scheduler.store.inputs.availability import write_availability
from scheduler.store.inputs.feeds import write_forecast
from scheduler.store.inputs.fleets import save_fleet
from scheduler.store.schema.versions import upgrade
from solvers.problem.options import Method, Options

_HOUR = timedelta(hours=1)
_SECONDS_AN_HOUR = 0.75  # slow enough to read, and to look at the metrics
_SECONDS_WHILE_COMPILING = 3.0  # so that most of the day is left for the compiled solver
_SOLVE_SECONDS = 0.5
_PATIENCE_SECONDS = 120
_SMALL_MW = 100  # a fleet with less demand is shown to a tenth of a MW
_COMPILING = """\
The solver is being compiled in the background, this once. Until it is ready, intervals are
committed from the linear programme (LP): verified, but not yet the cheapest.
"""


@dataclass
class _SteppedClock:
    now: datetime

    def __call__(self) -> datetime:
        return self.now


def run_demo(name: str, hours: int, is_stopped: Callable[[], bool]) -> None:
    """The day of a bundled case repeats for as long as it takes."""
    case = read_case(bundled_case(name))
    clock = _SteppedClock(floor_to(system_clock(), timedelta(days=1)))
    settings = Settings.model_validate(
        {
            "schedule": {"interval_minutes": case.interval_minutes},
            "http": {"port": _free_port()},
            "solver": {"time_limit_seconds": _SOLVE_SECONDS},
            "log": {"level": "error"},
        }
    )
    configure_logs(settings.log)
    schedule = settings.schedule
    lines = _Lines(case)
    count = hours * _HOUR // schedule.interval
    share = schedule.interval / _HOUR
    published: queue.SimpleQueue[Published] = queue.SimpleQueue()
    with (
        tempfile.TemporaryDirectory() as folder,
        Database(f"sqlite:///{folder}/demo.db") as database,
    ):
        _fill(database, settings, name, clock.now, count + 2 * schedule.intervals)
        options = replace(settings.solver.options, with_starts=case.has_switchable_units)
        if not solvers.is_compiled(options, Options(Method.QTABLE)):
            print(_COMPILING)
        with Daemon(database, settings, clock, published.put) as daemon:
            print(f"The status page, while this runs: {daemon.server.url}/")
            print(f"Metrics, while this runs: {daemon.server.url}/metrics\n")
            print(lines.heading(), flush=True)
            while lines.count < count and not is_stopped():
                began = time.monotonic()
                run = _next_commitment(published)
                is_early = any(notice.kind == "compiling" for notice in run.decision.plan.notices)
                print(lines.of(run) + (" (LP)" if is_early else ""), flush=True)
                pace = share * (_SECONDS_WHILE_COMPILING if is_early else _SECONDS_AN_HOUR)
                if lines.count < count:
                    time.sleep(max(pace - (time.monotonic() - began), 0))
                    clock.now = run.job.start + schedule.interval - schedule.lead
    print(f"\n{lines.summary()}")


def _free_port() -> int:
    """The usual port, or 0 (any) if it is taken."""
    usual = HttpSettings()
    try:
        socket.create_server((usual.host, usual.port)).close()
    except OSError:
        return 0
    return usual.port


def _fill(database: Database, settings: Settings, name: str, start: datetime, count: int) -> None:
    """The case's lists go into the input tables, as a site's own feeds would put them."""
    path = bundled_case(name)
    interval = settings.schedule.interval
    case = read_case(path)
    fleet = read_fleet(path, Hints(), lambda _: None)
    times = {start + k * interval: k % len(case.demand_mw) for k in range(count)}
    demand_mw = {at: case.demand_mw[t] for at, t in times.items()}
    reserve_mw = float(case.problem().reserve_mw.max()) or None
    now = system_clock()
    weather = [
        Availability(unit.name, at, at + interval, max_mw=unit.available_mw[t], issued_at=now)
        for unit in case.units
        if isinstance(unit.available_mw, list)
        for at, t in times.items()
    ]
    upgrade(database)
    with database.writing() as connection:
        save_fleet(connection, settings.fleet.name, fleet)
        write_forecast(connection, settings.fleet.name, demand_mw, reserve_mw)
        write_availability(connection, settings.fleet.name, weather)


def _next_commitment(published: queue.SimpleQueue[Published]) -> Published:
    try:
        while (run := published.get(timeout=_PATIENCE_SECONDS)).job.commits == 0:
            continue
    except queue.Empty:
        raise DispatchError("the daemon committed nothing; its log is above") from None
    return run


class _Lines:
    """What the demo prints: a line for each commitment, and what they add up to."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._decimals = int(max(case.demand_mw) < _SMALL_MW)
        self._titles = [*case.member_names, *("MWh" for _ in case.storage)]
        self._widths = [max(len(title) + 1, 5) for title in self._titles]
        self.count = 0
        self._cost = self._co2_t = self._curtailed_mwh = 0.0

    def heading(self) -> str:
        return f"UTC   demand{self._aligned(self._titles)}    cost  status"

    def of(self, run: Published) -> str:
        problem = run.decision.plan.problem
        solution = run.decision.solution
        verdict = solution.verdict
        unused_mw = curtailed_mw(problem, solution.setpoints_mw)
        self.count += 1
        self._cost += verdict.interval_cost[0]
        self._co2_t += verdict.co2_t[0]
        self._curtailed_mwh += unused_mw[0] * problem.interval_hours
        values = [*solution.setpoints_mw[0], *verdict.stored_mwh[0]]
        cells = [f"{value:z.{self._decimals}f}" for value in values]
        for i, unit in enumerate(problem.units):
            cells[i] = "off" if unit.switching and not solution.online[0, i] else cells[i]
        return (
            f"{run.job.start:%H:%M} {problem.demand_mw[0]:6.{self._decimals}f}"
            f"{self._aligned(cells)}{verdict.interval_cost[0]:8,.0f}  {run.decision.status}"
        )

    def _aligned(self, cells: list[str]) -> str:
        return "".join(cell.rjust(width) for cell, width in zip(cells, self._widths, strict=True))

    def summary(self) -> str:
        hours = self.count * self._case.interval_minutes / 60
        if self._case.has_fixed_costs:
            return f"Committed {hours:g} verified hours, at a fuel cost of {self._cost:,.0f}."
        return (
            f"Committed {hours:g} verified hours, at a cost of {self._cost:,.0f}.\n"
            f"CO2: {self._co2_t:.1f} t. Wind and sun curtailed: {self._curtailed_mwh:.1f} MWh."
        )
