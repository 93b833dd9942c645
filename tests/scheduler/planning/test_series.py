"""Rule 17: what a price or inflow is between, before and after its rows."""

import math

import pytest

from scheduler.domain.records.inputs import Span
from scheduler.domain.records.series import USABLE_MW, USABLE_PRICE
from scheduler.planning.inputs.series import Series
from tests.support.site import hour


def series(rows, usable=USABLE_PRICE):
    return Series({hour(at): value for at, value in rows.items()}, usable, 7.0)


def hourly(values, *hours):
    spans = [Span(hour(k), hour(k + 1)) for k in hours]
    return [(values.mean(span), values.source(span)[0]) for span in spans]


def kinds(values, first, last):
    return [notice.kind for notice in values.notices("price", "gas", Span(hour(first), hour(last)))]


def test_a_row_holds_until_the_next_and_an_interval_takes_the_mean():
    values = series({6: 30, 10.5: -36})
    assert hourly(values, 5, 9, 10, 99) == [
        (7, "fleet"),
        (30, "forecast"),
        (-3, "forecast"),
        (-36, "held"),
    ]
    assert kinds(values, 0, 99) == []


@pytest.mark.parametrize("step", [1, 0.25])
def test_a_last_day_with_a_row_in_every_hour_repeats(step):
    values = series({k * step: k * step // 1 for k in range(int(30 / step))})
    assert hourly(values, 29, 30, 53, 54 + 2400) == [
        (29, "forecast"),
        (6, "repeated"),
        (29, "repeated"),
        (6, "repeated"),
    ]
    assert (kinds(values, 0, 30), kinds(values, 0, 31)) == ([], ["price_repeated"])


def test_a_last_day_that_lacks_an_hour_does_not_repeat():
    assert hourly(series({k: k for k in range(30) if k != 20}), 40) == [(29, "held")]


@pytest.mark.parametrize("bad", [None, math.nan, math.inf, -1])
def test_an_unusable_value_takes_the_one_before_with_a_notice(bad):
    values = series({0: bad, 1: 3, 2: bad, 3: 4}, USABLE_MW)
    assert hourly(values, 0, 2, 3) == [(7, "filled"), (3, "filled"), (4, "forecast")]
    assert [kinds(values, k, k + 1) for k in range(4)] == [["bad_price"], [], ["bad_price"], []]
