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
        Schedule, typer.Option(help="current is what is committed, then the latest advice.")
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
    from scheduler.files.exports import write_csv, write_json
    from scheduler.files.text import replacing
    from scheduler.store.views import ScheduleView

    since, until = time_range(start, end)
    is_json = form == Format.JSON or (
        form is None and output is not None and output.suffix == ".json"
    )
    if output is not None and output.suffix.lower() in (".xlsx", ".xls"):
        raise InputError(f"{output}: export writes CSV or JSON; a spreadsheet opens a .csv file")
    with opened(config) as (settings, database), database.reading() as connection:
        view = ScheduleView(_VIEWS[schedule], settings.fleet.name, since, until)
        names = view.unit_names(connection)
        # Without a byte-order mark, Excel takes UTF-8 for a code page.
        encoding = "utf-8" if is_json or all(map(str.isascii, names)) else "utf-8-sig"
        with replacing(output, encoding) if output else nullcontext(sys.stdout) as file:
            if is_json:
                write_json(file, view.setpoints(connection), layout == Layout.WIDE)
            else:
                write_csv(
                    file, view.setpoints(connection), names if layout == Layout.WIDE else None
                )
