"""The page of a unit, store or tie, and the list in which to find one."""

import difflib
from collections.abc import Sequence

import flask

from scheduler.domain.calendar.times import EPOCH, FOREVER
from scheduler.domain.errors import DispatchError
from scheduler.domain.fleet.fleet import Member, UnitKeys
from scheduler.domain.fleet.tie_keys import TieKeys
from scheduler.domain.records.limits import LimitKind, StandingLimit
from scheduler.domain.validation import MAX_NAME_LENGTH, natural_order
from scheduler.reports.explain import explain
from scheduler.reports.status.spans import violation_spans
from scheduler.store.inputs.fleets import latest_fleet
from scheduler.web.pages import words
from scheduler.web.pages.chart import Chart, Columns, Mark, Panel, Series, marks_of
from scheduler.web.pages.facts import facts_of
from scheduler.web.pages.layout import Link, clock_of, not_found, render, unit_url
from scheduler.web.pages.panels import MAIN_WEIGHT, has_any, price_panels, stored_panels
from scheduler.web.pages.recent import Recent, read_recent
from scheduler.web.visit import Visit, current_visit

_MOST_NEAR = 5
_COLOURS = {"unit": "band-0", "store": "store-0", "tie": "tie-0"}


def units_page() -> flask.Response:
    """Those whose name, group or bus holds the text. A whole name leads to its own page."""
    visit = current_visit()
    text = flask.request.args.get("name", "").strip()
    members = _members(visit)
    if text in members and not any(member.group == text for member in members.values()):
        return unit_page(text)
    matches = [
        member
        for member in sorted(members.values(), key=lambda member: natural_order(member.name))
        if any(
            text.casefold() in (label or "").casefold()
            for label in (member.name, member.group, member.bus)
        )
    ]
    if text and not matches:
        return _unknown(text, members)
    recent = read_recent(visit)
    shown = recent.overview.committed_at(visit.now)
    return render(
        "units.html",
        text=text,
        members=matches,
        shown=shown,
        metered=recent.metered.get(shown.start, {}) if shown else {},
        decimals=words.decimals_for(max(map(_rated_mw, matches), default=0.0)),
    )


def unit_page(name: str) -> flask.Response:
    visit = current_visit()
    members = _members(visit)
    if (member := members.get(name)) is None:
        return _unknown(name, members)
    recent = read_recent(visit)
    intervals = [interval for interval in recent.intervals if name in interval.setpoints_mw]
    running = next((i for i in intervals if i.committed and i.start <= visit.now < i.end), None)
    limits = recent.limits and [
        limit for limit in recent.limits if limit.name == name and not limit.kind.startswith("line")
    ]
    chart = _chart(visit, member, Columns(intervals), recent, limits or []) if intervals else None
    return render(
        "unit.html",
        member=member,
        kind=member.kind,
        facts=facts_of(member),
        intervals=intervals,
        running=running,
        following=next((later for later in intervals if later.start > visit.now), None),
        metered={start: by_name.get(name) for start, by_name in recent.metered.items()},
        events=[event for event in recent.overview.coming_events(visit.now) if event.unit == name],
        limits=limits,
        decimals=words.decimals_for(_rated_mw(member)),
        explanation=_explanation(visit, name) if intervals else [],
        chart=chart,
    )


def _members(visit: Visit) -> dict[str, Member]:
    """Those of the plan, and of a newer version of the fleet that no run has used yet."""
    fleets = [visit.overview().fleet]
    with visit.reading() as connection:
        fleets.append(latest_fleet(connection, visit.settings.fleet.name))
    return {member.name: member for fleet in fleets if fleet for member in fleet.members}


def _explanation(visit: Visit, name: str) -> list[str]:
    try:
        with visit.reading() as connection:
            return explain(connection, visit.settings, name, visit.now).sentences
    except DispatchError as error:
        return [f"That cannot be told: {error}."]


def _rated_mw(member: Member) -> float:
    return member.max_mw if isinstance(member, UnitKeys) else member.rated_mw


def _unknown(name: str, members: dict[str, Member]) -> flask.Response:
    name = name[:MAX_NAME_LENGTH]
    spelt = {member.casefold(): member for member in members}
    near = difflib.get_close_matches(name.casefold(), spelt, _MOST_NEAR, cutoff=0)
    return not_found(
        f"The fleet has no unit, store or tie “{name}”",
        "These names are the nearest." if near else "No fleet is loaded yet.",
        [Link(spelt[folded], unit_url(spelt[folded])) for folded in near],
    )


def _chart(
    visit: Visit, member: Member, columns: Columns, recent: Recent, limits: Sequence[StandingLimit]
) -> Chart:
    name = member.name
    clock = clock_of(visit)
    colour = _COLOURS[member.kind]
    given = columns.of(lambda interval: max(interval.setpoints_mw[name], 0.0))
    taken = columns.of(lambda interval: min(interval.setpoints_mw[name], 0.0))
    series = [Series("setpoint", "band", colour, given, taken if any(taken) else None)]
    if isinstance(member, UnitKeys):
        ends = {"minimum": member.min_mw, "maximum": member.max_mw}
        series += [
            Series(end, "dashed", "quiet", columns.spread([mw] * len(columns.intervals)))
            for end, mw in ends.items()
            if mw
        ]
    metered = columns.of(lambda interval: recent.metered.get(interval.start, {}).get(name))
    if has_any(metered):
        series.append(Series("metered", "dots", "ink", metered))
    markets = [price for _, price in member.named_prices] if isinstance(member, TieKeys) else []
    panels = [
        Panel("Output, MW", series, words.decimals_for(_rated_mw(member)), MAIN_WEIGHT / 2),
        *stored_panels(columns, {name}),
        *price_panels(columns, markets),
    ]
    spans = [span for span in violation_spans(columns.intervals) if span.member == name]
    marks = [_mark_of(limit) for limit in limits if limit.kind != LimitKind.FORECAST]
    return Chart(columns, panels, clock, [*marks_of(spans, clock), *marks], visit.now)


def _mark_of(limit: StandingLimit) -> Mark:
    text = words.standing(limit)
    return Mark(limit.starts_at or EPOCH, limit.ends_at or FOREVER, "others", text, text)
