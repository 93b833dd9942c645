"""What several commands share."""

import json
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scheduler.domain.calendar.moments import is_time_of_day, lacks_offset, parse_moment
from scheduler.domain.calendar.times import iso, local, parse_time, system_clock
from scheduler.domain.errors import InputError
from scheduler.domain.measures import is_usable
from solvers.problem.options import Options

if TYPE_CHECKING:
    from scheduler.settings import Settings
    from scheduler.store.engine.database import Database

DEGRADED_EXIT_STATUS = 3

Config = Annotated[
    Path | None,
    typer.Option(metavar="PATH", help="Settings file.  [default: ./config.toml, if there is one]"),
]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw a chart, as .png, .svg or .pdf.")
]
Starts = Annotated[
    bool,
    typer.Option("--starts", help="Let the units of a table or a MATPOWER case start and stop."),
]
Network = Annotated[
    bool,
    typer.Option("--network", help="Take the buses and lines of a MATPOWER case or a folder."),
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Print what was read, and store nothing.")]
Now = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Act as if it were this ISO 8601 time (UTC if no offset)."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Start = Annotated[
    str | None, typer.Option("--from", metavar="TIME", help="ISO 8601; UTC if it has no offset.")
]
End = Annotated[str | None, typer.Option("--to", metavar="TIME", help="Not included.")]
CaseName = Annotated[
    str, typer.Argument(metavar="CASE", help="A case file, or a bundled case such as day-10.")
]


def _checked_reserve(mw: float | None) -> float | None:
    if mw is not None and not is_usable(mw):
        raise InputError("--reserve-mw: must be a number of MW, 0 or more")
    return mw


ReserveMw = Annotated[
    float | None,
    typer.Option(metavar="MW", callback=_checked_reserve, help="Ask for so much reserve."),
]


def note(text: str) -> None:
    """Say something on standard error, leaving standard output to the result."""
    print(text, file=sys.stderr, flush=True)


def settings_of(config: Path | None) -> "Settings":
    from scheduler.files.config import load_settings

    return load_settings(config)


@contextmanager
def database_of(settings: "Settings", *, in_bulk: bool = True) -> Iterator["Database"]:
    """The database, once its schema is known to be current."""
    from scheduler.store.engine.database import Database
    from scheduler.store.schema.versions import require_current

    with Database.of(settings.database, in_bulk=in_bulk) as database:
        require_current(database)
        yield database


@contextmanager
def opened(config: Path | None, *, in_bulk: bool = True) -> Iterator[tuple["Settings", "Database"]]:
    with database_of(settings := settings_of(config), in_bulk=in_bulk) as database:
        yield settings, database


def present(now: str | None) -> datetime:
    """The dispatch clock: the system's, unless `--now` moves it."""
    if now is not None and is_time_of_day(now):
        raise InputError(f"--now: {now!r} needs its date, as in 2026-03-01T10:00:00Z")
    return parse_moment("now" if now is None else now, "--now", system_clock(), UTC)


def moment_of(text: str, flag: str, now: datetime, zone: tzinfo) -> datetime:
    """A time that an operator typed. One that is taken as UTC in a fleet elsewhere is noted."""
    moment = parse_moment(text, flag, now, zone)
    if lacks_offset(text) and moment.astimezone(zone).utcoffset():
        note(f"{flag}: {text} has no offset, so it is UTC: {local(moment, zone)}")
    return moment


def print_json(content: object) -> None:
    """Times are written in UTC, and dataclasses as objects."""

    def spelt(value: object) -> object:
        if isinstance(value, date):
            return iso(value) if isinstance(value, datetime) else value.isoformat()
        return vars(value)

    print(json.dumps(content, indent=2, allow_nan=False, default=spelt))


def time_range(
    start: str | None, end: str | None, parse: Callable[[str, str], datetime] = parse_time
) -> tuple[datetime | None, datetime | None]:
    """`parse` takes a time's text and its flag."""
    since = None if start is None else parse(start, "--from")
    until = None if end is None else parse(end, "--to")
    if since and until and until <= since:
        raise InputError("--to must be later than --from")
    return since, until


def load_kernels(*options: Options) -> None:
    import solvers

    if solvers.is_compiled(*options):
        solvers.warm_up(*options)
        return
    note("Compiling the solver kernels. This takes up to a minute, and is then cached.")
    with progress_bar("Compiling") as advance:
        solvers.warm_up(*options, on_progress=advance)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """A function to tell what is done, of how much. Off a terminal it prints each tenth."""
    from rich.console import Console
    from rich.progress import Progress

    tenths = 0
    with Progress(console=Console(stderr=True), disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task(title, total=None)

        def advance(done: int, total: int) -> None:
            nonlocal tenths
            bar.update(task, completed=done, total=total)
            if bar.disable and 10 * done // total > tenths:
                tenths = 10 * done // total
                note(f"{title}: {10 * tenths}%")

        yield advance


@contextmanager
def stop_signals() -> Iterator[list[int]]:
    """A list that SIGTERM and SIGINT are added to. Setting an Event in a handler can deadlock."""
    received: list[int] = []
    previous = {
        number: signal.signal(number, lambda number, _: received.append(number))
        for number in (signal.SIGTERM, signal.SIGINT)
    }
    try:
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
