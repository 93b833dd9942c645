"""A plan's demand, in all and by bus, and what stands in for a missing forecast (rule 8)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from scheduler.domain.calendar.times import iso
from scheduler.domain.records.inputs import Inputs, Job, Notice, Setpoints
from scheduler.planning.inputs.buses import BusForecast
from scheduler.planning.inputs.demand import (
    Demand,
    DemandSource,
    NoForecastError,
    demand_notices,
    forecast_demand,
)
from scheduler.settings import Settings
from solvers.problem.arrays import Floats

STAND_INS = (DemandSource.ADVICE, DemandSource.HELD)


@dataclass(frozen=True, eq=False)
class PlannedDemand:
    totals: Sequence[Demand]  # for each interval that can be planned
    earlier_mw: Sequence[Setpoints]  # as committed or advised for the first of those
    notices: Sequence[Notice]
    uses_stand_ins: bool = False  # for the demand in all, or at a bus
    bus_mw: Floats | None = None  # (T, B)


def plan_demand(inputs: Inputs, settings: Settings, job: Job) -> PlannedDemand:
    interval = settings.schedule.interval
    starts = [job.start + k * interval for k in range(job.count)]
    if (network := inputs.fleet.network) is None:
        return _totals(inputs, settings, job, starts)
    max_hole = settings.forecast.max_hole
    buses = BusForecast(network, inputs.bus_demand, starts, interval, max_hole, job.least_count)
    inputs = replace(inputs, forecast=buses.with_totals(inputs.forecast))
    planned = _totals(inputs, settings, job, buses.starts)
    placed = buses.place(planned.totals)
    return replace(
        planned,
        totals=placed.demand,
        notices=[*planned.notices, *placed.notices],
        uses_stand_ins=planned.uses_stand_ins or buses.uses_stand_ins,
        bus_mw=placed.bus_mw,
    )


def _totals(
    inputs: Inputs, settings: Settings, job: Job, starts: Sequence[datetime]
) -> PlannedDemand:
    """Without a forecast, the demand that the earlier setpoints were for stands in."""
    interval = settings.schedule.interval
    planned = inputs.planned_demand
    earlier_mw = _advised(inputs, starts)
    last = inputs.history.commitment_before(job.start)
    last_reserve_mw = (last and planned[last.start].reserve_mw) or 0.0
    max_hole = settings.forecast.max_hole
    demand = forecast_demand(inputs.forecast, starts, interval, max_hole, last_reserve_mw)
    notices = [*inputs.notices, *demand_notices(inputs.forecast, demand, interval)]
    if (known := len(demand)) >= job.least_count:
        return PlannedDemand(demand, earlier_mw[:known], notices)
    source = DemandSource.ADVICE if len(earlier_mw) >= job.least_count else DemandSource.HELD
    stand_ins = [planned[start] for start in starts[: len(earlier_mw)]]
    if not earlier_mw:
        if last is None:
            raise _no_forecast(job.start, notices)
        earlier_mw = [last.setpoints_mw]
        stand_ins = [planned[last.start]]
    stand_ins += stand_ins[-1:] * (job.least_count - len(stand_ins))
    demand += [
        Demand(start, row.demand_mw or 0.0, row.reserve_mw or 0.0, source)
        for start, row in zip(starts[known:], stand_ins[known:], strict=False)
    ]
    kept = "the last advice" if source == DemandSource.ADVICE else "the last commitment"
    message = f"no forecast for {iso(starts[known])}; kept to {kept}"
    notices.append(Notice("forecast_missing", message, starts[known]))
    return PlannedDemand(demand, earlier_mw, notices, uses_stand_ins=True)


def _advised(inputs: Inputs, starts: Sequence[datetime]) -> list[Setpoints]:
    """What was committed or advised for the first of `starts`, as far as it runs unbroken."""
    committed = {c.start: c.setpoints_mw for c in inputs.history.commitments}
    known = {**inputs.advice.setpoints_mw, **committed}
    unbroken = next((k for k, start in enumerate(starts) if start not in known), len(starts))
    return [known[start] for start in starts[:unbroken]]


def _no_forecast(start: datetime, notices: Sequence[Notice]) -> NoForecastError:
    reasons = [
        f"there is no forecast for {iso(start)}, and no earlier schedule to keep to",
        *(notice.message for notice in notices),
        "store one with `dispatchd forecast import FILE`",
    ]
    return NoForecastError("; ".join(reasons))
