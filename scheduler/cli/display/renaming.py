"""What `fleet load` says of names that have left the fleet."""

import shlex
from collections.abc import Iterator, Sequence
from datetime import tzinfo

from scheduler.cli.display.limits import state_and_source
from scheduler.domain.calendar.times import iso
from scheduler.domain.records.inputs import LINE_PREFIX
from scheduler.domain.records.limits import LimitKind, StandingLimit
from scheduler.reports.renaming.stranded import LeftBehind, Stranded

_MOST_LISTED = 5


def left_behind_lines(left: LeftBehind, zone: tzinfo) -> Iterator[str]:
    for stranded in left.stranded:
        yield from _warning(stranded, zone)
    if commands := _commands([stranded for stranded in left.stranded if stranded.new_names]):
        yield "If those are the new names, this moves the operators' limits to them:"
        yield from (f"    {command}" for command in commands)
    if left.gone and left.added:
        yield (
            f"note: gone from the fleet: {_listed(left.gone)}; new: {_listed(left.added)}. "
            "Stored energy, hours on or off, last output and firm starts do not follow a renamed "
            "member. It starts from the file's initial_mwh, initially_on_hours or "
            "initially_off_hours, and initial_mw. Its telemetry and inflow need the new name."
        )


def _warning(stranded: Stranded, zone: tzinfo) -> Iterator[str]:
    name = f"{'line ' if stranded.subject.is_line else ''}{stranded.subject.name!r}"
    fate = "seems to pass to another plant" if stranded.is_reassigned else "leaves the fleet"
    fed = stranded.fed_limits
    yield f"warning: {name} {fate}, but is:"
    for limit in stranded.operators_limits + fed[:_MOST_LISTED]:
        yield f"    {state_and_source(limit, zone)}"
    if fed[_MOST_LISTED:]:
        yield f"    and {len(fed) - _MOST_LISTED:,} more, from {fed[0].source}"
    if not stranded.new_names:
        yield "  That holds again if it returns under this name, and under no other."
        return
    yield (
        f"  If it is now {_listed(stranded.new_names, ' or ')}, "
        "it is dispatched WITHOUT these limits until they are entered again."
    )
    if fed:
        yield (
            f"  Write its rows of {fed[0].source} for {_new_name(stranded)!r}, "
            "in the feed or with `dispatchd availability import`."
        )


def _commands(renamed: Sequence[Stranded]) -> list[str]:
    """A name that another takes is cleared first, or its new limits would go with the old."""
    first: list[str] = []
    entered = []
    last: list[str] = []
    for stranded in renamed:
        for limit in stranded.operators_limits:
            entered.append(_entering(limit, _new_name(stranded)))
            (first if stranded.is_reassigned else last).append(_lifting(limit))
    return [*dict.fromkeys(first), *entered, *dict.fromkeys(last)]


def _new_name(stranded: Stranded) -> str:
    return stranded.new_names[0] if len(stranded.new_names) == 1 else "NEW_NAME"


def _entering(limit: StandingLimit, name: str) -> str:
    mw = f"{limit.mw:.15g}"
    if limit.kind == LimitKind.PIN:
        words = ["pin", name, mw]
    else:
        words = ["outage", _typed(limit, name), *(["--max-mw", mw] if limit.mw else [])]
    for flag, moment in (("--from", limit.starts_at), ("--to", limit.ends_at)):
        words += [flag, iso(moment)] if moment else []
    words += ["--reason", limit.reason] if limit.reason else []
    return shlex.join(["dispatchd", *words])


def _lifting(limit: StandingLimit) -> str:
    if limit.kind == LimitKind.PIN:
        return shlex.join(["dispatchd", "release", limit.name])
    start = ["--from", iso(limit.starts_at)] if limit.starts_at else []
    return shlex.join(["dispatchd", "outage", _typed(limit, limit.name), "--end", *start])


def _typed(limit: StandingLimit, name: str) -> str:
    return LINE_PREFIX + name if limit.is_of_line else name


def _listed(names: Sequence[str], between: str = ", ") -> str:
    more = f"{between}{len(names) - _MOST_LISTED:,} more" if names[_MOST_LISTED:] else ""
    return between.join(map(repr, names[:_MOST_LISTED])) + more
