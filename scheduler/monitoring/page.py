"""The status page."""

import functools
from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo

import flask
import numpy as np

from scheduler.cycles.lease import Lease
from scheduler.domain.times import local
from scheduler.monitoring.chart import chart_as_svg
from scheduler.monitoring.observer import Observer
from scheduler.monitoring.picture import Picture
from scheduler.monitoring.wording import amount
from scheduler.settings import Settings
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


def status_page(settings: Settings, observer: Observer, lease: Lease) -> str:
    overview, now, zone = observer.view.overview, observer.clock(), settings.fleet.zone
    shown = overview.committed_at(now) or overview.latest(now)
    ahead = [interval for interval in overview.intervals if interval.end > now]
    violations = [violation for interval in ahead for violation in interval.violations]
    fault = observer.health.database_fault() or observer.health.why_not_alive()
    if fault or (overview.plan and not overview.coverage.covers(now)):
        state = "stale"
    elif overview.plan is None:
        state = "empty"
    elif observer.overdue_seconds(now):
        state = "overdue"
    else:
        state = "degraded" if violations or overview.plan.status == "degraded" else "healthy"
    missed, beyond_gap = observer.missed(now), overview.beyond_gap(now)
    limits = {
        unit: _LIMITS.get(word, word) for unit, word in (shown.limited_by if shown else {}).items()
    }
    return flask.render_template(
        "status.html",
        fleet=settings.fleet.name,
        role=_role(lease),
        state=state,
        fault=fault,
        first_open=observer.first_open(now),
        is_overdue=bool(observer.overdue_seconds(now)),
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
        most_lines=_MOST_LINES,
        chart=_chart(overview, latest.end, zone) if (latest := overview.latest(now)) else None,
        local=lambda moment: local(moment, zone),
        amount=amount,
    )


def _role(lease: Lease) -> str:
    if lease.is_held:
        return "active"
    return "standby" if lease.is_elsewhere else "without the lease"


@functools.lru_cache(maxsize=1)
def _chart(overview: Overview, committed_until: datetime, zone: tzinfo) -> str:
    """Up to the first gap after `committed_until`: what lies beyond may be years away."""
    intervals: list[Interval] = []
    for interval in overview.intervals:
        if interval.start >= committed_until and interval.start > intervals[-1].end:
            break
        intervals.append(interval)
    names = list(dict.fromkeys(name for interval in intervals for name in interval.setpoints_mw))
    return chart_as_svg(
        Picture(
            names=names,
            hours=np.array([[i.start.timestamp(), i.end.timestamp()] for i in intervals]) / 3600,
            setpoints_mw=np.array([[i.setpoints_mw.get(n, 0.0) for n in names] for i in intervals]),
            needed_mw=np.array([i.result.demand_mw + i.result.loss_mw for i in intervals]),
            price=np.array([i.result.price for i in intervals], dtype=np.float64),
            committed=sum(interval.end <= committed_until for interval in intervals),
            zone=zone,
        )
    )
