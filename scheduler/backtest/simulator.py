"""One method's way through the past: the daemon's cycle, on a clock that jumps to what is due.

It goes in batches of cycles. All that one leaves to the next is the plant and the image of the
scratch database, so any process on any machine can carry on.
"""

import time
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

import solvers
from scheduler.backtest.baseline import convex_baseline
from scheduler.backtest.past import Batch, Past
from scheduler.backtest.plant import Operation, Plant
from scheduler.cycles.dispatcher import Dispatcher, Prepared
from scheduler.cycles.lease import COMMAND, Lease
from scheduler.cycles.qtables import save_table
from scheduler.cycles.reading.forecasts import ForecastSource
from scheduler.cycles.redispatch import open_commitments, redispatch
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.inputs import Forecast, RunStatus, Span
from scheduler.monitoring.logs import configure_logs
from scheduler.planning.state.initial_conditions import look_back
from scheduler.settings import (
    FleetSettings,
    ForecastSettings,
    HistorySettings,
    LeaseSettings,
    LogSettings,
    Settings,
    SolverSettings,
)
from scheduler.store.inputs.availability import write_availability, write_line_availability
from scheduler.store.inputs.fleets import save_fleet
from scheduler.store.inputs.series import INFLOW, PRICES
from scheduler.store.runs.schedules import read_commitments
from scheduler.store.schema.versions import upgrade
from scheduler.store.scratch import ScratchDatabase, forget, replace_forecast, write_readings
from solvers.problem.arrays import Floats
from solvers.problem.options import Method
from solvers.problem.solution import Solution

_DAY = timedelta(days=1)
_LEASE = LeaseSettings.model_construct(seconds=1e9)  # there is no rival, so it need never lapse


@dataclass(frozen=True, eq=False)
class Trial:
    fleet: Fleet
    settings: Settings
    forecast_error: float = 0.0
    is_convex: bool = False  # whether it is the convex baseline, in place of the solver's method

    @property
    def name(self) -> str:
        return "convex" if self.is_convex else self.settings.solver.method


@dataclass(frozen=True, eq=False)
class Cycle:
    """Of the run that committed an interval."""

    start: datetime
    planned: Forecast  # the true demand or what stood in for it in a hole, and the reserve
    unserved_mw: Floats | None  # at each bus
    solve_seconds: float
    seconds: float  # with reading, planning and publishing
    fell_back: bool
    is_degraded: bool  # anywhere in its horizon, as where a store would end it too low


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """Where a trial stands between two batches."""

    trial: Trial
    plant: Plant
    now: datetime
    database_image: bytes | None = None  # None before the first


def scratch_settings(given: Settings, solver: SolverSettings) -> Settings:
    """Only what bears on a plan, so that no worker is sent a database's address or password."""
    return Settings(
        fleet=FleetSettings(timezone=given.fleet.timezone),
        schedule=given.schedule,
        solver=solver,
        telemetry=given.telemetry,
        forecast=ForecastSettings(max_hole_hours=given.forecast.max_hole_hours),
        history=HistorySettings(keep_advice_days=0, small_network_buses=0),
        lease=_LEASE,
    )


def look_ahead(settings: Settings) -> int:
    """How many intervals a cycle reads after its first: its horizon, and enough to fill a hole."""
    schedule = settings.schedule
    return schedule.intervals + settings.forecast.max_hole // schedule.interval + 1


def _install(trial: Trial, database: ScratchDatabase) -> None:
    """As `init`, `fleet load` and `train` would."""
    fleet = trial.fleet
    settings = trial.settings
    upgrade(database)
    with database.writing() as connection:
        save_fleet(connection, settings.fleet.name, fleet)
        if trial.name == Method.QTABLE and fleet.has_fixed_costs:
            table = solvers.train_table(fleet.generators, settings.solver.options)
            save_table(connection, settings.fleet.name, fleet.generators, table)


def simulate(
    checkpoint: Checkpoint, batch: Batch
) -> tuple[Checkpoint, list[Cycle], list[Operation]]:
    """The operations lag the cycles by the lead time, until the last batch."""
    trial = checkpoint.trial
    schedule = trial.settings.schedule
    configure_logs(LogSettings(level="error"))
    options = trial.settings.solver.options
    solvers.warm_up(replace(options, with_starts=trial.fleet.has_switchable_units))
    with ScratchDatabase(checkpoint.database_image) as database:
        if checkpoint.database_image is None:
            _install(trial, database)
        simulation = _Simulation(checkpoint, database, batch.inputs)
        simulation.feed()
        cycles = []
        for start in batch.starts:
            simulation.run_plant(until=start - schedule.lead)
            cycles.append(simulation.commit(start))
        if batch.is_last:
            simulation.run_plant(until=batch.starts[-1] + schedule.interval)
        simulation.close()
        reached = replace(checkpoint, now=simulation.now, database_image=database.image())
    return reached, cycles, simulation.operations


