from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from scheduler.domain.records.coverage import Period
from scheduler.domain.records.inputs import Notice
from scheduler.domain.records.runs import IntervalResult, RecordedViolation
from scheduler.reports.status.attention import Circumstances, needs_attention
from scheduler.reports.status.spans import violation_spans
from scheduler.reports.wording import Clockface, rounded
from scheduler.store.reports.overview import Interval, Overview, Run
from tests.support.site import hour

HOUR = timedelta(hours=1)
PLAN = Run(7, "rolling", "degraded", "auto", hour(0), hour(0), 60, 1, 0, 1, None, 1, None, hour(0))


def interval(k, *broken):
    result = IntervalResult(hour(k), 500, 0, 0, 0, 1, 1, 0, 0, "forecast")
    violations = [RecordedViolation(hour(k), member, kind, mw) for kind, member, mw in broken]
    return Interval(k == 0, hour(k + 1), {}, result, violations, {}, [])


def said(overview, hours, **known):
    found = needs_attention(overview, hour(hours), UTC, Circumstances(**known))
    return [(each.level, each.message) for each in found]


def test_violations_become_spans_and_unserved_demand_leads():
    intervals = [
        interval(0, ("reserve", None, 3.52), ("above_max", "{coal}", 70)),
        interval(1, ("shortfall", "north", 20), ("above_max", "{coal}", 40)),
        interval(2, ("shortfall", "north", 100.2), ("shortfall", "south", 84)),
        interval(3),
        interval(25, ("shortfall", "north", 0.004), ("min_online", "diesel", 1)),
    ]
    notices = [Notice("forecast_interpolated", f"none for 2026-03-01T0{k}:00:00Z") for k in (2, 3)]
    assert said(Overview(PLAN, intervals, notices), 0.5) == [
        ("critical", "184 MW short at 02:00, from 01:00"),
        ("critical", "0.004 MW short at 2 Mar 01:00"),
        ("warning", "{coal} 70 MW above its maximum at 00:00, until 02:00"),
        ("warning", "1 unit too few of diesel online at 2 Mar 01:00"),
        ("warning", "3.5 MW of reserve missing at 00:00"),
        ("info", "None for 02:00 (and 1 more like it)"),
    ]
    short = [s for s in violation_spans(intervals, by_bus=True) if s.kind == "shortfall"]
    assert [(s.member, s.start, s.end, s.peak) for s in short[:2]] == [
        ("north", hour(1), hour(3), 100.2),
        ("south", hour(2), hour(3), 84),
    ]


def test_trouble_with_the_service_itself():
    overview = Overview(PLAN, [interval(0), interval(1)])
    assert said(overview, 0.5) == []
    assert said(Overview(), 0) == [("warning", "Nothing is committed yet")]
    assert said(overview, 0.99, overdue=hour(1), lead=HOUR / 12, horizon=24 * HOUR) == [
        ("critical", "The commitment for 01:00 is overdue since 00:55"),
        ("info", "The plan ends early, at 02:00, for want of a forecast"),
    ]
    assert said(overview, 30, missed=[Period(hour(1), hour(30), HOUR)]) == [
        ("critical", "The running interval is not committed: stale since 1 Mar 01:00"),
        ("warning", "24 intervals missed in the last 24 hours, the last at 05:00"),
    ]


def test_an_hour_that_the_clocks_repeat_names_its_zone():
    first = datetime(2026, 10, 25, 0, 30, tzinfo=UTC)
    clock = Clockface(first, ZoneInfo("Europe/Amsterdam"))
    assert [clock(first + k * HOUR) for k in range(3)] == ["02:30 CEST", "02:30 CET", "03:30"]


@pytest.mark.parametrize(("mw", "text"), [(1200.4, "1,200"), (9.99, "10"), (2e-6, "0.000002")])
def test_amounts_are_rounded_but_never_to_nothing(mw, text):
    assert rounded(mw) == text
