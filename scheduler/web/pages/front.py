"""The front page: what needs attention, the schedule, and what is coming."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import flask

from scheduler.domain.records.limits import LimitKind
from scheduler.reports.status.costs import Account
from scheduler.reports.status.lines import binding_lines
from scheduler.reports.status.prices import price_states
from scheduler.reports.status.spans import violation_spans
from scheduler.reports.status.storage import store_states
from scheduler.store.reports.overview import Interval
from scheduler.web.pages import words
from scheduler.web.pages.banner import banner_of
from scheduler.web.pages.layout import clock_of, render
from scheduler.web.pages.panels import demand_decimals, fleet_chart, metered_total
from scheduler.web.pages.recent import Recent, read_recent
from scheduler.web.visit import Visit, current_visit


def front_page() -> flask.Response:
    visit = current_visit()
    recent = read_recent(visit)
    overview = recent.overview
    shown = overview.committed_at(visit.now) or overview.latest(visit.now)
    return render(
        "front.html",
        overview=overview,
        banner=banner_of(visit, overview),
        shown=shown,
        **(_of_schedule(visit, recent, shown) if shown else {}),
    )


def _of_schedule(visit: Visit, recent: Recent, shown: Interval) -> dict[str, Any]:
    overview = recent.overview
    now = visit.now
    assert overview.fleet is not None
    ahead = overview.ahead(now)
    unit_decimals = words.decimals_for(max(map(abs, shown.setpoints_mw.values())))
    next_start = shown.start if shown.start > now else shown.end
    following = next((interval for interval in ahead if interval.start == next_start), None)
    limits = recent.limits and [row for row in recent.limits if row.kind != LimitKind.FORECAST]
    return {
        "chart": fleet_chart(
            recent.intervals, overview.fleet, clock_of(visit), recent.metered, now
        ),
        "decimals": demand_decimals(recent.intervals),
        "unit_decimals": unit_decimals,
        "metered": recent.metered.get(shown.start, {}),
        "metered_mw": metered_total(shown, recent.metered),
        "following": following,
        "next_start": next_start,
        "due": next_start - visit.settings.schedule.lead,
        "moves": _moves(shown, following, unit_decimals) if following else [],
        "events": overview.coming_events(now),
        "limits": limits,
        "tightest": _tightest(ahead or [shown]),
        "stores": store_states(overview, shown),
        "binding": binding_lines(ahead),
        "spans": violation_spans(ahead, by_bus=True),
        "accounts": {
            "This interval": Account.of([shown]),
            "To the end of the plan": Account.of(ahead),
        },
        "prices": price_states(shown),
        "limit_counts": Counter(map(words.limit, shown.limited_by.values())).most_common(),
    }


def _moves(shown: Interval, following: Interval, decimals: int) -> list[tuple[str, float, float]]:
    """The setpoints that change, the most first: each name, and the MW before and after."""
    moves = [
        (name, before, after)
        for name, after in following.setpoints_mw.items()
        if round(after - (before := shown.setpoints_mw.get(name, 0.0)), decimals)
    ]
    return sorted(moves, key=lambda move: -abs(move[2] - move[1]))


def _tightest(intervals: Sequence[Interval]) -> Interval:
    """The first in which the least reserve is to spare."""
    return min(intervals, key=lambda i: round(i.result.held_reserve_mw - i.result.reserve_mw, 3))
