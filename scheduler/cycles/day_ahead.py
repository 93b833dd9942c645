"""The plan for the next local calendar day (dispatch rule 11)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta

from scheduler.cycles.dispatcher import Dispatcher, Prepared
from scheduler.domain.calendar.times import ceil_to, iso, midnight
from scheduler.domain.errors import InputError
from scheduler.domain.records.inputs import Job, Notice, RunKind, Span
from scheduler.domain.records.series import NamedRows
from scheduler.planning.inputs.awaited_prices import LATELY, lacking_from, usable_starts
from scheduler.planning.inputs.demand import NoForecastError
from scheduler.settings import Settings
from scheduler.store.engine.database import Connection
from scheduler.store.inputs.actions import withdrawn_since
from scheduler.store.inputs.fleets import load_fleet
from scheduler.store.inputs.issues import database_now
from scheduler.store.inputs.series import PRICES
from scheduler.store.runs.day_ahead import DayAheadRun, prices_done_without, read_day_ahead
from scheduler.store.runs.schedules import next_committed

_PRICE_MISSING = "price_missing"


@dataclass(frozen=True)
class Waiting:
    """For prices that are usually supplied."""

    message: str


@dataclass(frozen=True)
class _Tomorrow:
    day: date
    span: Span  # of its intervals
    due_at: datetime
    deadline: datetime

    @classmethod
    def of(cls, now: datetime, settings: Settings) -> "_Tomorrow":
        zone = settings.fleet.zone
        interval = settings.schedule.interval
        today = now.astimezone(zone).date()
        day = today + timedelta(days=1)
        start = ceil_to(midnight(day, zone), interval)
        end = ceil_to(midnight(day + timedelta(days=1), zone), interval)
        due_at = datetime.combine(today, settings.day_ahead.time, zone)
        deadline = datetime.combine(today, settings.day_ahead.waits_until, zone)
        return cls(day, Span(start, end), due_at.astimezone(UTC), deadline.astimezone(UTC))


def prepare_day_ahead(dispatcher: Dispatcher, now: datetime) -> Prepared | Waiting | None:
    """None until the set time, while the day's plan stands, and while the forecast falls short."""
    settings = dispatcher.settings
    tomorrow = _Tomorrow.of(now, settings)
    if not settings.day_ahead.enabled or now < tomorrow.due_at:
        return None
    with dispatcher.database.reading() as connection:
        run = read_day_ahead(connection, settings.fleet.name, tomorrow.day)
        if run and not _gives_way(connection, settings, run, tomorrow, now):
            return None
        if _has_begun(connection, settings, tomorrow):
            return None
        lacking = _lacking(connection, settings, tomorrow)
    if lacking and now < tomorrow.deadline:
        return Waiting(
            f"the plan for {tomorrow.day} waits until {iso(tomorrow.deadline)} "
            f"for the price of {', '.join(map(repr, lacking))}"
        )
    return _prepare(dispatcher, tomorrow, now, lacking)


def prepare_day_ahead_again(dispatcher: Dispatcher, now: datetime) -> Prepared:
    """At once, on the prices that there are, and in place of any plan that the day has."""
    settings = dispatcher.settings
    tomorrow = _Tomorrow.of(now, settings)
    with dispatcher.database.reading() as connection:
        if _has_begun(connection, settings, tomorrow):
            raise InputError(f"--now: {tomorrow.day} has begun, so it is too late to plan it ahead")
        lacking = _lacking(connection, settings, tomorrow)
    if (prepared := _prepare(dispatcher, tomorrow, now, lacking)) is None:
        raise InputError(
            f"the forecast does not cover all of {tomorrow.day}, from {iso(tomorrow.span.start)} "
            f"to {iso(tomorrow.span.end)}; store one with `dispatchd forecast import FILE`"
        )
    return prepared


def _prepare(
    dispatcher: Dispatcher, tomorrow: _Tomorrow, now: datetime, lacking: Mapping[str, datetime]
) -> Prepared | None:
    count = tomorrow.span.length // dispatcher.settings.schedule.interval
    job = Job(RunKind.DAY_AHEAD, now, tomorrow.span.start, count, commits=0, day=tomorrow.day)
    try:
        prepared = dispatcher.prepare(job)
    except NoForecastError:
        return None
    plan = prepared.plan
    if len(plan.starts) < count or plan.uses_stand_ins:
        return None
    notices = [
        Notice(
            _PRICE_MISSING,
            f"the price of {name!r} is usually supplied, but {tomorrow.day} is planned without it "
            f"from {iso(since)}; import it, and plan again with `dispatchd run --day-ahead`",
            since,
            name,
        )
        for name, since in lacking.items()
    ]
    return replace(prepared, plan=replace(plan, notices=[*notices, *plan.notices]))


def _gives_way(
    connection: Connection, settings: Settings, run: DayAheadRun, tomorrow: _Tomorrow, now: datetime
) -> bool:
    """Whether a plan was made before its time, or without a price that has come by the deadline.

    One that a `--now` in the future made stands while that day is only being simulated.
    """
    if run.started_at < tomorrow.due_at:
        return True
    if run.published_at < tomorrow.due_at and (
        database_now(connection) >= tomorrow.due_at
        or withdrawn_since(connection, settings.fleet.name, run.last_action_id or 0)
    ):
        return True
    if now >= tomorrow.deadline:
        return False
    if not (done_without := prices_done_without(connection, run.id, _PRICE_MISSING)):
        return False
    last_start = tomorrow.span.end - settings.schedule.interval
    return any(
        min(usable_starts(rows), default=tomorrow.span.end) <= last_start
        and lacking_from(rows, tomorrow.span) is None
        for name, rows in _read_prices(connection, settings, tomorrow).items()
        if name in done_without
    )


def _has_begun(connection: Connection, settings: Settings, tomorrow: _Tomorrow) -> bool:
    """Truly, and not only for a `--now` that steps through the past: that has yet to commit it."""
    present = database_now(connection)
    second = tomorrow.span.start + settings.schedule.interval
    if present < second:
        return present >= tomorrow.span.start
    committed = next_committed(connection, settings.fleet.name, second)
    return committed is not None and committed <= present


def _lacking(
    connection: Connection, settings: Settings, tomorrow: _Tomorrow
) -> dict[str, datetime]:
    """The prices that are usually supplied and have not all come, and from when each lacks."""
    return {
        name: since
        for name, rows in _read_prices(connection, settings, tomorrow).items()
        if (since := lacking_from(rows, tomorrow.span))
    }


def _read_prices(connection: Connection, settings: Settings, tomorrow: _Tomorrow) -> NamedRows:
    name = settings.fleet.name
    span = Span(tomorrow.span.start - LATELY, tomorrow.span.end)
    return {
        price: PRICES.read(connection, name, span, price).get(price, {})
        for price in load_fleet(connection, name).fleet.prices
    }
