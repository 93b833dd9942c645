"""Commands that store forecasts, prices, inflow and availability from files."""

import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scheduler.cli import file_flags
from scheduler.cli.common import Config, DryRun, ReserveMw, database_of, note, opened, settings_of
from scheduler.domain.calendar.times import FOREVER, iso
from scheduler.domain.errors import DispatchError, InputError
from scheduler.files.hints import Hints, Say

if TYPE_CHECKING:
    from scheduler.domain.fleet.fleet import Fleet
    from scheduler.files.series.holding import Steps
    from scheduler.settings import Settings
    from scheduler.store.engine.database import Database
    from scheduler.store.inputs.series import SeriesTable

_ByName = Mapping[str, dict[datetime, float]]
_Reader = Callable[[Path, "Fleet", timedelta, Hints, Say], Mapping[str, "Steps"]]


@file_flags.takes_hints(file_flags.OF_NAMED_SERIES)
def import_forecast(
    file: Annotated[Path, typer.Argument(help="CSV, TSV, xlsx or zip with times and demand.")],
    dry_run: DryRun = False,
    by_bus: Annotated[
        bool, typer.Option("--by-bus", help="The file has the demand at buses, long or wide.")
    ] = False,
    reserve_mw: ReserveMw = None,
    *,
    hints: Hints,
    config: Config = None,
) -> None:
    """Store a file of demand as the newest forecast."""
    from scheduler.files.demand import read_demand
    from scheduler.files.scale import Scale

    if by_bus and reserve_mw is not None:
        raise InputError("--reserve-mw is for the whole fleet's forecast, so not with --by-bus")
    if by_bus:
        _import_by_bus(file, hints, config, dry_run=dry_run)
        return
    if hints.name is not None or hints.map:
        raise InputError("--name and --map name buses, so they need --by-bus")
    settings = settings_of(config)
    demand_mw = read_demand(file, settings.schedule.interval, hints, note)
    if fleet := _fleet_if_any(settings):
        Scale(file, hints, note).of_demand(demand_mw.values(), fleet)
    if dry_run:
        print("interval_start,demand_mw")
        sys.stdout.writelines(f"{iso(start)},{mw}\n" for start, mw in demand_mw.items())
        return
    from scheduler.store.inputs.feeds import write_forecast

    with database_of(settings) as database, database.writing() as connection:
        changed = write_forecast(connection, settings.fleet.name, demand_mw, reserve_mw)
    print(
        f"Read {len(demand_mw):,} intervals, {iso(min(demand_mw))} to {iso(max(demand_mw))}; "
        f"{changed:,} were new or changed."
    )
    if settings.forecast.query is not None:
        note("Dispatch does not use them while forecast.query is set.")


def _import_by_bus(file: Path, hints: Hints, config: Path | None, *, dry_run: bool) -> None:
    from scheduler.files.named_series import read_bus_demand, whole_demand
    from scheduler.store.inputs.feeds import write_forecast
    from scheduler.store.inputs.series import BUS_DEMAND

    with opened(config) as (settings, database):
        fleet = _fleet(settings, database)
        by_bus = read_bus_demand(file, fleet, settings.schedule.interval, hints, note)
        if whole_mw := whole_demand(fleet, by_bus):
            note("The file has every bus with a share, so their sum is the fleet's forecast too.")
        else:
            note("The other buses share the rest of the fleet's forecast, which is imported apart.")
        if dry_run:
            _print_series(by_bus, "bus", "demand_mw")
            return
        with database.writing() as connection:
            changed = BUS_DEMAND.write(connection, settings.fleet.name, by_bus)
            if whole_mw:
                write_forecast(connection, settings.fleet.name, whole_mw)
    _print_summary(by_bus, changed)


@file_flags.takes_hints(file_flags.OF_NAMED_SERIES)
def import_prices(
    file: Annotated[Path, typer.Argument(help="CSV, TSV, xlsx or zip of prices, long or wide.")],
    dry_run: DryRun = False,
    *,
    hints: Hints,
    config: Config = None,
) -> None:
    """Store a file of the fleet's prices as the newest."""
    from scheduler.files.named_series import read_prices
    from scheduler.store.inputs.series import PRICES

    _import_holding(
        file, hints, config, read_prices, PRICES, ("name", "price") if dry_run else None
    )


@file_flags.takes_hints(file_flags.OF_NAMED_SERIES)
def import_inflow(
    file: Annotated[Path, typer.Argument(help="CSV, TSV, xlsx or zip of inflow, long or wide.")],
    dry_run: DryRun = False,
    *,
    hints: Hints,
    config: Config = None,
) -> None:
    """Store a file of the stores' inflow as the newest."""
    from scheduler.files.named_series import read_inflow
    from scheduler.store.inputs.series import INFLOW

    _import_holding(
        file, hints, config, read_inflow, INFLOW, ("unit", "inflow_mw") if dry_run else None
    )


