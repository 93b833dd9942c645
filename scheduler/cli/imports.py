"""Commands that store forecasts and availability from files."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from scheduler.cli import file_flags
from scheduler.cli.common import Config, DryRun, database_of, note, opened, settings_of
from scheduler.files.hints import Hints


@file_flags.takes_hints(file_flags.OF_SERIES)
def import_forecast(
    file: Annotated[Path, typer.Argument(help="CSV, TSV or xlsx with times and demand.")],
    dry_run: DryRun = False,
    *,
    hints: Hints,
    config: Config = None,
) -> None:
    """Store a file of demand as the newest forecast."""
    from scheduler.domain.times import iso
    from scheduler.files.demand import read_demand

    settings = settings_of(config)
    demand_mw = read_demand(file, settings.schedule.interval, hints, note)
    if dry_run:
        print("interval_start,demand_mw")
        sys.stdout.writelines(f"{iso(start)},{mw}\n" for start, mw in demand_mw.items())
        return
    from scheduler.store.inputs import write_forecast

    with database_of(settings) as database, database.writing() as connection:
        changed = write_forecast(connection, settings.fleet.name, demand_mw)
    print(
        f"Read {len(demand_mw):,} intervals, {iso(min(demand_mw))} to {iso(max(demand_mw))}; "
        f"{changed:,} were new or changed."
    )
    if settings.forecast.query is not None:
        note("Dispatch does not use them while forecast.query is set.")


@file_flags.takes_hints(file_flags.OF_DATED_TABLES)
def import_availability(
    file: Annotated[
        Path, typer.Argument(help="CSV, TSV or xlsx: unit, starts_at, ends_at, min_mw, max_mw.")
    ],
    dry_run: DryRun = False,
    *,
    hints: Hints,
    config: Config = None,
) -> None:
    """Store a file of outages, derates, minimums and caps."""

    from scheduler.domain.times import FOREVER, iso
    from scheduler.files.availability import read_availability_file
    from scheduler.files.exports import write_csv
    from scheduler.planning.availability import lifted_outages
    from scheduler.store import availability as store
    from scheduler.store.fleets import load_fleet

    with opened(config) as (settings, database):
        name = settings.fleet.name
        with database.reading() as connection:
            fleet = load_fleet(connection, name).fleet
        rows = read_availability_file(file, set(fleet.unit_names), hints, note)
        with database.reading() as connection:
            stored = store.read_availability(connection, name, span := store.span_of(rows))
            new = store.as_new_issue(connection, rows, stored)
        lifted = lifted_outages(stored, new, fleet, span)
        if not dry_run:
            with database.writing() as connection:
                store.write_availability(connection, name, new)
    for unit, outage in lifted:
        until = "on" if outage.end == FOREVER else f"to {iso(outage.end)}"
        lifts = "would lift" if dry_run else "lifts"
        note(f"This {lifts} the outage of {unit} from {iso(outage.start)} {until}.")
    if not dry_run:
        print(f"Read {len(rows):,} rows; {len(new):,} were new.")
        return
    lines = (
        [r.unit, iso(r.starts_at), r.ends_at and iso(r.ends_at), r.min_mw, r.max_mw] for r in rows
    )
    write_csv(sys.stdout, ["unit", "starts_at", "ends_at", "min_mw", "max_mw"], lines)
