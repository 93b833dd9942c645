"""The command that reports on the past."""

from datetime import date, datetime, timedelta, tzinfo
from typing import Annotated

import typer

from scheduler.cli.common import Config, Json, Now, moment_of, opened, present, print_json
from scheduler.domain.calendar.times import FIRST_YEAR, LAST_YEAR, local, midnight
from scheduler.domain.errors import InputError

_MOST_DAYS = 3660


def history(
    start: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="TIME",
            help="A time, or a date in the fleet's zone.  [default: the day before --to]",
        ),
    ] = None,
    end: Annotated[
        str | None,
        typer.Option(
            "--to", metavar="TIME", help="Not included.  [default: today; with --from, now]"
        ),
    ] = None,
    now: Now = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Show energy, cost, starts, CO2 and missed intervals by day and unit; yesterday by default."""
    from scheduler.cli.display.history import print_history
    from scheduler.domain.records.inputs import Span
    from scheduler.reports.history.report import added_up, read_days

    moment = present(now)
    with opened(config) as (settings, database):
        zone = settings.fleet.zone
        span = Span(*_range(start, end, moment, zone))
        days = dict(read_days(database, settings, span, moment))
    total = added_up(list(days.values()), moment)
    if as_json:
        by_day = [{"day": day, **vars(totals)} for day, totals in days.items()]
        print_json({"timezone": zone.key, **vars(total), "days": by_day})
    else:
        print_history(days, total, zone)


def _range(
    start: str | None, end: str | None, now: datetime, zone: tzinfo
) -> tuple[datetime, datetime]:
    if end is not None:
        until = _edge(end, "--to", now, zone)
    else:
        until = midnight(now.astimezone(zone).date(), zone) if start is None else now
    if start is None:
        since = midnight((until - timedelta.resolution).astimezone(zone).date(), zone)
    else:
        since = _edge(start, "--from", now, zone)
    if until <= since and end is None:
        raise InputError(f"--from: {local(since, zone)} has not passed yet; give --to as well")
    if until <= since:
        raise InputError("--to must be later than --from; a date as --to is not included")
    if until - since > timedelta(days=_MOST_DAYS):
        raise InputError(f"--from: a report covers at most {_MOST_DAYS:,} days")
    return since, until


def _edge(text: str, flag: str, now: datetime, zone: tzinfo) -> datetime:
    """A date stands for the start of that day in the fleet's zone."""
    try:
        day = date.fromisoformat(text.strip())
    except ValueError:
        return moment_of(text, flag, now, zone)
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise InputError(f"{flag}: the year must be from {FIRST_YEAR} to {LAST_YEAR}")
    return midnight(day, zone)
