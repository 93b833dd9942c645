"""The page of a unit, store or tie, and the list in which to find one."""

import difflib
from collections.abc import Sequence

import flask

from scheduler.domain.calendar.times import EPOCH, FOREVER
from scheduler.domain.errors import DispatchError
from scheduler.domain.fleet.fleet import KINDS, Fleet, Member, UnitKeys
from scheduler.domain.fleet.tie_keys import TieKeys
from scheduler.domain.records.limits import LimitKind, StandingLimit
from scheduler.domain.validation import MAX_NAME_LENGTH, natural_order
from scheduler.reports.explain import explain
from scheduler.reports.status.spans import violation_spans
from scheduler.store.inputs.fleets import latest_version, load_fleet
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
    visit, text = current_visit(), flask.request.args.get("name", "").strip()
    members = _members(visit)
    if text in members and not any(own.group == text for own in members.values()):
        return unit_page(text)
    found = [
        members[name]
        for name in sorted(members, key=natural_order)
        if any(text.casefold() in (own or "").casefold() for own in _labels(members[name]))
    ]
    if text and not found:
        return _unknown(text, members)
    recent = read_recent(visit)
    shown = recent.overview.committed_at(visit.now)
    return render(
        "units.html",
        text=text,
        members=found,
        shown=shown,
        metered=recent.metered.get(shown.start, {}) if shown else {},
        decimals=words.decimals_for(max(map(_rated_mw, found), default=0.0)),
    )


def unit_page(name: str) -> flask.Response:
    visit = current_visit()
    if (member := (members := _members(visit)).get(name)) is None:
        return _unknown(name, members)
    recent = read_recent(visit)
    intervals = [own for own in recent.intervals if name in own.setpoints_mw]
    running = next((i for i in intervals if i.committed and i.start <= visit.now < i.end), None)
    limits = recent.limits and [
        own for own in recent.limits if own.name == name and not own.kind.startswith("line")
    ]
    return render(
        "unit.html",
        member=member,
        kind=KINDS[type(member)],
        facts=facts_of(member),
        intervals=intervals,
        running=running,
        following=next((own for own in intervals if own.start > visit.now), None),
        metered={start: own.get(name) for start, own in recent.metered.items()},
        events=[own for own in recent.overview.coming_events(visit.now) if own.unit == name],
        limits=limits,
        decimals=words.decimals_for(_rated_mw(member)),
        explanation=_explanation(visit, name) if intervals else [],
        chart=_chart(visit, member, Columns(intervals), recent, limits or [])
        if intervals
        else None,
    )


def _members(visit: Visit) -> dict[str, Member]:
    """Those of the plan, and of a newer version of the fleet that no run has used yet."""
    name, fleets = visit.settings.fleet.name, list[Fleet | None]([visit.overview().fleet])
    with visit.reading() as connection:
        if number := latest_version(connection, name):
            fleets.append(load_fleet(connection, name, number).fleet)
    return {member.name: member for fleet in fleets if fleet for member in fleet.members}


def _explanation(visit: Visit, name: str) -> list[str]:
    try:
        with visit.reading() as connection:
            return explain(connection, visit.settings, name, visit.now).sentences
    except DispatchError as error:
        return [f"That cannot be told: {error}."]


def _labels(member: Member) -> tuple[str | None, ...]:
    return member.name, member.group, member.bus


def _rated_mw(member: Member) -> float:
    return member.max_mw if isinstance(member, UnitKeys) else member.rated_mw


def _unknown(name: str, members: dict[str, Member]) -> flask.Response:
    name, spelt = name[:MAX_NAME_LENGTH], {own.casefold(): own for own in members}
    near = difflib.get_close_matches(name.casefold(), spelt, _MOST_NEAR, cutoff=0)
    return not_found(
        f"The fleet has no unit, store or tie “{name}”",
        "These names are the nearest." if near else "No fleet is loaded yet.",
        [Link(spelt[own], unit_url(spelt[own])) for own in near],
    )


def _chart(
    visit: Visit, member: Member, columns: Columns, recent: Recent, limits: Sequence[StandingLimit]
) -> Chart:
    name, clock, kind = member.name, clock_of(visit), KINDS[type(member)]
    given = columns.of(lambda own: max(own.setpoints_mw[name], 0.0))
    taken = columns.of(lambda own: min(own.setpoints_mw[name], 0.0))
    series = [Series("setpoint", "band", _COLOURS[kind], given, taken if any(taken) else None)]
    if isinstance(member, UnitKeys):
        ends = {"minimum": member.min_mw, "maximum": member.max_mw}
        series += [
            Series(end, "dashed", "quiet", columns.spread([mw] * len(columns.intervals)))
            for end, mw in ends.items()
            if mw
        ]
    if has_any(metered := columns.of(lambda own: recent.metered.get(own.start, {}).get(name))):
        series.append(Series("metered", "dots", "ink", metered))
    markets = [own for _, own in member.named_prices] if isinstance(member, TieKeys) else []
    panels = [
        Panel("Output, MW", series, words.decimals_for(_rated_mw(member)), MAIN_WEIGHT / 2),
        *stored_panels(columns, {name}),
        *price_panels(columns, markets),
    ]
    spans = [span for span in violation_spans(columns.intervals) if span.member == name]
    marks = [_mark_of(own) for own in limits if own.kind != LimitKind.FORECAST]
    return Chart(columns, panels, clock, [*marks_of(spans, clock), *marks], visit.now)


def _mark_of(limit: StandingLimit) -> Mark:
    text = words.standing(limit)
    return Mark(limit.starts_at or EPOCH, limit.ends_at or FOREVER, "others", text, text)
