from datetime import UTC, datetime

import pytest

from tests.support.fleets import unit
from tests.support.forking import in_forked_process
from tests.support.site import hour

UNITS = unit("A", 0, 900, ramp=5), unit("B", 0, 900, price=50)


@pytest.mark.parametrize(
    ("zone", "noon", "day", "count"),
    [
        ("Europe/Amsterdam", datetime(2025, 3, 29, 11, tzinfo=UTC), "2025-03-30", 23),
        ("Australia/Sydney", datetime(2026, 4, 4, 1, tzinfo=UTC), "2026-04-05", 25),
    ],
)
def test_the_day_has_its_local_length_whatever_the_zone_of_host_and_connection(
    any_site, forks, zone, noon, day, count
):
    url = any_site.url
    if url.startswith("mariadb"):
        url += "&init_command=SET time_zone = '-09:30'"
    any_site.configure(fleet={"timezone": zone}, database={"url": url})
    any_site.load(*UNITS)
    any_site.forecast(*range(100, 140), start=noon)
    with pytest.MonkeyPatch.context() as elsewhere:
        elsewhere.setenv("TZ", "Pacific/Chatham")
        elsewhere.setenv("PGTZ", "America/St_Johns")
        assert in_forked_process("run", "--once", "--now", noon).wait() == 0
    assert {str(d) for d in any_site.column("SELECT day FROM day_ahead_schedule")} == {day}
    assert any_site.setpoints("day_ahead_schedule")["A"] == list(range(112, 112 + count))
    assert any_site.setpoints() == {"A": [100], "B": [0]}


def test_it_is_made_once_after_its_time_when_the_forecast_covers_the_day(site):
    def plans():
        return site.column("SELECT count(*) FROM dispatch_run WHERE kind = 'day_ahead'")[0]

    site.load(*UNITS)
    site.forecast(*[100] * 47)
    site.cycle(12)
    assert plans() == 0
    site.forecast(100, start=hour(47))
    site.configure(day_ahead={"time": "13:30"})
    assert [(site.cycle(k).status, plans()) for k in (13, 14, 15)] == [(0, 0), (0, 1), (0, 1)]
    assert len(site.setpoints("current_schedule", "NOT committed")["A"]) == 23


def test_it_ramps_from_the_advice_for_the_last_interval_of_today(site):
    site.load(*UNITS)
    site.forecast(*[100] * 24, *[500] * 24)
    site.cycle(12)
    assert site.setpoints("day_ahead_schedule")["A"][:2] == [105, 110]