class _Simulation:
    def __init__(self, checkpoint: Checkpoint, database: ScratchDatabase, inputs: Past) -> None:
        self._trial = checkpoint.trial
        self._plant = checkpoint.plant
        self._database = database
        self._inputs = inputs
        self._settings = settings = self._trial.settings
        self._name = settings.fleet.name
        lease = Lease(database, settings, COMMAND)
        lease.keep()
        self._dispatcher = Dispatcher(database, settings, lease, ForecastSource(settings))
        self.now = checkpoint.now
        self.operations: list[Operation] = []

    def feed(self) -> None:
        inputs = self._inputs
        exact = {start: inputs.forecast(mw) for start, mw in inputs.demand_mw.items()}
        with self._database.writing() as connection:
            replace_forecast(connection, self._name, exact)
            write_availability(connection, self._name, inputs.availability)
            write_line_availability(connection, self._name, inputs.line_availability)
            PRICES.write(connection, self._name, inputs.prices)
            INFLOW.write(connection, self._name, inputs.inflow)

    def run_plant(self, until: datetime) -> None:
        """A reading that upsets the commitments is answered at once, as the daemon's poll does."""
        while self.now < until:
            self._step(min(self.now + self._plant.step, until))
            if self.now < until and open_commitments(self._dispatcher, self.now).are_overtaken:
                redispatch(self._dispatcher, self.now)

    def _step(self, until: datetime) -> None:
        with self._database.writing() as connection:
            for commitment in read_commitments(connection, self._name, self.now, until):
                span = Span(max(commitment.start, self.now), min(commitment.end, until))
                write_readings(connection, self._name, self._plant.run(commitment, span))
                if span.end == commitment.end:
                    self.operations.append(self._plant.finish(commitment))
        self.now = until

    def commit(self, start: datetime) -> Cycle:
        if self._trial.forecast_error:
            with self._database.writing() as connection:
                replace_forecast(connection, self._name, self._drifting_forecast(start))
        began = time.perf_counter()
        redispatch(self._dispatcher, self.now, advises=False)
        published = self._dispatcher.commit(start, self.now, self._solve, present=self.now)
        assert published is not None
        seconds = time.perf_counter() - began
        self._dispatcher.prune(self.now)
        decision = published.decision
        demand = decision.plan.demand[0]
        unserved_mw = decision.solution.unserved_mw
        return Cycle(
            start=start,
            planned=Forecast(demand.demand_mw, demand.reserve_mw),
            unserved_mw=None if unserved_mw is None else unserved_mw[0].copy(),
            solve_seconds=decision.solution.solve_seconds,
            seconds=seconds,
            fell_back=decision.fallback is not None,
            is_degraded=decision.status == RunStatus.DEGRADED,
        )

    def _solve(self, prepared: Prepared) -> Solution:
        if self._trial.is_convex:
            return convex_baseline(prepared.plan.problem)
        return self._dispatcher.solve_here(prepared)

    def _drifting_forecast(self, start: datetime) -> dict[datetime, Forecast]:
        """The error is a random walk: none at `start`, and `forecast_error` a day on.

        It is seeded by the time, so every method sees the same errors.
        """
        interval = self._settings.schedule.interval
        seed = [self._settings.solver.seed, start.toordinal(), 60 * start.hour + start.minute]
        rng = np.random.default_rng(seed)
        steps = rng.normal(0, self._trial.forecast_error, look_ahead(self._settings))
        walk = np.cumsum(steps) * (interval / _DAY) ** 0.5
        errors = {start + k * interval: error for k, error in enumerate([0.0, *walk.tolist()])}
        true_mw = self._inputs.demand_mw
        return {
            t: self._inputs.forecast(true_mw[t] * max(1 + error, 0.0))
            for t, error in errors.items()
            if t in true_mw
        }

    def close(self) -> None:
        """Forget what no later cycle reads, so that the database stops growing."""
        fleet = self._trial.fleet
        settings = self._settings
        # The day covers the hours over which a store's energy is counted again.
        memory = look_back(fleet, settings.schedule.interval) + settings.telemetry.max_age + _DAY
        with self._database.writing() as connection:
            forget(connection, self._name, fleet, self.now - memory - settings.forecast.max_hole)
        self._dispatcher.lease.give_back()
