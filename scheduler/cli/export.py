"""The `export` command."""

import sys
from contextlib import nullcontext
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scheduler.cli.common import Config, End, Start, opened, time_range
from scheduler.domain.errors import InputError

if TYPE_CHECKING:
    from scheduler.domain.fleet import Fleet


class Schedule(StrEnum):
    COMMITTED = "committed"
    CURRENT = "current"
    DAY_AHEAD = "day-ahead"
    EVENTS = "events"


class Table(StrEnum):
    SETPOINTS = "setpoints"
    RESULTS = "results"
    PRICES = "prices"
    FLOWS = "flows"
    BUS_PRICES = "bus-prices"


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
_DETAILS = {
    Table.RESULTS: "interval_result",
    Table.PRICES: "interval_price",
    Table.FLOWS: "line_flow",
    Table.BUS_PRICES: "bus_price",
}


def export(
    schedule: Annotated[
        Schedule,
        typer.Option(
            help="current is what is committed, then the advice; events are its starts and stops."
        ),
    ] = Schedule.CURRENT,
    table: Annotated[
        Table, typer.Option(help="What to write of it; results are demand, cost by part and CO2.")
    ] = Table.SETPOINTS,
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
    if table != Table.SETPOINTS and (schedule == Schedule.EVENTS or layout == Layout.WIDE):
        raise InputError(f"--table {table} goes with neither --schedule events nor --layout wide")
    with opened(config) as (settings, database), database.reading() as connection:
        name = settings.fleet.name
        fleet = load_fleet(connection, name).fleet if latest_version(connection, name) else None
        if schedule == Schedule.EVENTS:
            events = read_events(connection, name, since, until)
            names, content = [event.unit for event in events], exports.of_events(events)
        elif table != Table.SETPOINTS:
            view = ScheduleView(_VIEWS[schedule], name, since, until)
            names = _other_names(fleet) if fleet else []
            content = exports.of_rows(*view.details(connection, _DETAILS[table]))
        else:
            view = ScheduleView(_VIEWS[schedule], name, since, until)
            names, rows = view.unit_names(connection), view.setpoints(connection)
            if layout == Layout.WIDE:
                content = exports.wide_schedule(rows, names, fleet)
            else:
                content = exports.long_schedule(rows, fleet)
        # Without a byte-order mark, Excel takes UTF-8 for a code page.
        encoding = "utf-8" if is_json or all(map(str.isascii, names)) else "utf-8-sig"
        with replacing(output, encoding) if output else nullcontext(sys.stdout) as file:
            if is_json:
                exports.write_json(file, content.records)
            else:
                exports.write_csv(file, content.header, content.rows)


def _other_names(fleet: "Fleet") -> list[str]:
    network = fleet.built_network
    return [*fleet.prices, *(network.buses + network.lines if network else ())]
