"""Commands that set up the database and the fleet."""

import contextlib
import json
from typing import TYPE_CHECKING, Annotated

import typer

from scheduler.cli import file_flags
from scheduler.cli.common import Config, DryRun, Network, Starts, note, opened
from scheduler.domain.calendar.times import system_clock
from scheduler.domain.errors import DispatchError, InputError
from scheduler.files.hints import Hints

if TYPE_CHECKING:
    from scheduler.domain.fleet.fleet import Fleet
    from scheduler.settings import Settings
    from scheduler.store.engine.database import Database


def init(config: Config = None) -> None:
    """Write config.toml if missing; create or upgrade the tables."""
    from scheduler.files.config import DEFAULT_PATH, load_settings, template
    from scheduler.store.engine.database import Database
    from scheduler.store.schema.versions import upgrade

    path = config or DEFAULT_PATH
    try:
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(template(), encoding="utf-8")
            print(f"Wrote {path}.")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    with Database.of(load_settings(path).database, in_bulk=True) as database:
        if upgrade(database):
            print(f"The tables in {database} are ready. Next: dispatchd fleet load FILE")
        else:
            print(f"The tables in {database} are up to date.")


@file_flags.takes_hints(file_flags.OF_TABLES)
def load_fleet(
    file: Annotated[
        str,
        typer.Argument(
            help="TOML, a table of units (CSV or xlsx), a folder of tables, or a MATPOWER, "
            "PGLib-UC or bundled case."
        ),
    ],
    dry_run: DryRun = False,
    starts: Starts = False,
    network: Network = False,
    *,
    hints: Hints,
    config: Config = None,
) -> None:
    """Validate a fleet file, and store it as the fleet's new version."""
    from scheduler.files.cases import read_fleet
    from scheduler.store.inputs.fleets import save_fleet

    fleet = read_fleet(file, hints, note, starts=starts, network=network, readings=dry_run)
    for unit in fleet.units:
        if unit.min_mw < unit.max_mw and 0 in (unit.ramp_up_mw_per_h, unit.ramp_down_mw_per_h):
            note(
                f"warning: {unit.name} has a ramp of 0, so cannot move. Leave it out for no limit."
            )
    if dry_run:
        print(json.dumps(json.loads(fleet.to_json()), indent=1, ensure_ascii=False))
        # A file can be tried where there is no database.
        with contextlib.suppress(DispatchError), opened(config, in_bulk=False) as installation:
            _warn_of_renaming(*installation, fleet)
        return
    with opened(config) as (settings, database):
        _warn_of_renaming(settings, database, fleet)
        with database.writing() as connection:
            number, is_new = save_fleet(connection, settings.fleet.name, fleet)
    capacity_mw = sum(unit.max_mw for unit in fleet.units)
    counts = {"stores": len(fleet.storage), "ties": len(fleet.ties)}
    if fleet.network:
        counts |= {"buses": len(fleet.network.buses), "lines": len(fleet.network.lines)}
    more = "".join(f"; {kind}: {count:,}" for kind, count in counts.items() if count)
    print(
        f"Fleet {settings.fleet.name} {'is now at' if is_new else 'is unchanged at'} "
        f"version {number}: {len(fleet.units)} units, {capacity_mw:,.0f} MW{more}."
    )


def _warn_of_renaming(settings: "Settings", database: "Database", fleet: "Fleet") -> None:
    """No limit is moved: only the operator knows a new name from a new plant of the same make."""
    from scheduler.cli.display.renaming import left_behind_lines
    from scheduler.reports.renaming.stranded import read_left_behind

    with database.reading() as connection:
        left = read_left_behind(connection, settings.fleet.name, fleet, system_clock())
    for line in left_behind_lines(left, settings.fleet.zone):
        note(line)


def show_fleet(config: Config = None) -> None:
    """List the units of the fleet's latest version."""
    from scheduler.cli.display.fleet import print_fleet
    from scheduler.store.inputs import fleets

    with opened(config) as (settings, database), database.reading() as connection:
        version = fleets.load_fleet(connection, settings.fleet.name)
    losses = "with" if version.fleet.losses else "without"
    print(f"Fleet {settings.fleet.name}, version {version.number}, {losses} losses\n")
    print_fleet(version.fleet)
