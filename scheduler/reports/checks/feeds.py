"""Whether each optional feed is there, keeps up, and holds rows that dispatch can use."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from scheduler.domain.calendar.times import FOREVER, local
from scheduler.domain.records.events import Trip
from scheduler.domain.records.inputs import Inputs, Notice, Span
from scheduler.domain.records.series import SeriesSource
from scheduler.planning.inputs.readings import telemetry_notices
from scheduler.planning.members.storage import unknown_inflow
from scheduler.planning.outcome.curtailment import burns_no_fuel
from scheduler.planning.plan import Plan
from scheduler.reports.checks.findings import Finding, Outcome, warnings_of
from scheduler.reports.wording import counted
from scheduler.settings import Settings

_STALE = timedelta(hours=26)  # a daily feed that is two hours late, as in the alert for prices
_MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class Trial:
    """The inputs and the plan of a cycle that is not solved."""

    settings: Settings
    inputs: Inputs
    plan: Plan
    horizon: Span
    now: datetime
    newest_reading: datetime | None  # however old

    def notices(self, *kinds: str) -> list[Notice]:
        return [notice for notice in self.plan.notices if notice.kind in kinds]

    def local(self, moment: datetime) -> str:
        return local(moment, self.settings.fleet.zone)


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if names[_MOST_NAMED:] else ""
    return ", ".join(map(repr, names[:_MOST_NAMED])) + more


def _availability(name: str, trial: Trial) -> Iterator[Finding]:
    fleet = trial.inputs.fleet
    history = trial.inputs.history
    start = trial.horizon.start
    rows = [*history.availability, *history.line_availability]
    count = sum((row.ends_at or FOREVER) > start for row in rows)
    yield Finding(name, Outcome.OK, f"{counted(count, 'row')} for the horizon")
    of_others = {*telemetry_notices(fleet, history), *unknown_inflow(trial.inputs)}
    notices = trial.notices("unknown_unit", "unknown_line", "bad_availability")
    yield from warnings_of(name, (notice for notice in notices if notice not in of_others))
    ends: dict[str, datetime] = {}
    for row in history.availability:
        if row.max_mw is not None:
            ends[row.unit] = max(row.ends_at or FOREVER, ends.get(row.unit, row.starts_at))
    planned_end = trial.plan.starts[-1] + trial.settings.schedule.interval
    if bare := [
        keys.name
        for keys, unit in zip(fleet.units, fleet.generators, strict=True)
        if burns_no_fuel(unit)
        and keys.available_mw is None
        and ends.get(keys.name, start) < planned_end
    ]:
        since = min(max(ends.get(unit, start), start) for unit in bare)
        message = (
            f"no forecast for {_some(bare)} from {trial.local(since)}; a unit that burns no fuel "
            "is then taken to have its whole maximum"
        )
        yield Finding(name, Outcome.WARNING, message)


def _telemetry(name: str, trial: Trial) -> Iterator[Finding]:
    fleet = trial.inputs.fleet
    history = trial.inputs.history
    unread = [member for member in fleet.member_names if member not in history.fresh_readings]
    if trial.newest_reading is None:
        yield Finding(name, Outcome.OK, "none; units are taken to follow their setpoints")
    elif history.fresh_readings:
        count = len(fleet.members)
        lacking = f"; none for {_some(unread)}" if unread else ""
        message = f"fresh readings for {count - len(unread):,} of {count:,}{lacking}"
        yield Finding(name, Outcome.OK, message)
    else:
        message = (
            f"no reading is within {trial.settings.telemetry.max_age_minutes:g} minutes of now; "
            f"the newest is of {trial.local(trial.newest_reading)}"
        )
        yield Finding(name, Outcome.WARNING, message)
    telling = trial.notices(*Trip, "unit_running", "store_corrected")
    yield from warnings_of(name, [*telemetry_notices(fleet, history), *telling])


def _prices(name: str, trial: Trial) -> Iterator[Finding]:
    first = [row for row in trial.plan.prices if row.interval_start == trial.horizon.start]
    fixed = [row.name for row in first if row.source == SeriesSource.FLEET]
    from_file = f"; the fleet file's for {_some(fixed)}" if fixed else ""
    message = f"rows for {len(first) - len(fixed):,} of {len(first):,}{from_file}"
    yield Finding(name, Outcome.OK, message if first else "the fleet has none")
    yield from warnings_of(name, trial.notices("unknown_price", "bad_price", "price_repeated"))
    held = {row.name: row.given_for for row in first if row.source == SeriesSource.HELD}
    yield from _stale(name, {price: at for price, at in held.items() if at}, trial)


def _inflow(name: str, trial: Trial) -> Iterator[Finding]:
    stores = trial.inputs.fleet.storage
    rows = trial.inputs.history.inflow
    lasts = {store.name: max(rows[store.name]) for store in stores if rows.get(store.name)}
    message = f"rows for {len(lasts):,} of {counted(len(stores), 'store')}"
    yield Finding(name, Outcome.OK, message if stores else "the fleet has no store")
    odd = trial.notices("bad_inflow", "inflow_repeated")
    yield from warnings_of(name, [*unknown_inflow(trial.inputs), *odd])
    for notice in trial.notices("inflow_repeated"):
        lasts.pop(notice.unit or "", None)
    yield from _stale(name, lasts, trial)


def _stale(name: str, last_rows: dict[str, datetime], trial: Trial) -> Iterator[Finding]:
    if old := {series: at for series, at in last_rows.items() if trial.now - at > _STALE}:
        since = trial.local(max(old.values()))
        yield Finding(name, Outcome.WARNING, f"no row for {_some([*old])} since {since}")


def _bus_demand(name: str, trial: Trial) -> Iterator[Finding]:
    if (network := trial.inputs.fleet.network) is None:
        yield Finding(name, Outcome.OK, "the fleet has no network")
    else:
        count = sum(bool(trial.inputs.bus_demand.get(bus.name)) for bus in network.buses)
        yield Finding(name, Outcome.OK, f"rows for {count:,} of {len(network.buses):,} buses")
    yield from warnings_of(name, trial.notices("unknown_bus", "bus_demand_differs"))


FEEDS: dict[str, Callable[[str, Trial], Iterator[Finding]]] = {  # each is given its own name
    "availability": _availability,
    "telemetry": _telemetry,
    "prices": _prices,
    "inflow": _inflow,
    "bus_demand": _bus_demand,
}
