from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from scheduler.domain.calendar.moments import parse_moment
from scheduler.domain.errors import InputError

ZONE = ZoneInfo("Europe/Amsterdam")
AUTUMN = datetime(2026, 10, 24, 23, 30, tzinfo=UTC)  # 01:30 on the day that has 25 hours
SPRING = datetime(2026, 3, 29, 0, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "utc"),
    [
        ("Now", "24 23:30"),
        ("+2h", "25 01:30"),
        ("now + 1.5h", "25 01:00"),
        ("-1h15min", "24 22:15"),
        ("1:00", "24 23:00"),
        ("16:00", "25 15:00"),
        ("24:00", "25 23:00"),
        ("2026-10-25T02:30+01:00", "25 01:30"),
        ("2026-10-25 02:30", "25 02:30"),
        ("2026-10-25 02:30 CEST", "25 00:30"),
        ("2026-10-25 02:30 cet", "25 01:30"),
        ("2026-10-25 02:30 UTC", "25 02:30"),
        ("2026-10-25 02:30 -03", "25 05:30"),
    ],
)
def test_times_as_they_are_typed(text, utc):
    assert f"{parse_moment(text, '--to', AUTUMN, ZONE):%d %H:%M}" == utc


@pytest.mark.parametrize("now", [AUTUMN, SPRING])
def test_a_time_that_the_clocks_repeat_or_skip_needs_its_offset(now):
    with pytest.raises(InputError, match="the clocks change"):
        parse_moment("02:30", "--to", now, ZONE)


@pytest.mark.parametrize("text", ["2026-07-01 12:00 CET", "2026-03-29 02:30 CET"])
def test_a_zone_that_the_clocks_do_not_show_then_is_refused(text):
    with pytest.raises(InputError, match="never show"):
        parse_moment(text, "--to", AUTUMN, ZONE)


@pytest.mark.parametrize("text", ["", "2h", "+2", "24:01", "16", "+1w", "+2 30m"])
def test_anything_else_is_refused(text):
    with pytest.raises(InputError, match="is not a time such as now"):
        parse_moment(text, "--to", AUTUMN, ZONE)