def _import_holding(
    file: Path,
    hints: Hints,
    config: Path | None,
    read: _Reader,
    table: "SeriesTable",
    printed_as: tuple[str, str] | None,
) -> None:
    """Store series whose values hold until their next row, or only print them."""
    from scheduler.domain.records.inputs import Span

    with opened(config) as (settings, database):
        by_name = read(file, _fleet(settings, database), settings.schedule.interval, hints, note)
        if printed_as:
            _print_series(by_name, *printed_as)
            return
        ends = (end for steps in by_name.values() for end in steps.ends.values())
        span = Span(min(map(min, by_name.values())), max(ends))
        with database.writing() as connection:
            stored = table.read(connection, settings.fleet.name, span)
            rows = {name: steps.over(stored.get(name, {})) for name, steps in by_name.items()}
            changed = table.write(connection, settings.fleet.name, rows)
    _print_summary(by_name, changed)


def _fleet_if_any(settings: "Settings") -> "Fleet | None":
    """Demand may be imported before a fleet is loaded, and a dry run needs no database."""
    from scheduler.store.inputs.fleets import latest_fleet

    with suppress(DispatchError), database_of(settings) as database, database.reading() as reading:
        return latest_fleet(reading, settings.fleet.name)
    return None


def _fleet(settings: "Settings", database: "Database") -> "Fleet":
    from scheduler.store.inputs.fleets import load_fleet

    with database.reading() as connection:
        return load_fleet(connection, settings.fleet.name).fleet


def _print_series(by_name: _ByName, name_heading: str, value_heading: str) -> None:
    from scheduler.files.exports import write_csv

    rows = (
        [name, iso(t), value] for name, series in by_name.items() for t, value in series.items()
    )
    write_csv(sys.stdout, [name_heading, "interval_start", value_heading], rows)


def _print_summary(by_name: _ByName, changed: int) -> None:
    starts = [start for series in by_name.values() for start in series]
    print(
        f"Read {len(starts):,} values of {len(by_name):,} series, {iso(min(starts))} to "
        f"{iso(max(starts))}; {changed:,} were new or changed."
    )


@file_flags.takes_hints(file_flags.OF_NAMED_SERIES)
def import_availability(
    file: Annotated[
        Path,
        typer.Argument(
            help="CSV, TSV, xlsx or zip: unit, starts_at, ends_at, min_mw, max_mw; or a time, "
            "then a column of caps for each name."
        ),
    ],
    dry_run: DryRun = False,
    *,
    hints: Hints,
    config: Config = None,
) -> None:
    """Store a file of outages, derates, minimums and caps, of members and of lines."""
    from scheduler.files.exports import write_csv
    from scheduler.files.limits.availability import read_limits
    from scheduler.files.limits.outage_lists import lifting
    from scheduler.planning.inputs.availability import lifted_outages
    from scheduler.store.inputs import availability as store

    with opened(config) as (settings, database):
        name = settings.fleet.name
        fleet = _fleet(settings, database)
        limits, cancelled = read_limits(file, fleet, settings.schedule.interval, hints, note)
        every = [*limits.members, *limits.lines, *cancelled.members, *cancelled.lines]
        span = store.span_of(every)
        with database.reading() as connection:
            stored = store.read_availability(connection, name, span)
            rows = limits.members + lifting(cancelled.members, limits.members, stored, note)
            new = store.as_new_issue(connection, rows, stored)
            of_lines = store.read_line_availability(connection, name, span)
            rows = limits.lines + lifting(cancelled.lines, limits.lines, of_lines, note)
            new_of_lines = store.as_new_issue(connection, rows, of_lines)
        lifted = lifted_outages(stored, new, fleet, span)
        if not dry_run:
            with database.writing() as connection:
                store.write_availability(connection, name, new)
                store.write_line_availability(connection, name, new_of_lines)
    for unit, outage in lifted:
        until = "on" if outage.end == FOREVER else f"to {iso(outage.end)}"
        lifts = "would lift" if dry_run else "lifts"
        note(f"This {lifts} the outage of {unit} from {iso(outage.start)} {until}.")
    if not dry_run:
        print(f"Read {len(every):,} rows; {len(new) + len(new_of_lines):,} were new.")
        return
    lines = (
        [r.unit, iso(r.starts_at), r.ends_at and iso(r.ends_at), r.min_mw, r.max_mw]
        for r in (*limits.members, *limits.lines)
    )
    write_csv(sys.stdout, ["unit", "starts_at", "ends_at", "min_mw", "max_mw"], lines)
