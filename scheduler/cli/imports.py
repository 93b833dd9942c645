"""Commands that store forecasts and availability from files."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from scheduler.cli import file_flags as flags
from scheduler.cli.common import Config, DryRun, note, opened
from scheduler.series.hints import Hints


def import_forecast(
    file: Annotated[Path, typer.Argument(help="CSV, TSV or xlsx with times and demand.")],
    dry_run: DryRun = False,
    timezone: flags.Timezone = None,
    stamp: flags.Stamp = None,
    column: flags.Column = None,
    time_column: flags.TimeColumn = None,
    day_first: flags.DayFirst = None,
    unit: flags.Unit = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
    config: Config = None,
) -> None:
    """Store a file of demand as the newest forecast."""
    from scheduler.files.demand import read_demand
    from scheduler.settings import load_settings
    from scheduler.times import iso

    hints = Hints(
        timezone,
        stamp,
        column,
        tuple(time_column or ()),
        day_first,
        unit,
        flags.mark_of(decimal),
        encoding,
        sheet,
    )
    demand_mw = read_demand(file, load_settings(config).schedule.interval, hints, note)
    if dry_run:
        print("interval_start,demand_mw")
        sys.stdout.writelines(f"{iso(start)},{mw}\n" for start, mw in demand_mw.items())
        return
    from scheduler.store.inputs import write_forecast

    with opened(config) as (settings, database), database.writing() as connection:
        changed = write_forecast(connection, settings.fleet.name, demand_mw)
    print(
        f"Read {len(demand_mw):,} intervals, {iso(min(demand_mw))} to {iso(max(demand_mw))}; "
        f"{changed:,} were new or changed."
    )
    if settings.forecast.query is not None:
        note("Dispatch does not use them while forecast.query is set.")


def import_availability(
    file: Annotated[
        Path, typer.Argument(help="CSV, TSV or xlsx: unit, starts_at, ends_at, min_mw, max_mw.")
    ],
    dry_run: DryRun = False,
    timezone: flags.Timezone = None,
    day_first: flags.DayFirst = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
    config: Config = None,
) -> None:
    """Store a file of outages, derates, minimums and caps."""
    import csv

    from scheduler.files.availability import read_availability_file
    from scheduler.files.exports import as_spreadsheet_text
    from scheduler.store.fleets import load_fleet
    from scheduler.store.inputs import write_availability
    from scheduler.times import iso

    hints = Hints(
        timezone,
        day_first=day_first,
        decimal=flags.mark_of(decimal),
        encoding=encoding,
        sheet=sheet,
    )
    with opened(config) as (settings, database):
        with database.reading() as connection:
            units = set(load_fleet(connection, settings.fleet.name).fleet.unit_names)
        rows = read_availability_file(file, units, hints, note)
        if dry_run:
            writer = csv.writer(sys.stdout, lineterminator="\n")
            writer.writerow(["unit", "starts_at", "ends_at", "min_mw", "max_mw"])
            for row in rows:
                times = iso(row.starts_at), row.ends_at and iso(row.ends_at)
                writer.writerow([as_spreadsheet_text(row.unit), *times, row.min_mw, row.max_mw])
            return
        with database.writing() as connection:
            changed = write_availability(connection, settings.fleet.name, rows)
    print(f"Read {len(rows):,} rows; {changed:,} were new.")
