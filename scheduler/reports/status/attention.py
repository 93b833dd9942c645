"""What needs an operator's attention, in words, the gravest first.

Messages are plain text that holds users' names, and have no full stop.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, tzinfo
from enum import StrEnum

from scheduler.domain.records.coverage import Period
from scheduler.domain.records.events import Trip
from scheduler.domain.records.inputs import Notice
from scheduler.reports.status.spans import ViolationSpan, violation_spans
from scheduler.reports.wording import (
    Clockface,
    and_more,
    counted,
    first_of_each_kind,
    measure_of,
    rounded,
    with_local_times,
    wording_of,
)
from scheduler.settings import Settings
from scheduler.store.reports.overview import LATELY, Overview
from solvers.problem.priority import Kind

_MOST_SPANS = 3  # of one kind; the rest are counted
_PUBLISHING_SECONDS = 15.0  # what a cycle is allowed besides its solve
_FRESH_TRIP = timedelta(hours=1)
# Notices that change nothing about how far the schedule can be trusted. Any other is a warning.
_HARMLESS = {
    "bus_demand_differs",
    "compiling",
    "forecast_interpolated",
    "inflow_repeated",
    "price_repeated",
    "reserve_filled",
    "status_unknown",
    "store_corrected",
}
_TOLD_APART = {"missed_intervals", *Trip}
_FALLBACKS = {
    "best_so_far": "the solver's best so far",
    "previous_plan": "the previous plan",
    "guide": "the linear programme",
}


class Level(StrEnum):
    CRITICAL = "critical"  # demand goes unserved, or the plants are left without setpoints
    WARNING = "warning"
    INFO = "info"


@dataclass(frozen=True)
class Attention:
    level: Level
    kind: str  # that of a violation or a notice, or one of the words in this file
    message: str
    span: ViolationSpan | None = None


@dataclass(frozen=True)
class Circumstances:
    """What an overview does not tell."""

    missed: Sequence[Period] = ()  # oldest first; those over a day old are passed over
    fault: str | None = None  # of the daemon that is asking, or of its database
    overdue: datetime | None = None  # the start of an interval whose commitment is late
    lead: timedelta = timedelta(0)  # how long before its start that one was due
    horizon: timedelta | None = None  # how far a plan should reach


def needs_attention(
    overview: Overview, now: datetime, zone: tzinfo, known: Circumstances | None = None
) -> list[Attention]:
    """From the running interval on, and what went wrong in the last day. Empty if all is well."""
    known = known or Circumstances()
    clock = Clockface(now, zone)
    spans = violation_spans(overview.ahead(now))
    concerns = [
        *_of_spans([span for span in spans if span.kind == Kind.SHORTFALL], clock),
        *_of_commitments(overview, known, clock),
        *_of_trips(overview, clock),
        *_of_spans([span for span in spans if span.kind != Kind.SHORTFALL], clock),
        *_of_runs(overview, clock),
        *_of_missed(known.missed, clock),
        *_of_notices(overview.notices, clock),
        *_of_reach(overview, known.horizon, clock),
    ]
    return sorted(concerns, key=lambda concern: list(Level).index(concern.level))


def overdue_seconds(settings: Settings, first_open: datetime, now: datetime) -> float:
    """How long ago the next commitment fell due; 0 while its cycle may still be at work."""
    late = (now - first_open + settings.schedule.lead).total_seconds()
    allowed = settings.solver.options.seconds + settings.solver.grace_seconds + _PUBLISHING_SECONDS
    return late if late > allowed else 0.0


def describe_span(span: ViolationSpan, clock: Clockface) -> str:
    """Such as "184 MW short at 19:00, from 18:25"."""
    measure = measure_of(span.kind)
    size = (
        counted(round(span.peak), "unit")
        if measure == "units"
        else f"{rounded(span.peak)} {measure}"
    )
    words = wording_of(span.kind)
    where = f" on bus {span.member}" if span.member and "{member}" not in words else ""
    what = f"{words.format(size=size, member=span.member)}{where} at {clock(span.peak_at)}"
    if span.start < span.peak_at:
        return f"{what}, from {clock(span.start)}"
    return f"{what}, until {clock(span.end)}" if span.intervals > 1 else what


def _of_spans(spans: Sequence[ViolationSpan], clock: Clockface) -> Iterator[Attention]:
    """The last kind to give way comes first. Of each, the worst and then the soonest."""
    for kind in dict.fromkeys([*Kind, *(span.kind for span in spans)]):
        of_kind = [span for span in spans if span.kind == kind]
        if not of_kind:
            continue
        worst = max(of_kind, key=lambda span: span.peak)
        shown = [worst, *(span for span in of_kind if span is not worst)][:_MOST_SPANS]
        level = Level.CRITICAL if kind == Kind.SHORTFALL else Level.WARNING
        for span in shown:
            more = and_more(len(of_kind) - len(shown)) if span is shown[-1] else ""
            yield Attention(level, kind, describe_span(span, clock) + more, span)


def _of_commitments(
    overview: Overview, known: Circumstances, clock: Clockface
) -> Iterator[Attention]:
    until = overview.coverage.until(clock.now)
    if fault := known.fault:
        published = overview.plan and clock(overview.plan.published_at)
        since = f"; the plan is from {published} and may be out of date" if published else ""
        yield Attention(Level.CRITICAL, "fault", fault[0].upper() + fault[1:] + since)
    if overview.last_committed is None:
        if not fault:
            yield Attention(Level.WARNING, "empty", "Nothing is committed yet")
    elif until is None:
        first = next(interval for interval in overview.intervals if interval.committed)
        message = f"The running interval is not committed; setpoints begin at {clock(first.start)}"
        yield Attention(Level.WARNING, "uncommitted", message)
    elif until <= clock.now:
        message = f"The running interval is not committed: stale since {clock(until)}"
        yield Attention(Level.CRITICAL, "stale", message)
    elif start := known.overdue:
        message = f"The commitment for {clock(start)} is overdue since {clock(start - known.lead)}"
        yield Attention(Level.CRITICAL, "overdue", message)
    if later := overview.beyond_gap(clock.now):
        more = f" and {len(later) - 1:,} more" if later[1:] else ""
        message = f"Committed ahead of time, after a gap: {clock(later[0].start)}{more}"
        yield Attention(Level.WARNING, "beyond_gap", message)


def _of_trips(overview: Overview, clock: Clockface) -> Iterator[Attention]:
    """The last of each unit. The plan that follows a trip no longer has its notice."""
    for seen_at, notice in {trip.unit: (at, trip) for at, trip in overview.trips}.values():
        if (age := clock.now - seen_at) < LATELY:
            level = Level.WARNING if age < _FRESH_TRIP else Level.INFO
            yield Attention(level, notice.kind, _in_words(notice.message, clock))


def _of_runs(overview: Overview, clock: Clockface) -> Iterator[Attention]:
    runs = overview.recent_runs
    plan = overview.plan
    failed = [run for run in runs if run.status == "failed"]
    if failed and failed[0] is runs[0]:
        message = f"The last run failed at {clock(runs[0].started_at)}: {runs[0].error}"
        yield Attention(Level.WARNING, "failed_run", _in_words(message, clock))
    elif lately := [run for run in failed if run.started_at > clock.now - LATELY]:
        message = f"Run {lately[0].id} failed at {clock(lately[0].started_at)}: {lately[0].error}"
        more = and_more(len(lately) - 1)
        yield Attention(Level.INFO, "failed_run", _in_words(message, clock) + more)
    if plan and plan.fallback:
        message = f"Run {plan.id} fell back on {_FALLBACKS.get(plan.fallback, plan.fallback)}"
        yield Attention(Level.WARNING, "fallback", f"{message}: {plan.error}")


def _of_missed(missed: Sequence[Period], clock: Clockface) -> Iterator[Attention]:
    since = clock.now - LATELY
    if lately := [replace(gap, start=max(gap.start, since)) for gap in missed if gap.end > since]:
        count = sum(gap.intervals for gap in lately)
        last = lately[-1]
        message = (
            f"{counted(count, 'interval')} missed in the last 24 hours, "
            f"the last at {clock(last.end - last.interval)}"
        )
        yield Attention(Level.WARNING, "missed_intervals", message)


def _of_notices(notices: Sequence[Notice], clock: Clockface) -> Iterator[Attention]:
    for kind, message in first_of_each_kind(notices).items():
        if kind not in _TOLD_APART:
            level = Level.INFO if kind in _HARMLESS else Level.WARNING
            yield Attention(level, kind, _in_words(message, clock))


def _in_words(message: str, clock: Clockface) -> str:
    """A stored message as a sentence, with its times in the fleet's zone."""
    text = with_local_times(message, clock)
    return text[:1].upper() + text[1:]


def _of_reach(
    overview: Overview, horizon: timedelta | None, clock: Clockface
) -> Iterator[Attention]:
    if not (ahead := overview.ahead(clock.now)) or overview.beyond_gap(clock.now):
        return
    last = ahead[-1]
    if overview.plan is None:
        message = f"Nothing is planned from {clock(last.end)} until the next cycle has run"
        yield Attention(Level.INFO, "no_plan", message)
    elif horizon and last.end < overview.plan.horizon_start + horizon - (last.end - last.start):
        message = f"The plan ends early, at {clock(last.end)}, for want of a forecast"
        yield Attention(Level.INFO, "short_plan", message)
