"""The status page."""

import functools
from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo

import flask

from scheduler.domain.records import LINE_PREFIX
from scheduler.domain.times import local
from scheduler.monitoring.chart import chart_as_svg
from scheduler.monitoring.costs import Account
from scheduler.monitoring.lines import binding_lines
from scheduler.monitoring.picture import Picture
from scheduler.monitoring.prices import price_states
from scheduler.monitoring.storage import store_states
from scheduler.monitoring.visit import Visit
from scheduler.monitoring.wording import PART_NAMES, amount, measure_of
from scheduler.store.overview import Interval, Overview

_MOST_LINES = 100
_LATELY = timedelta(hours=24)
_LIMITS = {
    None: "cost alone",
    "available_maximum": "available maximum",
    "must_run_minimum": "must-run minimum",
    "ramp_up": "ramp up",
    "ramp_down": "ramp down",
    "next_ramp": "ramp to next interval",
    "zone": "zone edge",
    "start": "start limit",
    "stop": "stop limit",
}


def status_page(visit: Visit) -> str:
    settings, daemon = visit.settings, visit.daemon
    overview, now, zone = visit.overview(), visit.now, settings.fleet.zone
    shown = overview.committed_at(now) or overview.latest(now)
    ahead = overview.ahead(now)
    violations = [violation for interval in ahead for violation in interval.violations]
    fault = daemon.fault
    if fault or (overview.plan and not overview.coverage.covers(now)):
        state = "stale"
    elif overview.plan is None:
        state = "empty"
    elif daemon.overdue_seconds:
        state = "overdue"
    else:
        state = "degraded" if violations or overview.plan.status == "degraded" else "healthy"
    missed, beyond_gap = daemon.missed, overview.beyond_gap(now)
    limits = {unit: _limit(word) for unit, word in (shown.limited_by if shown else {}).items()}
    return flask.render_template(
        "status.html",
        fleet=settings.fleet.name,
        role=daemon.role,
        state=state,
        fault=fault,
        first_open=daemon.first_open,
        is_overdue=bool(daemon.overdue_seconds),
        lead=settings.schedule.lead,
        missed=missed[::-1],
        missed_lately=sum(
            replace(gap, start=max(gap.start, now - _LATELY)).intervals
            for gap in missed
            if gap.end > now - _LATELY
        ),
        beyond_gap=beyond_gap,
        now=now,
        overview=overview,
        shown=shown,
        limits=limits,
        limit_counts=Counter(limits.values()).most_common(),
        violations=violations,
        events=overview.coming_events(now),
        accounts=[Account.of([shown]), Account.of(ahead)] if shown else [],
        stores=store_states(overview, shown),
        prices=price_states(shown),
        binding=binding_lines(ahead),
        part_names=PART_NAMES,
        measure_of=measure_of,
        most_lines=_MOST_LINES,
        chart=_chart(overview, latest.end, zone) if (latest := overview.latest(now)) else None,
        local=lambda moment: local(moment, zone),
        amount=amount,
    )


def _limit(word: str | None) -> str:
    if word and word.startswith(LINE_PREFIX):
        return f"line {word.removeprefix(LINE_PREFIX)}"
    return _LIMITS.get(word) or str(word).replace("_", " ")


@functools.lru_cache(maxsize=1)
def _chart(overview: Overview, committed_until: datetime, zone: tzinfo) -> str:
    """Up to the first gap after `committed_until`: what lies beyond may be years away."""
    intervals: list[Interval] = []
    for interval in overview.intervals:
        if interval.start >= committed_until and interval.start > intervals[-1].end:
            break
        intervals.append(interval)
    committed = sum(interval.end <= committed_until for interval in intervals)
    return chart_as_svg(Picture.of_intervals(intervals, overview.fleet, committed, zone))
