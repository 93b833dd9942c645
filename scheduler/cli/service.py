"""Commands that dispatch, and show what was dispatched."""

import time
from pathlib import Path
from typing import Annotated

import typer

from scheduler.cli.common import DEGRADED_EXIT_STATUS, Config, load_kernels, opened, stop_signals
from scheduler.errors import InputError

Now = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Act as if it were this ISO 8601 time (UTC if no offset)."),
]


def run(
    once: Annotated[
        bool, typer.Option("--once", help="Commit the next interval, and exit.")
    ] = False,
    now: Now = None,
    config: Config = None,
) -> None:
    """Run the daemon until SIGTERM, or one cycle of it."""
    if once:
        _run_once(config, now)
    elif now is not None:
        raise InputError("--now goes with --once")
    else:
        _serve(config)


def _serve(config: Path | None) -> None:
    with stop_signals() as received, opened(config) as (settings, database):
        from scheduler.daemon import Daemon
        from scheduler.logs import configure_logs
        from scheduler.times import system_clock

        configure_logs(settings.log)
        with Daemon(database, settings, system_clock):
            while not received:
                time.sleep(0.05)


def _run_once(config: Path | None, now: str | None) -> None:
    from scheduler.cli.display import describe, print_some
    from scheduler.cycle import rolling_job, run_cycle
    from scheduler.logs import configure_logs
    from scheduler.times import ceil_to, iso, parse_time, system_clock

    moment = system_clock() if now is None else parse_time(now, "--now")
    with opened(config) as (settings, database):
        configure_logs(settings.log)
        job = rolling_job(settings, ceil_to(moment, settings.schedule.interval), moment)
        load_kernels()
        published = run_cycle(database, settings, job)
    if published is None:
        print(f"{iso(job.start)} is already committed; nothing changed.")
        return
    decision, verdict = published.decision, published.decision.solution.verdict
    print(
        f"Committed {iso(job.start)} at a cost of {verdict.interval_cost[0]:,.2f} "
        f"(run {published.run_id}, {decision.status})."
    )
    print_some(describe(verdict.violations))
    if decision.status == "degraded":
        raise typer.Exit(DEGRADED_EXIT_STATUS)


def status(now: Now = None, config: Config = None) -> None:
    """Show what is committed and what is planned."""
    from scheduler.cli.display import print_overview
    from scheduler.store.overview import read_overview
    from scheduler.times import parse_time, system_clock

    moment = system_clock() if now is None else parse_time(now, "--now")
    with opened(config) as (settings, database), database.reading() as connection:
        overview = read_overview(connection, settings.fleet.name, moment)
    print_overview(overview, settings.fleet.zone)
