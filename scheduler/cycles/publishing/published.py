"""A past run's problem and schedule, put together again from what it stored."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from scheduler.domain.cases.problem_keys import Keys, case_keys
from scheduler.domain.cases.run_case import RunCase
from scheduler.domain.errors import InputError
from scheduler.domain.records.inputs import RunStatus
from scheduler.domain.records.runs import BusPrice, IntervalResult, LineFlow
from scheduler.store.inputs.fleets import load_fleet
from scheduler.store.runs.problems import StoredProblem, read_problem
from scheduler.store.runs.run_rows import RunRows
from solvers import verify_schedule
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.network import Congestion, Network
from solvers.problem.solution import Solution, Stop


@dataclass(frozen=True, eq=False)
class PastRun:
    rows: RunRows
    stored: StoredProblem
    case: Keys

    @property
    def starts(self) -> list[datetime]:
        run = self.rows.run
        return [run.horizon_start + t * run.interval for t in range(len(self.case["demand_mw"]))]

    def problem(self) -> Problem:
        return RunCase.model_validate(self.case).problem()

    def solution(self, problem: Problem) -> Solution:
        """Its setpoints as they are stored, judged afresh."""
        run = self.rows.run
        names = problem.member_names
        rows = self.rows.whole()
        mw = self._table(names, ((r.interval_start, r.unit, r.setpoint_mw) for r in rows))
        if np.isnan(mw).any():
            raise InputError(f"some of the setpoints of run {self.rows.id} are no longer stored")
        is_on = self._table(names, ((r.interval_start, r.unit, r.online) for r in rows)) == 1
        online = is_on[:, : len(problem.units)]
        unserved_mw = None
        if problem.grid:
            buses = problem.grid.network.buses
            shed_mw = [self.stored.unserved_mw.get(bus, [0.0] * len(mw)) for bus in buses]
            unserved_mw = np.array(shed_mw).T
        return Solution(
            method=run.method,
            setpoints_mw=mw,
            online=online,
            verdict=verify_schedule(problem, mw, online, unserved_mw),
            price=np.array([row.price for row in self.rows.records(IntervalResult)], np.float64),
            population=mw[:0],
            solve_seconds=run.solve_seconds or 0.0,
            stop_reason=Stop(run.stop_reason or Stop.FINISHED),
            lower_bound=run.lower_bound,
            unserved_mw=unserved_mw,
            congestion=self._congestion(problem.grid.network) if problem.grid else None,
        )

    def _congestion(self, network: Network) -> Congestion:
        """Not every bus price is stored, but every line that binds is."""
        at_buses = ((p.interval_start, p.bus, p.price) for p in self.rows.records(BusPrice))
        of_lines = ((f.interval_start, f.line, f.shadow_price) for f in self.rows.records(LineFlow))
        return Congestion(
            self._table(network.buses, at_buses),
            np.nan_to_num(self._table(network.lines, of_lines)),
            np.full((len(self.starts), len(network.member_bus)), -1),
        )

    def _table(
        self, names: Sequence[str], cells: Iterable[tuple[datetime, str, float | None]]
    ) -> Floats:
        row = {start: t for t, start in enumerate(self.starts)}
        column = {name: k for k, name in enumerate(names)}
        table = np.full((len(row), len(column)), np.nan)
        for start, name, value in cells:
            table[row[start], column[name]] = value
        return table


def require_schedule(rows: RunRows) -> None:
    if rows.run.status == RunStatus.FAILED:
        raise InputError(f"run {rows.id} failed, and published nothing: {rows.run.error}")


def past_run(rows: RunRows) -> PastRun:
    require_schedule(rows)
    run = rows.run
    if (stored := read_problem(rows.connection, rows.id)) is None:
        if run.last_action_id is None:
            why = "it was made before dispatchd stored problems"
        elif rows.has_advice():
            why = "the log says why, as problem_not_stored"
        else:
            why = "it was pruned with its advice, after history.keep_advice_days"
        raise InputError(
            f"the problem of run {rows.id} is not stored: {why}. "
            "--format csv still gives the setpoints that are kept"
        )
    fleet = load_fleet(rows.connection, run.fleet, run.fleet_version).fleet
    return PastRun(rows, stored, case_keys(fleet, stored.case))
