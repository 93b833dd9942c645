"""The settings, the database and the fleet; and the order of all the checks."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from datetime import datetime
from pathlib import Path

from scheduler.cycles.lease import live_holder
from scheduler.cycles.reading.forecasts import ForecastSource
from scheduler.domain.errors import DispatchError
from scheduler.files.config import DEFAULT_PATH, load_settings
from scheduler.reports.checks.feeds import FEEDS
from scheduler.reports.checks.findings import Finding, Outcome
from scheduler.reports.checks.port import check_port
from scheduler.reports.checks.trial import check_trial
from scheduler.reports.wording import counted
from scheduler.settings import Settings
from scheduler.store.engine.database import Database
from scheduler.store.inputs.fleets import load_fleet
from scheduler.store.reports.probes import try_writing
from scheduler.store.schema.versions import require_current

_NAMES = ("settings", "database", "http", "fleet", "forecast", *FEEDS, "plan")


def check_installation(config: Path | None, now: datetime) -> list[Finding]:
    """For each thing its gravest findings, in a fixed order."""
    findings = list(_findings(config, now))
    listed = []
    for name in _NAMES:
        named = [finding for finding in findings if finding.name == name]
        graver = [finding for finding in named if finding.status != Outcome.OK]
        listed += graver or named or [Finding(name, Outcome.SKIPPED, "not tried")]
    return listed


def _findings(config: Path | None, now: datetime) -> Iterator[Finding]:
    """A step that raises is a fault of that step, and ends those that need it."""
    with ExitStack() as stack:
        step = "settings"
        try:
            settings = load_settings(config)
            yield from _of_settings(settings, config)
            step = "database"
            with Database.for_reading(settings.database) as untouched:
                require_current(untouched)  # a writer's connection would set an empty file up
            database = stack.enter_context(Database.of(settings.database))
            with database.reading() as connection:
                holder = live_holder(connection, settings.fleet.name)
            yield _of_writing(database)
            yield check_port(settings.http, holder)
            step = "fleet"
            yield _of_fleet(database, settings.fleet.name)
            step = "forecast"
            source = stack.enter_context(closing(ForecastSource(settings)))
            step = "plan"
            yield from check_trial(database, settings, source, now)
        except DispatchError as error:
            yield from (Finding(step, Outcome.FAULT, line) for line in str(error).splitlines())


def _of_settings(settings: Settings, config: Path | None) -> Iterator[Finding]:
    path = config or DEFAULT_PATH
    schedule = settings.schedule
    message = (
        f"{path if path.exists() else 'the defaults'}: {schedule.interval_minutes}-minute "
        f"intervals, {schedule.horizon_hours:g} h ahead, shown in {settings.fleet.timezone}"
    )
    yield Finding("settings", Outcome.OK, message)
    if schedule.lead.total_seconds() <= (seconds := settings.solver.options.seconds):
        message = (
            f"schedule.lead_minutes is {schedule.lead_minutes:g} and a solve may take {seconds:g} "
            "s, so an interval can begin before it is committed"
        )
        yield Finding("settings", Outcome.WARNING, message)


def _of_writing(database: Database) -> Finding:
    try:
        try_writing(database)
    except DispatchError as error:
        return Finding("database", Outcome.FAULT, f"it takes no writes: {error}")
    return Finding("database", Outcome.OK, f"{database} is up to date, and takes writes")


def _of_fleet(database: Database, name: str) -> Finding:
    with database.reading() as connection:
        version = load_fleet(connection, name)
    fleet = version.fleet
    counts = {"unit": len(fleet.units), "store": len(fleet.storage), "tie": len(fleet.ties)}
    counts["line"] = len(fleet.network.lines) if fleet.network else 0
    has = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
    return Finding("fleet", Outcome.OK, f"{name!r}, version {version.number}: {has}")
