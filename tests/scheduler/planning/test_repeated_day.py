"""Rule 17: a day of prices or inflow repeats by the local clock."""

from datetime import date, timedelta
from zoneinfo import ZoneInfo

import pytest

from scheduler.domain.calendar.times import HOUR, midnight
from scheduler.domain.records.inputs import Span
from scheduler.domain.records.series import USABLE_PRICE
from scheduler.planning.inputs.series import Series
from tests.support.storage import GRID, battery, levels, prices, series

ZONE = ZoneInfo("Europe/Amsterdam")
SPRING = date(2026, 3, 29)
AUTUMN = date(2025, 10, 26)
DAY = timedelta(days=1)


def starts(day, step=HOUR):
    first = midnight(day, ZONE)
    return [first + k * step for k in range((midnight(day + DAY, ZONE) - first) // step)]


@pytest.mark.parametrize("step", [HOUR, HOUR / 4])
@pytest.mark.parametrize(
    ("known", "planned", "expected"),
    [
        (SPRING - DAY, SPRING, [0, 1, *range(3, 24)]),
        (SPRING - DAY, SPRING + DAY, [*range(24)]),
        (SPRING, SPRING + DAY, [0, 1, 1, *range(3, 24)]),
        (AUTUMN - DAY, AUTUMN, [0, 1, 2, *range(2, 24)]),
        (AUTUMN, AUTUMN + DAY, [*range(24)]),
    ],
)
def test_each_hour_has_the_price_of_its_time_of_day(known, planned, expected, step):
    rows = {start: start.astimezone(ZONE).hour for start in starts(known, step)}
    spot = Series(rows, USABLE_PRICE, 99, ZONE)
    assert [spot.mean(Span(start, start + HOUR)) for start in starts(planned)] == expected


def test_a_cycle_repeats_prices_and_inflow_by_the_fleets_clock(site):
    site.configure(fleet={"timezone": ZONE.key}, day_ahead={"enabled": False})
    lake = battery(max_mwh=100, final_mwh=18)
    site.load(storage=[lake], ties=[GRID | {"max_import_mw": 0}], prices={"spot": 40})
    first = midnight(SPRING - DAY, ZONE)
    prices(site, *range(24), start=first)
    series(site, "inflow_forecast", range(24), start=first, unit="battery")
    evening = starts(SPRING + DAY)[18]
    site.forecast(0, start=evening)
    site.cycle(evening)
    assert site.of_last_run("interval_price", "price, source") == [(18, "repeated")]
    assert levels(site) == pytest.approx([18])
