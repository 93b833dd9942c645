"""Putting demand, limits and origins together into one problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from scheduler.domain.errors import InputError
from scheduler.domain.events import UnitStatus
from scheduler.domain.records import Inputs, Job, Notice, RunKind, Setpoints, Span
from scheduler.domain.times import iso
from scheduler.planning.availability import Available
from scheduler.planning.demand import Demand, DemandSource, demand_notices, forecast_demand
from scheduler.planning.origin import Origin, Origins, day_ahead_origins, outages_since
from scheduler.planning.readings import telemetry_notices
from scheduler.planning.revision import final_outputs
from scheduler.planning.starts import Starts, settle_starts
from scheduler.planning.trips import with_trips
from scheduler.settings import Settings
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
    statuses_before: Sequence[UnitStatus | None]
    switching: Starts | None  # None unless a unit is switchable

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
    demand, earlier, notices = _demand(inputs, settings, job, starts)
    history, of_trips = with_trips(fleet, inputs.history, job.now, settings.telemetry.start_grace)
    inputs, count, end = (
        replace(inputs, history=history),
        len(demand),
        start + len(demand) * interval,
    )
    span = Span(outages_since(fleet, history.commitments, start, interval), end + interval)
    available = Available(inputs.history.availability, fleet, span)
    limits = available.limits(start - interval, interval, len(demand) + 2)  # one more on each side
    notices += available.notices
    if job.kind == RunKind.DAY_AHEAD:
        origins = day_ahead_origins(inputs, start - interval, limits.max_mw[0] == 0)
    else:
        walk = Origins(fleet, inputs.history, available, Span(start, start + interval), job.now)
        origins = walk.find(settings.telemetry.tolerance_mw)
        notices += telemetry_notices(fleet, inputs.history) + of_trips
    if missed := _missed_intervals(inputs, job, interval):
        message = f"{missed} intervals before {iso(start)} were never committed"
        notices.append(Notice("missed_intervals", message, start))
    last = next((c.statuses for c in reversed(history.commitments) if c.start < start), {})
    before = [
        o.status if u.switchable else last.get(u.name)
        for u, o in zip(fleet.units, origins, strict=True)
    ]
    switching = None
    if fleet.has_switchable_units:
        switching = settle_starts(inputs, job, [*starts[:count], end], origins, available)
        notices += switching.notices
    initial_mw = np.array([origin.output_mw for origin in origins], dtype=np.float64)
    # Under a cap that nothing tells, a unit is asked for no more than it is known to give.
    least_mw = [unit.min_mw * (not o.was_out) for unit, o in zip(fleet.units, origins, strict=True)]
    known_mw = np.fmax(initial_mw, least_mw)
    max_mw = np.where(limits.is_unknown, np.minimum(limits.max_mw, known_mw), limits.max_mw)
    kept = inputs.history.commitments if len(demand) == job.commits else ()
    problem = Problem.of(
        fleet.generators,
        [d.demand_mw for d in demand],
        losses=fleet.loss_formula,
        interval_hours=settings.schedule.interval_minutes / 60,
        reserve_mw=[d.reserve_mw for d in demand],
        must_run_mw=np.maximum(limits.min_mw[1:-1], fleet.must_run_mw(count)),
        max_mw=np.minimum(max_mw[1:-1], fleet.available_mw(count)),
        initial_mw=initial_mw,
        initially_out=[origin.was_out for origin in origins],
        first_rise_mw=[origin.rise_mw for origin in origins],
        first_fall_mw=[origin.fall_mw for origin in origins],
        final_mw=final_outputs(fleet, kept, end, limits.max_mw[-1] == 0),
        commits=max(job.commits, 1),
        statuses=switching.statuses if switching else None,
        reserve_within_ramp=fleet.reserve_within_ramp,
    )
    warm_start = _warm_start(inputs, earlier[: len(demand)], starts)
    return Plan(problem, demand, origins, notices, warm_start, missed, before, switching)


def _demand(
    inputs: Inputs, settings: Settings, job: Job, starts: Sequence[datetime]
) -> tuple[list[Demand], list[Setpoints], list[Notice]]:
    """The demand, and the earlier setpoints for it. Without a forecast, theirs stands in."""
    interval, planned, earlier = (
        settings.schedule.interval,
        inputs.planned_demand,
        _advised(inputs, starts),
    )
    last = next((c for c in reversed(inputs.history.commitments) if c.start < job.start), None)
    last_reserve_mw = (last and planned[last.start].reserve_mw) or 0.0
    max_hole = settings.forecast.max_hole
    demand = forecast_demand(inputs.forecast, starts, interval, max_hole, last_reserve_mw)
    notices = [*inputs.notices, *demand_notices(inputs.forecast, demand, interval)]
    if (known := len(demand)) >= (needed := max(job.commits, 1)):
        return demand, earlier, notices
    source, stand_ins = DemandSource.ADVICE, [planned[t] for t in starts[: len(earlier)]]
    if len(earlier) < needed:
        if last is None and not earlier:
            raise _no_forecast(job.start, notices)
        source = DemandSource.HELD
        if not earlier and last:
            earlier, stand_ins = [last.setpoints_mw], [planned[last.start]]
        stand_ins += stand_ins[-1:] * (needed - len(stand_ins))
    demand += [
        Demand(start, row.demand_mw or 0.0, row.reserve_mw or 0.0, source)
        for start, row in zip(starts[known:], stand_ins[known:], strict=False)
    ]
    kept = "the last advice" if source == DemandSource.ADVICE else "the last commitment"
    message = f"no forecast for {iso(starts[known])}; kept to {kept}"
    return demand, earlier, [*notices, Notice("forecast_missing", message, starts[known])]


def _no_forecast(start: datetime, notices: Sequence[Notice]) -> NoForecastError:
    reasons = [
        f"there is no forecast for {iso(start)}, and no earlier schedule to keep to",
        *(notice.message for notice in notices),
        "store one with `dispatchd forecast import FILE`",
    ]
    return NoForecastError("; ".join(reasons))


def _missed_intervals(inputs: Inputs, job: Job, interval: timedelta) -> int:
    """How many lie between the last commitment and a new one."""
    so_far = [c for c in inputs.history.commitments if c.start <= job.start]
    is_new = job.commits and so_far and so_far[-1].start < job.start and not job.skips_ahead
    return max((job.start - so_far[-1].end) // interval, 0) if is_new else 0


def _advised(inputs: Inputs, starts: Sequence[datetime]) -> list[Setpoints]:
    """What was committed or advised for the first of `starts`, as far as it runs unbroken."""
    committed = {c.start: c.setpoints_mw for c in inputs.history.commitments}
    known = {**inputs.advice.setpoints_mw, **committed}
    unbroken = next((k for k, start in enumerate(starts) if start not in known), len(starts))
    return [known[start] for start in starts[:unbroken]]


def _matrix(inputs: Inputs, rows: Sequence[Setpoints]) -> Floats:
    names = inputs.fleet.unit_names
    values = [[row.get(name, np.nan) for name in names] for row in rows]
    return np.array(values, dtype=np.float64).reshape(len(rows), len(names))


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
        online=_online(inputs, starts[: len(rows)]) if inputs.fleet.has_switchable_units else None,
    )


def _online(inputs: Inputs, starts: Sequence[datetime]) -> Floats:
    """As committed or advised. With neither, the first interval is as the last commitment."""
    committed = {
        c.start: {name: status.online for name, status in c.statuses.items()}
        for c in inputs.history.commitments
    }
    known = {**inputs.advice.online, **committed}
    if starts and starts[0] not in known:
        known[starts[0]] = next((on for t, on in reversed(committed.items()) if t < starts[0]), {})
    return _matrix(inputs, [known.get(start, {}) for start in starts])
