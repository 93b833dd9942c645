"""Commands that set up the database and put data into it."""

from pathlib import Path
from typing import Annotated

import typer

from scheduler.cli.common import Config, opened
from scheduler.errors import InputError


def init(config: Config = None) -> None:
    """Write config.toml if missing; create or upgrade the tables."""
    from scheduler.settings import DEFAULT_PATH, load_settings, template
    from scheduler.store.database import Database
    from scheduler.store.versions import upgrade

    path = config or DEFAULT_PATH
    try:
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(template(), encoding="utf-8")
            print(f"Wrote {path}.")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    with Database(load_settings(path).database.url.get_secret_value()) as database:
        if upgrade(database):
            print(f"The tables in {database} are ready. Next: dispatchd fleet load FILE")
        else:
            print(f"The tables in {database} are up to date.")


def load_fleet(
    file: Annotated[str, typer.Argument(help="A fleet file, or a bundled case such as day-10.")],
    config: Config = None,
) -> None:
    """Validate a fleet file, and store it as the fleet's new version."""
    from scheduler.files.cases import read_fleet
    from scheduler.store.fleets import save_fleet

    fleet = read_fleet(file)
    with opened(config) as (settings, database), database.writing() as connection:
        number, is_new = save_fleet(connection, settings.fleet.name, fleet)
    capacity_mw = sum(unit.max_mw for unit in fleet.units)
    print(
        f"Fleet {settings.fleet.name} {'is now at' if is_new else 'is unchanged at'} "
        f"version {number}: {len(fleet.units)} units, {capacity_mw:,.0f} MW."
    )


def show_fleet(config: Config = None) -> None:
    """List the units of the fleet's latest version."""
    from scheduler.cli.display import print_fleet
    from scheduler.store import fleets

    with opened(config) as (settings, database), database.reading() as connection:
        version = fleets.load_fleet(connection, settings.fleet.name)
    losses = "with" if version.fleet.losses else "without"
    print(f"Fleet {settings.fleet.name}, version {version.number}, {losses} losses\n")
    print_fleet(version.fleet)


def import_forecast(
    file: Annotated[Path, typer.Argument(help="CSV with the columns interval_start,demand_mw.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print what was read, in UTC, and store nothing.")
    ] = False,
    config: Config = None,
) -> None:
    """Store a file of demand as the newest forecast."""
    from scheduler.files.demand import read_demand
    from scheduler.settings import load_settings
    from scheduler.store.inputs import write_forecast
    from scheduler.times import iso

    demand_mw = read_demand(file, load_settings(config).schedule.interval)
    if dry_run:
        print("interval_start,demand_mw")
        print("\n".join(f"{iso(start)},{mw}" for start, mw in demand_mw.items()))
        return
    with opened(config) as (settings, database), database.writing() as connection:
        changed = write_forecast(connection, settings.fleet.name, demand_mw)
    print(
        f"Read {len(demand_mw):,} intervals, {iso(min(demand_mw))} to {iso(max(demand_mw))}; "
        f"{changed:,} were new or changed."
    )
