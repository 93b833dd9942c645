"""Commands that look after an installation."""

from pathlib import Path
from typing import Annotated

import typer

from scheduler.cli.common import Config, Json, Now, note, present, print_json, settings_of
from scheduler.domain.calendar.times import local
from scheduler.domain.errors import InputError


def check(now: Now = None, as_json: Json = False, config: Config = None) -> None:
    """Try the settings, database, fleet, forecast and feeds; exit 2 on what would stop a daemon."""
    from scheduler.cli.display.text import printable
    from scheduler.reports.checks.findings import Outcome
    from scheduler.reports.checks.installation import check_installation

    findings = check_installation(config, present(now))
    at_fault = dict.fromkeys(
        finding.name for finding in findings if finding.status == Outcome.FAULT
    )
    if as_json:
        print_json({"ok": not at_fault, "checks": findings})
    else:
        for finding in findings:
            print(
                f"{finding.status:<8} {finding.name:<13} {printable(finding.message)}", flush=True
            )
    if at_fault:
        note(f"error: a daemon could not dispatch; see {', '.join(at_fault)}")
        raise typer.Exit(InputError.exit_status)


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Where the copy goes.")],
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
    now: Now = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Copy a SQLite database safely, also while a daemon runs."""
    from scheduler.store.engine.backup import back_up
    from scheduler.store.engine.database import Database

    moment = present(now)
    settings = settings_of(config)
    with Database.for_reading(settings.database) as database:
        back_up(database, file, replaces=force)
    size = file.stat().st_size
    if as_json:
        print_json({"file": str(file), "bytes": size, "taken_at": moment})
    else:
        when = local(moment, settings.fleet.zone)
        print(f"Copied {database} to {file} at {when}: {size / 1e6:,.1f} MB, checked and sound.")
