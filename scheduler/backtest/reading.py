"""Reading the past from the files that the imports take."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from scheduler.backtest.past import Past
from scheduler.domain.errors import InputError
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.inputs import Availability, Span
from scheduler.files.demand import read_demand
from scheduler.files.hints import Hints
from scheduler.files.limits.availability import ImportedLimits, read_limits
from scheduler.files.named_series import read_inflow, read_prices
from scheduler.files.scale import Scale
from scheduler.planning.outcome.curtailment import burns_no_fuel


class PastFiles(NamedTuple):
    demand: Path
    availability: Path | None
    prices: Path | None
    inflow: Path | None


def read_past(
    files: PastFiles,
    fleet: Fleet,
    interval: timedelta,
    period: tuple[datetime | None, datetime | None],
    hints: Hints,
    say: Callable[[str], None],
) -> Past:
    """The hints on how times and numbers are spelt are for every file; the rest for the demand."""
    since, until = period
    demand_mw = {
        t: mw
        for t, mw in read_demand(files.demand, interval, hints, say).items()
        if (since or t) <= t and not (until and t >= until)
    }
    if not demand_mw:
        raise InputError(f"{files.demand}: has no demand between --from and --to")
    Scale(files.demand, hints, say).of_demand(demand_mw.values(), fleet)
    spelling = Hints(
        timezone=hints.timezone,
        day_first=hints.day_first,
        decimal=hints.decimal,
        encoding=hints.encoding,
        refuses_odd_scale=False,
    )
    limits = ImportedLimits()
    if files.availability:
        limits, _ = read_limits(files.availability, fleet, interval, spelling, say)
    span = Span(min(demand_mw), max(demand_mw) + interval)
    _warn_of_missing_weather(fleet, limits.members, span, say)
    return Past(
        demand_mw,
        availability=_from(span.start, limits.members),
        line_availability=limits.lines,
        prices=read_prices(files.prices, fleet, interval, spelling, say) if files.prices else {},
        inflow=read_inflow(files.inflow, fleet, interval, spelling, say) if files.inflow else {},
    )


def _from(start: datetime, rows: Sequence[Availability]) -> list[Availability]:
    """The period begins as the fleet file says, whatever outage came before it."""
    return [
        replace(row, starts_at=max(row.starts_at, start)) if row.ends_at else row
        for row in rows
        if row.ends_at is None or row.ends_at > start
    ]


def _warn_of_missing_weather(
    fleet: Fleet, rows: Sequence[Availability], period: Span, say: Callable[[str], None]
) -> None:
    """A unit with no cap is fully available, which has the sun shine at night."""
    begun = {row.unit for row in rows if row.starts_at <= period.start}
    lasting = {row.unit for row in rows if (row.ends_at or period.end) >= period.end}
    free = [u.name for u in fleet.generators if burns_no_fuel(u) and u.min_mw < u.max_mw]
    if uncapped := [name for name in free if name not in begun or name not in lasting]:
        more = f" and {len(uncapped) - 1} more" if uncapped[1:] else ""
        say(
            f"warning: --availability does not cover the period for {uncapped[0]}{more}. "
            "Wind and sun count as fully available where they have no cap."
        )
