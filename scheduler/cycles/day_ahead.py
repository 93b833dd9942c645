"""The plan for the next local calendar day (dispatch rule 11)."""

from datetime import datetime, timedelta

from scheduler.cycles.dispatcher import Dispatcher, Prepared
from scheduler.domain.calendar.times import ceil_to, midnight
from scheduler.domain.records.inputs import Job, RunKind
from scheduler.planning.inputs.demand import NoForecastError
from scheduler.store.runs.schedules import has_day_ahead


def prepare_day_ahead(dispatcher: Dispatcher, now: datetime) -> Prepared | None:
    """None until the set time, once the day is planned, and while the forecast falls short."""
    settings = dispatcher.settings
    interval = settings.schedule.interval
    local = now.astimezone(settings.fleet.zone)
    if not settings.day_ahead.enabled or local.time() < settings.day_ahead.time:
        return None
    day = local.date() + timedelta(days=1)
    with dispatcher.database.reading() as connection:
        if has_day_ahead(connection, settings.fleet.name, day):
            return None
    start = ceil_to(midnight(day, settings.fleet.zone), interval)
    end = ceil_to(midnight(day + timedelta(days=1), settings.fleet.zone), interval)
    job = Job(RunKind.DAY_AHEAD, now, start, (end - start) // interval, commits=0, day=day)
    try:
        prepared = dispatcher.prepare(job)
    except NoForecastError:
        return None
    is_whole = len(prepared.plan.starts) == job.count and not prepared.plan.uses_stand_ins
    return prepared if is_whole else None
