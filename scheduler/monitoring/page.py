"""The status page."""

import functools
from collections import Counter
from datetime import tzinfo

import flask
import numpy as np

from scheduler.domain.times import local
from scheduler.monitoring.chart import Picture, chart_as_svg
from scheduler.monitoring.observer import Observer
from scheduler.settings import Settings
from scheduler.store.overview import Overview

_MOST_LINES = 100
_LIMITS = {
    None: "cost alone",
    "available_maximum": "available maximum",
    "must_run_minimum": "must-run minimum",
    "ramp_up": "ramp up",
    "ramp_down": "ramp down",
    "next_ramp": "ramp to next interval",
    "zone": "zone edge",
}


def status_page(settings: Settings, observer: Observer, leads: bool) -> str:
    overview, now, zone = observer.view.overview, observer.clock(), settings.fleet.zone
    shown = overview.committed_at(now) or overview.last_committed
    ahead = [interval for interval in overview.intervals if interval.end > now]
    violations = [violation for interval in ahead for violation in interval.violations]
    stale = observer.why_not_ready()
    if overview.plan is None:
        state = "empty" if observer.database_answers else "stale"
    elif stale:
        state = "stale"
    else:
        state = "degraded" if violations or overview.plan.status == "degraded" else "healthy"
    limits = {
        unit: _LIMITS.get(word, word) for unit, word in (shown.limited_by if shown else {}).items()
    }
    return flask.render_template(
        "status.html",
        fleet=settings.fleet.name,
        role="active" if leads else "standby",
        state=state,
        database_answers=observer.database_answers,
        now=now,
        overview=overview,
        shown=shown,
        limits=limits,
        limit_counts=Counter(limits.values()).most_common(),
        violations=violations,
        most_lines=_MOST_LINES,
        chart=_chart(overview, zone) if overview.intervals else None,
        local=lambda moment: local(moment, zone),
        amount=lambda value, decimals=1: "-" if value is None else f"{value:,.{decimals}f}",
    )


@functools.lru_cache(maxsize=1)
def _chart(overview: Overview, zone: tzinfo) -> str:
    intervals = overview.intervals
    names = list(dict.fromkeys(name for interval in intervals for name in interval.setpoints_mw))
    return chart_as_svg(
        Picture(
            names=names,
            hours=np.array([[i.start.timestamp(), i.end.timestamp()] for i in intervals]) / 3600,
            setpoints_mw=np.array([[i.setpoints_mw.get(n, 0.0) for n in names] for i in intervals]),
            needed_mw=np.array([i.result.demand_mw + i.result.loss_mw for i in intervals]),
            price=np.array([i.result.price for i in intervals], dtype=np.float64),
            committed=sum(interval.committed for interval in intervals),
            zone=zone,
        )
    )
