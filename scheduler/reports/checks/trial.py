"""The next cycle, as far as it goes before the solve."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from functools import partial

from scheduler.cycles.reading.forecasts import ForecastSource
from scheduler.cycles.reading.snapshot import read_snapshot
from scheduler.domain.calendar.times import ceil_to, local
from scheduler.domain.records.inputs import Forecast, Inputs, Job, RunKind, Span
from scheduler.planning.inputs.demand import NoForecastError
from scheduler.planning.plan import Plan, make_plan
from scheduler.reports.checks.feeds import FEEDS, Trial
from scheduler.reports.checks.findings import Finding, Outcome, warnings_of
from scheduler.reports.wording import counted, with_local_times
from scheduler.settings import Settings
from scheduler.store.engine.database import Database
from scheduler.store.reports.probes import newest_reading
from scheduler.store.runs.schedules import committed_through

_UNREADABLE = "forecast_unreadable"
_OF_THE_PLAN = (
    "issued_in_future",
    "missed_intervals",
    "notice_beyond_horizon",
    "status_unknown",
    "store_outside_limits",
)


def check_trial(
    database: Database, settings: Settings, source: ForecastSource, now: datetime
) -> Iterator[Finding]:
    spell = partial(local, zone=settings.fleet.zone)
    for finding in _findings(database, settings, source, now):
        yield replace(finding, message=with_local_times(finding.message, spell))


def _findings(
    database: Database, settings: Settings, source: ForecastSource, now: datetime
) -> Iterator[Finding]:
    schedule = settings.schedule
    with database.reading() as connection:
        start = ceil_to(now, schedule.interval)
        if last := committed_through(connection, settings.fleet.name, start):
            start = max(start, ceil_to(last.end, schedule.interval))
        job = Job(RunKind.ROLLING, now, start, schedule.intervals, commits=1)
        inputs = read_snapshot(connection, settings, source, job).inputs
        read_at = newest_reading(connection, settings.fleet.name)
    horizon = Span(start, start + schedule.intervals * schedule.interval)
    unreadable = [notice for notice in inputs.notices if notice.kind == _UNREADABLE]
    yield from (Finding("forecast", Outcome.FAULT, notice.message) for notice in unreadable)
    try:
        plan = make_plan(inputs, settings, job)
    except NoForecastError as error:
        if not unreadable:
            yield Finding("forecast", Outcome.FAULT, str(error))
        plan = _regardless(inputs, settings, job)
    else:
        if not unreadable:
            yield from _of_forecast(plan, settings, horizon)
        yield from _of_plan(plan, settings)
    trial = Trial(settings, inputs, plan, horizon, now, read_at)
    for feed, check in FEEDS.items():
        yield from check(feed, trial)


def _regardless(inputs: Inputs, settings: Settings, job: Job) -> Plan:
    """A plan for no demand, so that the other feeds can be judged without a forecast."""
    starts = (job.start + k * settings.schedule.interval for k in range(job.count))
    nothing = dict.fromkeys(starts, Forecast(0.0))
    return make_plan(replace(inputs, forecast=nothing, bus_demand={}), settings, job)


def _of_forecast(plan: Plan, settings: Settings, horizon: Span) -> Iterator[Finding]:
    zone = settings.fleet.zone
    end = plan.starts[-1] + settings.schedule.interval
    source = "the forecast" if settings.forecast.query is None else "forecast.query"
    notices = [n for n in plan.notices if n.kind.startswith(("forecast_", "reserve_"))]
    yield from warnings_of("forecast", notices)
    if plan.has_no_forecast:
        return
    if end < horizon.end:
        message = f"{source} ends at {local(end, zone)}; the horizon, at {local(horizon.end, zone)}"
        yield Finding("forecast", Outcome.WARNING, message)
    else:
        message = f"{source} covers the horizon, to {local(end, zone)}"
        yield Finding("forecast", Outcome.OK, message)


def _of_plan(plan: Plan, settings: Settings) -> Iterator[Finding]:
    first = local(plan.starts[0], settings.fleet.zone)
    span = f"{counted(len(plan.starts), 'interval')} from {first}"
    yield Finding("plan", Outcome.OK, f"{span} can be planned")
    yield from warnings_of(
        "plan", (notice for notice in plan.notices if notice.kind in _OF_THE_PLAN)
    )
