"""The `export` command."""

import sys
from contextlib import nullcontext
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from scheduler.cli.common import Config, End, Start, opened, time_range
from scheduler.domain.errors import InputError


class Schedule(StrEnum):
    COMMITTED = "committed"
    CURRENT = "current"
    DAY_AHEAD = "day-ahead"
    EVENTS = "events"


class Format(StrEnum):
    CSV = "csv"
    JSON = "json"


class Layout(StrEnum):
    LONG = "long"
    WIDE = "wide"


_VIEWS = {
    Schedule.COMMITTED: "committed_setpoint",
    Schedule.CURRENT: "current_schedule",
    Schedule.DAY_AHEAD: "day_ahead_schedule",
}


def export(
    schedule: Annotated[
        Schedule,
        typer.Option(
            help="current is what is committed, then the advice; events are its starts and stops."
        ),
    ] = Schedule.CURRENT,
    start: Start = None,
    end: End = None,
    form: Annotated[
        Format | None, typer.Option("--format", help="[default: csv, or json for a .json file]")
    ] = None,
    layout: Annotated[
        Layout, typer.Option(help="A row a setpoint, or a row an interval.")
    ] = Layout.LONG,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="[default: standard output]")
    ] = None,
    config: Config = None,
) -> None:
    """Write a schedule as CSV or JSON."""
    from scheduler.files import exports
    from scheduler.files.text import replacing
    from scheduler.store.events import read_events
    from scheduler.store.fleets import latest_version, load_fleet
    from scheduler.store.views import ScheduleView

    since, until = time_range(start, end)
    is_json = form == Format.JSON or (
        form is None and output is not None and output.suffix == ".json"
    )
    if output is not None and output.suffix.lower() in (".xlsx", ".xls"):
        raise InputError(f"{output}: export writes CSV or JSON; a spreadsheet opens a .csv file")
    with opened(config) as (settings, database), database.reading() as connection:
        fleet = settings.fleet.name
        if schedule == Schedule.EVENTS:
            events = read_events(connection, fleet, since, until)
            names, content = [event.unit for event in events], exports.of_events(events)
        else:
            view = ScheduleView(_VIEWS[schedule], fleet, since, until)
            names, rows = view.unit_names(connection), view.setpoints(connection)
            units = (
                load_fleet(connection, fleet).fleet.units
                if latest_version(connection, fleet)
                else []
            )
            switchable = [unit.name for unit in units if unit.switchable]
            if layout == Layout.WIDE:
                content = exports.wide_schedule(rows, names, switchable)
            else:
                content = exports.long_schedule(rows, switchable)
        # Without a byte-order mark, Excel takes UTF-8 for a code page.
        encoding = "utf-8" if is_json or all(map(str.isascii, names)) else "utf-8-sig"
        with replacing(output, encoding) if output else nullcontext(sys.stdout) as file:
            if is_json:
                exports.write_json(file, content.records)
            else:
                exports.write_csv(file, content.header, content.rows)
