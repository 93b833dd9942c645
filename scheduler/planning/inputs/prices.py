"""The prices to plan with (dispatch rule 17)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from scheduler.domain.records.inputs import Inputs, Notice, Span
from scheduler.domain.records.runs import IntervalPrice
from scheduler.domain.records.series import USABLE_PRICE
from scheduler.planning.inputs.series import Series
from scheduler.planning.inputs.unknown import unknown_names


@dataclass(frozen=True, eq=False)
class Prices:
    by_name: Mapping[str, list[float]]
    used: Sequence[IntervalPrice]
    notices: Sequence[Notice]


def plan_prices(inputs: Inputs, intervals: Sequence[Span]) -> Prices:
    known = inputs.fleet.prices
    horizon = Span(intervals[0].start, intervals[-1].end)
    by_name = {}
    used = []
    notices = unknown_names("unknown_price", "prices", inputs.prices, known, "in [prices]")
    for name, otherwise in known.items():
        fleet_price = float(np.mean(otherwise))
        series = Series(inputs.prices.get(name, {}), USABLE_PRICE, fleet_price, inputs.history.zone)
        rows = [IntervalPrice(t.start, name, series.mean(t), *series.source(t)) for t in intervals]
        by_name[name] = [row.price for row in rows]
        used += rows
        notices += series.notices("price", name, horizon)
    return Prices(by_name, used, notices)
