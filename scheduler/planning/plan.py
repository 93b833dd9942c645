"""Putting demand, limits and origins together into one problem."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from scheduler.domain.errors import InputError
from scheduler.domain.records import Inputs, Job, Notice, RunKind, Setpoints
from scheduler.domain.times import iso
from scheduler.planning.availability import available
from scheduler.planning.demand import Demand, DemandSource, demand_notices, forecast_demand
from scheduler.planning.origin import Origin, day_ahead_origins, origins
from scheduler.planning.revision import final_outputs
from scheduler.settings import Settings
from solvers import loss_mw
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.solution import WarmStart

_STAND_INS = (DemandSource.ADVICE, DemandSource.HELD)


class NoForecastError(InputError):
    """There is no forecast, advice or commitment to go on."""


@dataclass(frozen=True, eq=False)
class Plan:
    problem: Problem
    demand: Sequence[Demand]
    origins: Sequence[Origin]
    notices: Sequence[Notice]
    warm_start: WarmStart | None
    missed_intervals: int

    @property
    def starts(self) -> list[datetime]:
        return [demand.start for demand in self.demand]

    @property
    def has_no_forecast(self) -> bool:
        """Whether there is no forecast, so that `warm_start` is the schedule to keep to."""
        return self.demand[0].source in _STAND_INS

    @property
    def uses_stand_ins(self) -> bool:
        return any(demand.source in _STAND_INS for demand in self.demand)


def make_plan(inputs: Inputs, settings: Settings, job: Job) -> Plan:
    fleet, interval, start = inputs.fleet, settings.schedule.interval, job.start
    starts = [start + k * interval for k in range(job.count)]
    earlier = _advised(inputs, starts)
    demand = forecast_demand(inputs.forecast, starts, interval, settings.forecast.max_hole)
    notices = [*inputs.notices, *demand_notices(inputs.forecast, demand, interval)]
    if (known := len(demand)) < max(job.commits, 1):
        source = DemandSource.ADVICE if earlier else DemandSource.HELD
        earlier = earlier or [_last_commitment(inputs, start, notices)]
        demand += _delivered_by(inputs, earlier, starts, source)[known:]
        kept = "the last advice" if source == DemandSource.ADVICE else "the last commitment"
        message = f"no forecast for {iso(starts[known])}; kept to {kept}"
        notices.append(Notice("forecast_missing", message, starts[known]))
    limits = available(  # with one interval before, and one after
        inputs.availability, fleet.unit_names, start - interval, interval, len(demand) + 2
    )
    notices += limits.notices
    if job.kind == RunKind.DAY_AHEAD:
        found = day_ahead_origins(inputs, start - interval, limits.max_mw[0] == 0)
    else:
        tolerance_mw = settings.telemetry.tolerance_mw
        found, of_origins = origins(inputs, start, limits.max_mw[0] == 0, tolerance_mw)
        notices += of_origins
    if missed := _missed_intervals(inputs, job, interval):
        notices.append(
            Notice(
                "missed_intervals",
                f"{missed} intervals before {iso(start)} were never committed",
                start,
            )
        )
    problem = Problem.of(
        fleet.generators,
        [d.demand_mw for d in demand],
        losses=fleet.loss_formula,
        interval_hours=settings.schedule.interval_minutes / 60,
        reserve_mw=[d.reserve_mw for d in demand],
        min_mw=limits.min_mw[1:-1],
        max_mw=limits.max_mw[1:-1],
        initial_mw=np.array([origin.output_mw for origin in found], dtype=np.float64),
        initially_out=[origin.was_out for origin in found],
        final_mw=final_outputs(
            fleet,
            inputs.commitments if job.commits else (),
            demand[-1].start + interval,
            limits.max_mw[-1] == 0,
        ),
    )
    warm_start = _warm_start(inputs, earlier[: len(demand)], starts)
    return Plan(problem, demand, found, notices, warm_start, missed)


def _missed_intervals(inputs: Inputs, job: Job, interval: timedelta) -> int:
    """How many lie between the last commitment and a new one."""
    is_new = job.commits and inputs.commitments and inputs.commitments[-1].start < job.start
    return max((job.start - inputs.commitments[-1].end) // interval, 0) if is_new else 0


def _advised(inputs: Inputs, starts: Sequence[datetime]) -> list[Setpoints]:
    """What was committed or advised for the first of `starts`, as far as it runs unbroken."""
    known = {**inputs.advice.setpoints_mw, **{c.start: c.setpoints_mw for c in inputs.commitments}}
    unbroken = next((k for k, start in enumerate(starts) if start not in known), len(starts))
    return [known[start] for start in starts[:unbroken]]


def _last_commitment(inputs: Inputs, start: datetime, notices: Sequence[Notice]) -> Setpoints:
    if earlier := [c for c in inputs.commitments if c.start < start]:
        return earlier[-1].setpoints_mw
    raise NoForecastError(
        "; ".join(
            [
                f"there is no forecast for {iso(start)}, and no earlier schedule to keep to",
                *(notice.message for notice in notices),
                "store one with `dispatchd forecast import FILE`",
            ]
        )
    )


def _matrix(inputs: Inputs, rows: Sequence[Setpoints]) -> Floats:
    names = inputs.fleet.unit_names
    values = [[row.get(name, np.nan) for name in names] for row in rows]
    return np.array(values, dtype=np.float64).reshape(len(rows), len(names))


def _delivered_by(
    inputs: Inputs, rows: Sequence[Setpoints], starts: Sequence[datetime], source: DemandSource
) -> list[Demand]:
    """Stand-in demand: what `rows` deliver, with the output of units since removed."""
    losses = loss_mw(inputs.fleet.loss_formula, np.nan_to_num(_matrix(inputs, rows)))
    return [
        Demand(start, sum(row.values()) - float(loss), 0.0, source)
        for start, row, loss in zip(starts, rows, losses, strict=False)
    ]


def _warm_start(
    inputs: Inputs, rows: Sequence[Setpoints], starts: Sequence[datetime]
) -> WarmStart | None:
    columns = inputs.advice.population
    if not rows and not columns:
        return None
    unknown = np.full(max(map(len, columns.values()), default=0), np.nan)
    return WarmStart(
        schedule=_matrix(inputs, rows),
        price=np.array([inputs.advice.price.get(start, np.nan) for start in starts[: len(rows)]]),
        population=np.column_stack([columns.get(n, unknown) for n in inputs.fleet.unit_names]),
    )
