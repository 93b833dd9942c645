"""The `export` command."""

import json
import sys
from contextlib import AbstractContextManager, nullcontext
from datetime import datetime
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from scheduler.cli.common import Config, End, Now, moment_of, note, opened, present, time_range
from scheduler.domain.errors import InputError

if TYPE_CHECKING:
    from scheduler.files.exports import Export
    from scheduler.store.engine.database import Connection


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
    CASE = "case"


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
_SUFFIXES = {".json": Format.JSON, ".toml": Format.CASE}


def export(
    schedule: Annotated[
        Schedule | None,
        typer.Option(
            help="current is what is committed, then the advice; events are its starts and stops."
            "  [default: current]"
        ),
    ] = None,
    run: Annotated[
        int | None, typer.Option(metavar="ID", help="One run, as it was published.")
    ] = None,
    table: Annotated[
        Table, typer.Option(help="What to write of it; results are demand, cost by part and CO2.")
    ] = Table.SETPOINTS,
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="now, +2h, 16:00 or ISO 8601.")
    ] = None,
    end: End = None,
    form: Annotated[
        Format | None,
        typer.Option(
            "--format",
            help="case is a run's problem, for `solve`.  "
            "[default: csv; json for a .json file; case for a run's .toml file]",
        ),
    ] = None,
    layout: Annotated[
        Layout, typer.Option(help="A row a setpoint, or a row an interval.")
    ] = Layout.LONG,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="[default: standard output]")
    ] = None,
    now: Now = None,
    config: Config = None,
) -> None:
    """Write a schedule as CSV or JSON, or a run's problem as a case."""
    by_suffix = _SUFFIXES.get(output.suffix if output else "", Format.CSV)
    form = form or (Format.CSV if by_suffix == Format.CASE and run is None else by_suffix)
    if output is not None and output.suffix.lower() in (".xlsx", ".xls"):
        raise InputError(f"{output}: export writes CSV or JSON; a spreadsheet opens a .csv file")
    if table != Table.SETPOINTS and (schedule == Schedule.EVENTS or layout == Layout.WIDE):
        raise InputError(f"--table {table} goes with neither --schedule events nor --layout wide")
    if run is not None and schedule is not None:
        raise InputError("--schedule does not go with --run")
    is_run_whole = form == Format.CASE or (
        run is not None and form == Format.JSON and table == Table.SETPOINTS
    )
    if is_run_whole and (start or end or table != Table.SETPOINTS or layout != Layout.LONG):
        raise InputError(
            f"a run is written whole as {form}, without --from, --to, --table or --layout"
        )
    moment = present(now)
    with opened(config) as (settings, database), database.reading() as connection:
        name = settings.fleet.name
        if is_run_whole:
            _write_run(connection, name, run, form, output)
            return
        parse = partial(moment_of, now=moment, zone=settings.fleet.zone)
        since, until = time_range(start, end, parse)
        source = (schedule or Schedule.CURRENT) if run is None else run
        _write_rows(*_content(connection, name, source, table, layout, since, until), form, output)


def _content(
    connection: "Connection",
    name: str,
    source: Schedule | int,
    table: Table,
    layout: Layout,
    since: datetime | None,
    until: datetime | None,
) -> tuple[list[str], "Export"]:
    """The names that it may hold, and the rows of a schedule or of the run with this id."""
    from scheduler.cycles.publishing.published import require_schedule
    from scheduler.files import exports
    from scheduler.store.inputs.fleets import latest_version, load_fleet
    from scheduler.store.reports.views import RunView, ScheduleView
    from scheduler.store.runs.events import read_events
    from scheduler.store.runs.run_rows import RunRows

    if source == Schedule.EVENTS:
        events = read_events(connection, name, since, until)
        return [event.unit for event in events], exports.of_events(events)
    if isinstance(source, Schedule):
        view = ScheduleView(_VIEWS[source], name, since, until)
        version = latest_version(connection, name)
    else:
        require_schedule(rows := RunRows(connection, name, source))
        view = RunView(rows, since, until)
        version = rows.run.fleet_version
        if not rows.has_advice():
            note(f"Run {rows.id} has no advice, or none since it was pruned.")
    fleet = load_fleet(connection, name, version).fleet if version else None
    if table != Table.SETPOINTS:
        content = exports.of_rows(*view.details(connection, _DETAILS[table]))
        network = fleet.built_network if fleet else None
        names = [
            *(fleet.prices if fleet else ()),
            *(network.buses + network.lines if network else ()),
        ]
        return names, content
    names = view.unit_names(connection)
    setpoints = view.setpoints(connection)
    if layout == Layout.WIDE:
        return names, exports.wide_schedule(setpoints, names, fleet)
    return names, exports.long_schedule(setpoints, fleet)


def _write_rows(names: list[str], content: "Export", form: Format, output: Path | None) -> None:
    from scheduler.files import exports

    # Without a byte-order mark, Excel takes UTF-8 for a code page.
    is_plain = form == Format.JSON or all(map(str.isascii, names))
    with _writing(output, "utf-8" if is_plain else "utf-8-sig") as file:
        if form == Format.JSON:
            exports.write_json(file, content.records)
        else:
            exports.write_csv(file, content.header, content.rows)


def _write_run(
    connection: "Connection", name: str, run_id: int | None, form: Format, output: Path | None
) -> None:
    from scheduler.cycles.publishing.published import past_run
    from scheduler.files.case_writing import case_text, run_header
    from scheduler.files.results import result_document
    from scheduler.settings import SolverSettings
    from scheduler.store.runs.run_rows import RunRows, last_run_id

    if run_id is None:
        last = last_run_id(connection, name)
        raise InputError(f"--format case needs --run ID{f'; the latest is {last}' if last else ''}")
    past = past_run(RunRows(connection, name, run_id))
    if form == Format.CASE:
        flags = SolverSettings.model_validate(past.stored.solver).as_flags()
        header = run_header(run_id, past.rows.run, len(past.starts), flags, output)
        text = header + case_text(past.case)
    else:
        document = result_document(problem := past.problem(), past.solution(problem))
        text = json.dumps(document | {"status": past.rows.run.status}, allow_nan=False) + "\n"
    with _writing(output, "utf-8") as file:
        file.write(text)


def _writing(output: Path | None, encoding: str) -> AbstractContextManager[TextIO]:
    from scheduler.files.text import replacing

    return replacing(output, encoding) if output else nullcontext(sys.stdout)
