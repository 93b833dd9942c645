"""Commands that dispatch, and show what was dispatched."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scheduler.cli.common import (
    DEGRADED_EXIT_STATUS,
    Config,
    Json,
    Now,
    load_kernels,
    opened,
    present,
    print_json,
    settings_of,
    stop_signals,
)
from scheduler.domain.errors import InputError
from solvers.problem.options import Method, Options

if TYPE_CHECKING:
    from scheduler.cycles.dispatcher import Dispatcher, Published


def run(
    once: Annotated[
        bool, typer.Option("--once", help="Commit the next interval, and exit.")
    ] = False,
    day_ahead: Annotated[
        bool,
        typer.Option("--day-ahead", help="Plan tomorrow now, in place of any plan, and exit."),
    ] = False,
    now: Now = None,
    config: Config = None,
) -> None:
    """Run the daemon until SIGTERM, or one cycle of it."""
    if once and day_ahead:
        raise InputError("--once and --day-ahead are two commands; give one of them")
    if once:
        _run_once(config, present(now))
    elif day_ahead:
        _run_day_ahead(config, present(now))
    elif now is not None:
        raise InputError("--now goes with --once or --day-ahead")
    else:
        _serve(config)


def _serve(config: Path | None) -> None:
    with stop_signals() as received:
        from scheduler.daemon.service import Daemon
        from scheduler.domain.calendar.times import system_clock
        from scheduler.monitoring.logs import configure_logs
        from scheduler.store.engine.database import Database, DatabaseError
        from scheduler.store.schema.versions import require_current

        settings = settings_of(config)
        configure_logs(settings.log)
        with Database.of(settings.database) as database:
            try:
                require_current(database)
            except DatabaseError as error:  # the daemon waits for a database that is not up yet
                if isinstance(error, InputError):
                    raise
            with Daemon(database, settings, system_clock):
                while not received:
                    time.sleep(0.05)


@contextmanager
def _dispatching(config: Path | None, *, borrows: bool = False) -> Iterator["Dispatcher"]:
    """A dispatcher that holds the lease and says what it publishes."""
    from scheduler.cli.display.published import print_published
    from scheduler.cycles.lease import for_command
    from scheduler.cycles.reading.forecasts import ForecastSource
    from scheduler.cycles.supervised import SupervisedDispatcher
    from scheduler.monitoring.logs import configure_logs
    from scheduler.store.inputs.fleets import load_fleet

    with (
        opened(config, in_bulk=False) as (settings, database),
        closing(ForecastSource(settings)) as forecasts,
    ):
        configure_logs(settings.log)
        with database.reading() as connection:
            with_starts = load_fleet(connection, settings.fleet.name).fleet.has_switchable_units
        load_kernels(
            replace(settings.solver.options, with_starts=with_starts), Options(Method.QTABLE)
        )
        with for_command(database, settings, borrows=borrows) as lease:
            yield SupervisedDispatcher(database, settings, lease, forecasts, print_published)


def _run_once(config: Path | None, now: datetime) -> None:
    from scheduler.cycles import redispatch
    from scheduler.cycles.clock import read_progress
    from scheduler.cycles.day_ahead import Waiting, prepare_day_ahead
    from scheduler.domain.calendar.times import ceil_to

    with _dispatching(config) as dispatcher:
        interval = dispatcher.settings.schedule.interval
        start = ceil_to(now, interval)
        with dispatcher.database.reading() as connection:
            progress = read_progress(connection, dispatcher.settings.fleet.name, present(None))
        if progress.caught_up(now) >= start + interval:
            last = dispatcher.committed_through(start)
            if last is None or last.end <= start:
                raise progress.refusal(now)
            _report_repeat(dispatcher, start, has_published=False)
            return
        now = progress.caught_up(now)
        runs = redispatch.redispatch(dispatcher, now, advises=False)
        if published := dispatcher.commit(start, now, dispatcher.solve_here):
            runs.append(published)
        dispatcher.prune(now, present(None))
        day_ahead = prepare_day_ahead(dispatcher, now)
        if isinstance(day_ahead, Waiting):
            print(f"Day ahead: {day_ahead.message}.")
            day_ahead = None
        if day_ahead:
            dispatcher.run(day_ahead, dispatcher.solve_here)
        if not published:
            _report_repeat(dispatcher, start, has_published=bool(runs or day_ahead))
    _exit_if_degraded(runs)


def _report_repeat(dispatcher: "Dispatcher", start: datetime, *, has_published: bool) -> None:
    """A cycle for an interval that is committed exits as the first did."""
    from scheduler.domain.calendar.times import iso
    from scheduler.store.reports.overview import status_of_commitment

    with dispatcher.database.reading() as connection:
        status = status_of_commitment(connection, dispatcher.settings.fleet.name, start)
    is_degraded = status == "degraded"
    print(
        f"{iso(start)} is already committed{', by a degraded run' if is_degraded else ''}"
        f"{'' if has_published else '; nothing changed'}."
    )
    if is_degraded:
        raise typer.Exit(DEGRADED_EXIT_STATUS)


def _run_day_ahead(config: Path | None, now: datetime) -> None:
    from scheduler.cycles.day_ahead import prepare_day_ahead_again

    with _dispatching(config, borrows=True) as dispatcher:
        published = dispatcher.run(prepare_day_ahead_again(dispatcher, now), dispatcher.solve_here)
    _exit_if_degraded([published])


def redispatch(now: Now = None, config: Config = None) -> None:
    """Revise the running interval and the advice at once, then refine the advice."""
    from scheduler.cycles import redispatch
    from scheduler.cycles.clock import time_to_act
    from scheduler.domain.records.inputs import RunKind

    moment = present(now)
    with _dispatching(config, borrows=True) as dispatcher:
        if now is not None:
            with dispatcher.database.reading() as connection:
                moment = time_to_act(connection, dispatcher.settings, moment, present(None))
        runs = redispatch.redispatch(dispatcher, moment, revises_running=True)
        last = dispatcher.committed_through(moment + dispatcher.settings.schedule.interval)
        if last and (
            advice := redispatch.prepare_advice(dispatcher, RunKind.ROLLING, moment, last)
        ):
            runs.append(dispatcher.run(advice, dispatcher.solve_here))
    if not runs:
        print("There is no running commitment to revise, and no forecast to advise on.")
    _exit_if_degraded(runs)


def _exit_if_degraded(runs: Sequence["Published"]) -> None:
    if any(run.decision.status == "degraded" for run in runs):
        raise typer.Exit(DEGRADED_EXIT_STATUS)


def status(
    in_full: Annotated[
        bool, typer.Option("--all", help="List every interval, unit and notice, however long.")
    ] = False,
    now: Now = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Show on one screen what needs attention, what is committed and what is planned."""
    from scheduler.cli.display.status import print_status
    from scheduler.reports.status.fleet_status import read_status, status_as_json

    moment = present(now)
    with opened(config, in_bulk=False) as (settings, database), database.reading() as connection:
        fleet_status = read_status(connection, settings, moment)
    if as_json:
        print_json(status_as_json(fleet_status))
    else:
        print_status(fleet_status, in_full=in_full)
