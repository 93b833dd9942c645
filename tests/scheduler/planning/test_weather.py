"""A forecast of the weather counts by its mean, and a derate or an outage by its lowest."""

from dataclasses import replace

import pytest

from scheduler.domain.calendar.times import HOUR
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.inputs import Availability, Span
from scheduler.planning.inputs.availability import Available
from tests.support.fleets import unit
from tests.support.site import hour


def cap(start, end, mw, issue=0, **more):
    return Availability("pv", hour(start), end and hour(end), None, mw, hour(issue), **more)


def quarters(*mw):
    return [cap(k / 4, (k + 1) / 4, value) for k, value in enumerate(mw)]


def first_hour_mw(rows, min_mw=0, weather="sun"):
    fleet = Fleet.model_validate({"units": [unit("pv", min_mw, 40, weather=weather)]})
    available = Available(rows, fleet, Span(hour(0), hour(3)), HOUR)
    return available.limits(hour(0), HOUR, 1).max_mw.item()


DAWN = quarters(0, 8, 16, 24)


@pytest.mark.parametrize(
    ("rows", "mw"),
    [
        (DAWN, 12),
        ([replace(row, ends_at=None) for row in DAWN], 12),
        ([replace(row, issued_at=hour(k)) for k, row in enumerate(DAWN)], 12),
        ([cap(-9, 0.5, 0), cap(0.5, 1, 20)], 10),
        ([cap(-0.5, 0.5, 10), cap(0.5, 1.5, 20)], 15),
        (quarters(0, 0, 40, 400), 20),
        (quarters(10, 20), 15),
        (quarters(8, -99, 16, 24), 14),
        ([*DAWN, cap(0.25, 0.5, 28, issue=1)], 17),
        ([*DAWN, cap(0.75, 5, 0, issue=1)], 0),
        ([*DAWN, cap(0.75, None, 0, issue=1)], 0),
        ([*DAWN, cap(0.75, 5, 4, issue=1)], 4),
        ([*DAWN, cap(0.75, 1, 0, is_operators=True)], 0),
        ([*DAWN, cap(0.75, 1, 10, is_operators=True)], 10),
        ([cap(0.5, 0.75, 0)], 0),
    ],
)
def test_the_cap_of_an_hour(rows, mw):
    assert first_hour_mw(rows) == pytest.approx(mw)


def test_without_the_key_or_under_the_minimum_it_is_0():
    assert (first_hour_mw(DAWN, weather=None), first_hour_mw(DAWN, min_mw=15)) == (0, 0)


def test_a_dark_quarter_is_no_outage_to_ramp_back_from(site):
    site.load(unit("pv", 0, 40, 0, ramp=5, initial_mw=12, weather="sun"), unit("gas", 0, 99, 50))
    site.forecast(50, 50)
    for row in quarters(0, 8, 16, 24, 30, 30, 30, 30):
        site.limit("pv", row.starts_at, row.ends_at, max_mw=row.max_mw)
    site.cycle(0)
    site.cycle(1)
    assert site.setpoints()["pv"] == pytest.approx([12, 17])
    assert "the mean of its forecast" in " ".join(
        site.run("explain", "pv", "--at", hour(0).isoformat()).out.split()
    )
