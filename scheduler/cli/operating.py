"""Commands with which an operator steps in. They only record; the daemon answers."""

import getpass
import os
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scheduler.cli.common import Config, Json, Now, moment_of, opened, present, print_json
from scheduler.domain.calendar.moments import is_time_of_day
from scheduler.domain.errors import InputError

if TYPE_CHECKING:
    from scheduler.operations.actions import Desk, Done

_LONGEST_REASON = 1000
_MW = re.compile(r"(?i)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(?:mw)?")
_TIMES = "now, +2h, 16:00 today in the fleet's zone, or ISO 8601"

Unit = Annotated[str, typer.Argument(metavar="UNIT", help="A unit, store or tie.")]
From = Annotated[
    str | None, typer.Option("--from", metavar="TIME", help=f"{_TIMES}.  [default: now]")
]
To = Annotated[str | None, typer.Option("--to", metavar="TIME", help="[default: no end]")]
Reason = Annotated[str | None, typer.Option(metavar="TEXT", help="Why, for the record.")]


@dataclass(frozen=True)
class _Times:
    now: datetime
    zone: tzinfo

    def of(self, text: str | None, flag: str) -> datetime | None:
        return None if text is None else moment_of(text, flag, self.now, self.zone)

    def in_effect(self, text: str | None, flag: str = "--from") -> datetime:
        """When an action takes effect. Late in the evening, 01:00 is hardly meant as today's."""
        moment = self.of(text, flag) or self.now
        if text and is_time_of_day(text) and (self.now - moment).total_seconds() > 12 * 3600:
            raise InputError(f"{flag}: is {text} today's or tomorrow's? Give its date, or +Nh")
        return moment


def outage(
    unit: Annotated[str, typer.Argument(metavar="UNIT", help="A unit, store, tie or line.")],
    start: From = None,
    end: To = None,
    max_mw: Annotated[
        float | None, typer.Option(metavar="MW", help="Derate it to this, in place of 0.")
    ] = None,
    ends: Annotated[
        bool,
        typer.Option(
            "--end", help="End its outage, now or at --to. --from picks one by its start."
        ),
    ] = False,
    reason: Reason = None,
    now: Now = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Take a unit out of service or derate it, or end that."""
    if ends and max_mw is not None:
        raise InputError("--max-mw does not go with --end")

    def act(desk: "Desk", times: _Times) -> "Done":
        if ends:
            return desk.end_outage(unit, times.of(start, "--from"), times.in_effect(end, "--to"))
        return desk.outage(unit, times.in_effect(start), times.of(end, "--to"), max_mw or 0.0)

    _step_in(act, reason, now, as_json, config)


def pin(
    unit: Unit,
    mw: Annotated[str, typer.Argument(metavar="MW", help="Negative to charge or export.")],
    start: From = None,
    end: To = None,
    reason: Reason = None,
    now: Now = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Hold a unit at a setpoint. At 0, a switchable unit is held off."""
    if not (number := _MW.fullmatch(mw)):
        raise InputError(f"MW: {mw!r} is not a number such as 250 or -1.5")

    def act(desk: "Desk", times: _Times) -> "Done":
        return desk.pin(unit, times.in_effect(start), times.of(end, "--to"), float(number[1]))

    _step_in(act, reason, now, as_json, config)


def release(
    unit: Unit, reason: Reason = None, now: Now = None, as_json: Json = False, config: Config = None
) -> None:
    """Lift a unit's pins, in force and coming, and nothing else."""
    _step_in(lambda desk, _: desk.release(unit), reason, now, as_json, config)


def withdraw(
    start: Annotated[str, typer.Option("--from", metavar="TIME", help=f"{_TIMES}.")],
    reason: Reason = None,
    now: Now = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Take back commitments that have not begun, so that the next cycle commits afresh."""
    _step_in(
        lambda desk, times: desk.withdraw(times.in_effect(start)), reason, now, as_json, config
    )


def limits(now: Now = None, as_json: Json = False, config: Config = None) -> None:
    """List the outages, derates and pins that are in force or coming."""
    from scheduler.cli.display.limits import print_limits
    from scheduler.cycles.reading.limits import read_limits
    from scheduler.store.inputs.fleets import load_fleet

    moment = present(now)
    with opened(config) as (settings, database), database.reading() as connection:
        name = settings.fleet.name
        standing = read_limits(connection, name, load_fleet(connection, name).fleet, moment)
    if as_json:
        print_json({"limits": standing})
    else:
        print_limits(standing, moment, settings.fleet.zone)


def _step_in(
    act: Callable[["Desk", _Times], "Done"],
    reason: str | None,
    now: str | None,
    as_json: bool,
    config: Path | None,
) -> None:
    from scheduler.cli.display.limits import print_aftermath, print_done
    from scheduler.cycles.clock import time_to_act
    from scheduler.operations.actions import Desk, Signature, read_aftermath

    moment = present(now)
    reason = _checked(reason)
    with opened(config, in_bulk=False) as (settings, database):
        zone = settings.fleet.zone
        with database.writing(settings.lease.length) as connection:
            if now is not None:
                moment = time_to_act(connection, settings, moment, present(None))
            by = Signature(_actor(), moment, reason)
            done = act(Desk(connection, settings.fleet.name, zone, by), _Times(by.now, zone))
        if as_json:
            withdrawn = [commitment.start for commitment in done.withdrawn]
            print_json(
                {"action_id": done.action.id, "limits": done.outcome, "withdrawn": withdrawn}
            )
            return
        print_done(done, zone)
        with database.reading() as connection:
            print_aftermath(read_aftermath(connection, settings, done.action), done, zone)


def _actor() -> str:
    """Under sudo, the person and not the service account."""
    from scheduler.domain.validation import MAX_NAME_LENGTH

    try:
        name = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # as in a container that has no name for its user
        name = f"uid {os.getuid()}"
    return "".join(sign if sign.isprintable() else "?" for sign in name)[:MAX_NAME_LENGTH]


def _checked(reason: str | None) -> str | None:
    """On one line, since it is shown in lists."""
    reason = " ".join((reason or "").split())
    if len(reason) > _LONGEST_REASON:
        raise InputError(f"--reason: has {len(reason):,} characters, over {_LONGEST_REASON:,}")
    if any(unicodedata.category(sign) in ("Cc", "Cs") for sign in reason):
        raise InputError("--reason: must be text, without control characters")
    return reason or None
