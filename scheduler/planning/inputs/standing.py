"""Listing the limits that stand: what is left of the rows once newer ones have had their say."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import groupby

from scheduler.domain.calendar.times import FOREVER
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.actions import Act, Action
from scheduler.domain.records.inputs import Availability, Span
from scheduler.domain.records.limits import LimitKind, LimitSource, StandingLimit, kind_of_cap
from scheduler.planning.inputs.availability import Available, Stretch
from scheduler.planning.inputs.curtailment import burns_no_fuel
from scheduler.planning.inputs.lines import LinesAvailable

_SERIES = 3  # so many limits in a row are listed as one, with their range


def of_action(action: Action) -> StandingLimit:
    is_pin = action.action == Act.PIN
    return StandingLimit(
        LimitKind.PIN if is_pin else kind_of_cap(action.mw, of_line=action.line is not None),
        action.subject,
        action.mw,
        action.mw,
        action.starts_at,
        action.end,
        LimitSource.OPERATOR,
        action.acted_at,
        action.actor,
        action.reason,
        action.id,
    )


def of_fleet(fleet: Fleet) -> Iterator[StandingLimit]:
    for unit in fleet.units:
        cap_mw, least_mw = float(unit.available(1)[0]), float(unit.must_run(1)[0])
        caps = [(kind_of_cap(cap_mw, of_line=False), cap_mw)] * (cap_mw < unit.max_mw)
        for kind, mw in caps + [(LimitKind.MUST_RUN, least_mw)] * (least_mw > 0):
            yield StandingLimit(kind, unit.name, mw, mw, None, None, LimitSource.FLEET)


def of_members(
    fleet: Fleet, rows: Sequence[Availability], since: datetime
) -> Iterator[StandingLimit]:
    available, source = Available(rows, fleet, Span(since, FOREVER)), LimitSource.UNIT_AVAILABILITY
    by_weather = {unit.name for unit in fleet.generators if burns_no_fuel(unit)}
    issues: defaultdict[str, Counter[datetime]] = defaultdict(Counter)
    for row in rows:
        issues[row.unit][row.issued_at] += 1
    for name in fleet.member_names:
        caps = [
            _limit(kind_of_cap(own.mw, of_line=False), name, own, source)
            for own in available.stretches(name, "max_mw")
        ]
        if name in by_weather and len(caps) >= _SERIES:
            caps = _as_forecast(caps, issues[name])
        yield from _joined([own for own in caps if _is_limit(own, available)])
        minimums = available.stretches(name, "min_mw")
        yield from _joined([_limit(LimitKind.MUST_RUN, name, own, source) for own in minimums])


def of_lines(
    fleet: Fleet, rows: Sequence[Availability], since: datetime
) -> Iterator[StandingLimit]:
    available = LinesAvailable(rows, fleet, Span(since, FOREVER))
    for name in dict.fromkeys(row.unit for row in rows):
        yield from _joined(
            [
                _limit(kind_of_cap(own.mw, of_line=True), name, own, LimitSource.LINE_AVAILABILITY)
                for own in available.stretches(name, "max_mw")
            ]
        )


def _limit(kind: LimitKind, name: str, own: Stretch, source: LimitSource) -> StandingLimit:
    end = None if own.end >= FOREVER else own.end
    return StandingLimit(kind, name, own.mw, own.mw, own.start, end, source, own.issued_at)


def _is_limit(cap: StandingLimit, available: Available) -> bool:
    """A row that gives a member its whole range is how many systems end an outage."""
    return cap.kind != LimitKind.DERATE or cap.mw < available.ratings[cap.name].max_mw


def _as_forecast(caps: Sequence[StandingLimit], issues: Counter[datetime]) -> list[StandingLimit]:
    """The night is no outage. A zero that was issued alone, and outlasts the usual step, is one."""
    lengths = [((own.ends_at or FOREVER) - (own.starts_at or FOREVER)) for own in caps]
    usual = statistics.median_low(lengths)
    return [
        own
        if own.mw == 0 and length > usual and issues[own.issued_at or FOREVER] == 1
        else replace(own, kind=LimitKind.FORECAST)
        for own, length in zip(caps, lengths, strict=True)
    ]


def _joined(limits: Sequence[StandingLimit]) -> Iterator[StandingLimit]:
    """Those of one kind that follow each other become one, if they are equal or a series."""
    runs: list[list[StandingLimit]] = []
    for own in limits:
        if runs and (runs[-1][-1].kind, runs[-1][-1].ends_at) == (own.kind, own.starts_at):
            runs[-1].append(own)
        else:
            runs.append([own])
    for run in runs:
        levels = [list(equal) for _, equal in groupby(run, key=lambda own: own.mw)]
        for part in [run] if len(levels) >= _SERIES else levels:
            yield replace(
                part[0],
                mw=min(own.mw for own in part),
                highest_mw=max(own.mw for own in part),
                ends_at=part[-1].ends_at,
                issued_at=max((own.issued_at for own in part if own.issued_at), default=None),
            )
