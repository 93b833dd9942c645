"""Limits, and what an operator has just done."""

from collections.abc import Callable, Sequence
from datetime import datetime, tzinfo

from scheduler.cli.display.text import print_table
from scheduler.domain.calendar.times import iso, local
from scheduler.domain.records.actions import Act
from scheduler.domain.records.limits import LimitKind, LimitSource, StandingLimit
from scheduler.operations.actions import Aftermath, Done
from scheduler.reports.wording import counted

_STATES = {
    LimitKind.OUTAGE: "out",
    LimitKind.LINE_OUTAGE: "out of service",
    LimitKind.DERATE: "derated to {} MW",
    LimitKind.LINE_DERATE: "derated to {} MW",
    LimitKind.PIN: "pinned at {} MW",
    LimitKind.MUST_RUN: "held to {} MW or more",
    LimitKind.FORECAST: "forecast to have {} MW",
}


def print_limits(limits: Sequence[StandingLimit], now: datetime, zone: tzinfo) -> None:
    if not limits:
        print(f"No outage, derate or pin is in force or coming at {local(now, zone)}.")
        return
    print_table(
        ("Name", "Limit", "MW", "From", "To", "Source", "Reason"),
        (
            (
                limit.name,
                limit.kind.replace("_", " ") + ("" if limit.has_begun(now) else ", coming"),
                _mw(limit),
                local(limit.starts_at, zone) if limit.starts_at else "-",
                local(limit.ends_at, zone) if limit.ends_at else "no end",
                _source(limit),
                limit.reason or "",
            )
            for limit in limits
        ),
        words=(1, 3, 4, 5, 6),
    )


def print_done(done: Done, zone: tzinfo) -> None:
    action = done.action
    for limit in done.limits:
        if action.action in (Act.OUTAGE, Act.PIN):
            print(f"{limit.name} is {_state(limit, zone)}.")
        elif limit.starts_at and limit.starts_at >= action.starts_at:
            print(f"Cancelled: {limit.name} {_state(limit, zone)}.")
        else:
            verb = "Ends" if action.starts_at > action.acted_at else "Ended"
            print(f"{verb} at {local(action.starts_at, zone)}: {limit.name} {_state(limit, zone)}.")
    if done.withdrawn and action.ends_at:
        span = f"from {local(action.starts_at, zone)} to {local(action.ends_at, zone)}"
        print(f"Withdrew {counted(len(done.withdrawn), 'commitment')}, {span}.")
    if done.begun:
        print(
            f"The one for {local(done.begun.start, zone)} has begun, and stays; "
            "`dispatchd redispatch` revises it."
        )


def print_aftermath(after: Aftermath, done: Done, zone: tzinfo) -> None:
    action = done.action
    if action.action == Act.OUTAGE and 0 < action.mw < after.min_mw:
        print(f"That is under its minimum of {after.min_mw:g} MW, so it cannot run.")
    if action.action == Act.OUTAGE and action.holds_until <= action.acted_at:
        print(f"That is all in the past: it is now {local(action.acted_at, zone)}.")
    for commitment in after.above_derate:
        remedy = "redispatch` revises it"
        if commitment.start >= action.acted_at:
            remedy = f"withdraw --from {iso(commitment.start)}` takes it back"
        print(
            f"The commitment for {local(commitment.start, zone)} stays at "
            f"{commitment.setpoints_mw[action.subject]:g} MW; `dispatchd {remedy}."
        )
    word = "also" if action.action in (Act.OUTAGE, Act.PIN) else "still"
    for limit in after.other_limits:
        print(f"It is {word} {state_and_source(limit, zone)}.")
    if not after.has_daemon:
        command = "run --once" if action.action == Act.WITHDRAW else "redispatch"
        print(f"No daemon is active. The next cycle takes this in, or `dispatchd {command}` now.")


def state_and_source(limit: StandingLimit, zone: tzinfo) -> str:
    why = f": {limit.reason}" if limit.reason else ""
    return f"{_state(limit, zone)} ({_source(limit)}{why})"


def _state(limit: StandingLimit, zone: tzinfo) -> str:
    return state_of(limit, lambda moment: local(moment, zone))


def state_of(limit: StandingLimit, spelt: Callable[[datetime], str]) -> str:
    since = f" from {spelt(limit.starts_at)}" if limit.starts_at else ""
    until = f" to {spelt(limit.ends_at)}" if limit.ends_at else ", with no end"
    return _STATES[limit.kind].format(_mw(limit)) + since + until


def _mw(limit: StandingLimit) -> str:
    return f"{limit.mw:g}" + (f" to {limit.highest_mw:g}" if limit.highest_mw > limit.mw else "")


def _source(limit: StandingLimit) -> str:
    if limit.source == LimitSource.OPERATOR:
        return f"operator {limit.actor}"
    return "fleet file" if limit.source == LimitSource.FLEET else limit.source
