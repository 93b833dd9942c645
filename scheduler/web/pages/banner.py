"""The state of dispatch in one word, and what needs attention."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

from scheduler.reports.status.attention import Attention, Circumstances, Level, needs_attention
from scheduler.store.reports.overview import Overview
from scheduler.web.visit import Visit


@dataclass(frozen=True)
class Banner:
    state: str
    alarms: Sequence[Attention]  # the gravest first
    remarks: Sequence[Attention]


def banner_of(visit: Visit, overview: Overview) -> Banner:
    daemon = visit.daemon
    known = Circumstances(
        missed=daemon.missed,
        fault=daemon.fault,
        overdue=daemon.first_open if daemon.overdue_seconds else None,
        lead=visit.settings.schedule.lead,
        horizon=timedelta(hours=visit.settings.schedule.horizon_hours),
    )
    concerns = needs_attention(overview, visit.now, visit.settings.fleet.zone, known)
    return Banner(
        state=_state(visit, overview),
        alarms=[concern for concern in concerns if concern.level != Level.INFO],
        remarks=[concern for concern in concerns if concern.level == Level.INFO],
    )


def _state(visit: Visit, overview: Overview) -> str:
    if visit.daemon.fault or (overview.intervals and not overview.coverage.covers(visit.now)):
        return "stale"
    if not overview.intervals:
        return "empty"
    if visit.daemon.overdue_seconds:
        return "overdue"
    has_violations = any(interval.violations for interval in overview.ahead(visit.now))
    is_degraded = has_violations or (overview.plan and overview.plan.status == "degraded")
    return "degraded" if is_degraded else "healthy"
