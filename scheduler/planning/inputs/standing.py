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
from scheduler.planning.inputs.lines import LinesAvailable
from scheduler.planning.outcome.curtailment import burns_no_fuel

_SERIES = 3  # so many limits in a row are listed as one, with their range


def of_action(action: Action) -> StandingLimit:
    is_pin = action.action == Act.PIN
    return StandingLimit(
        kind=LimitKind.PIN if is_pin else kind_of_cap(action.mw, of_line=action.line is not None),
        name=action.subject,
        mw=action.mw,
        highest_mw=action.mw,
        starts_at=action.starts_at,
        ends_at=action.end,
        source=LimitSource.OPERATOR,
        issued_at=action.acted_at,
        actor=action.actor,
        reason=action.reason,
        action_id=action.id,
    )


def of_fleet(fleet: Fleet) -> Iterator[StandingLimit]:
    source = LimitSource.FLEET
    for unit in fleet.units:
        if (mw := float(unit.available(1)[0])) < unit.max_mw:
            yield StandingLimit(
                kind_of_cap(mw, of_line=False), unit.name, mw, mw, None, None, source
            )
        if (mw := float(unit.must_run(1)[0])) > 0:
            yield StandingLimit(LimitKind.MUST_RUN, unit.name, mw, mw, None, None, source)


def of_members(
    fleet: Fleet, rows: Sequence[Availability], since: datetime
) -> Iterator[StandingLimit]:
    available = Available(rows, fleet, Span(since, FOREVER))
    source = LimitSource.UNIT_AVAILABILITY
    by_weather = {unit.name for unit in fleet.generators if burns_no_fuel(unit)}
    issues: defaultdict[str, Counter[datetime]] = defaultdict(Counter)
    for row in rows:
        issues[row.unit][row.issued_at] += 1
    for name in fleet.member_names:
        caps = [
            _limit(kind_of_cap(cap.mw, of_line=False), name, cap, source)
            for cap in available.stretches(name, "max_mw")
        ]
        if name in by_weather and len(caps) >= _SERIES:
            caps = _as_forecast(caps, issues[name])
        yield from _joined([cap for cap in caps if _is_limit(cap, available)])
        minimums = available.stretches(name, "min_mw")
        yield from _joined([_limit(LimitKind.MUST_RUN, name, least, source) for least in minimums])


def of_lines(
    fleet: Fleet, rows: Sequence[Availability], since: datetime
) -> Iterator[StandingLimit]:
    available = LinesAvailable(rows, fleet, Span(since, FOREVER))
    source = LimitSource.LINE_AVAILABILITY
    for name in dict.fromkeys(row.unit for row in rows):
        caps = available.stretches(name, "max_mw")
        yield from _joined([_limit(kind_of_cap(c.mw, of_line=True), name, c, source) for c in caps])


def _limit(kind: LimitKind, name: str, stretch: Stretch, source: LimitSource) -> StandingLimit:
    end = None if stretch.end >= FOREVER else stretch.end
    return StandingLimit(
        kind, name, stretch.mw, stretch.mw, stretch.start, end, source, stretch.issued_at
    )


def _is_limit(cap: StandingLimit, available: Available) -> bool:
    """A row that gives a member its whole range is how many systems end an outage."""
    return cap.kind != LimitKind.DERATE or cap.mw < available.ratings[cap.name].max_mw


def _as_forecast(caps: Sequence[StandingLimit], issues: Counter[datetime]) -> list[StandingLimit]:
    """The night is no outage. A zero that was issued alone, and outlasts the usual step, is one."""
    lengths = [((cap.ends_at or FOREVER) - (cap.starts_at or FOREVER)) for cap in caps]
    usual = statistics.median_low(lengths)
    return [
        cap
        if cap.mw == 0 and length > usual and issues[cap.issued_at or FOREVER] == 1
        else replace(cap, kind=LimitKind.FORECAST)
        for cap, length in zip(caps, lengths, strict=True)
    ]


def _joined(limits: Sequence[StandingLimit]) -> Iterator[StandingLimit]:
    """Those of one kind that follow each other become one, if they are equal or a series."""
    runs: list[list[StandingLimit]] = []
    for limit in limits:
        if runs and (runs[-1][-1].kind, runs[-1][-1].ends_at) == (limit.kind, limit.starts_at):
            runs[-1].append(limit)
        else:
            runs.append([limit])
    for run in runs:
        levels = [list(equal) for _, equal in groupby(run, key=lambda limit: limit.mw)]
        for part in [run] if len(levels) >= _SERIES else levels:
            yield replace(
                part[0],
                mw=min(limit.mw for limit in part),
                highest_mw=max(limit.mw for limit in part),
                ends_at=part[-1].ends_at,
                issued_at=max((limit.issued_at for limit in part if limit.issued_at), default=None),
            )
