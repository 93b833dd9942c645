"""The panels of a chart: output against demand, stored energy, and price."""

from collections.abc import Collection, Sequence
from datetime import datetime
from itertools import chain

import flask
import numpy as np

from scheduler.domain.fleet.fleet import Fleet
from scheduler.reports.charts.picture import shortened
from scheduler.reports.status.spans import violation_spans
from scheduler.reports.wording import Clockface
from scheduler.store.reports.overview import Interval
from scheduler.web.pages.bands import Band, find_bands
from scheduler.web.pages.chart import Chart, Columns, Panel, Series, Values, marks_of
from scheduler.web.pages.layout import unit_url
from scheduler.web.pages.past import Metered
from scheduler.web.pages.words import decimals_for

MAIN_WEIGHT = 4.5
_MARKET_COLOURS = ("tie-0", "tie-1", "band-1")


def fleet_chart(
    intervals: Sequence[Interval],
    fleet: Fleet,
    clock: Clockface,
    metered: Metered | None = None,
    now: datetime | None = None,
) -> Chart | None:
    if not intervals:
        return None
    columns = Columns(intervals)
    panels = [
        _output_panel(columns, fleet, metered or {}),
        *stored_panels(columns, {name for interval in intervals for name in interval.stored_mwh}),
        *price_panels(columns, [name for tie in fleet.ties for _, name in tie.named_prices]),
    ]
    return Chart(columns, panels, clock, marks_of(violation_spans(intervals), clock), now)


def demand_decimals(intervals: Sequence[Interval]) -> int:
    return decimals_for(max((interval.result.demand_mw for interval in intervals), default=0.0))


def has_any(values: Values) -> bool:
    return any(value is not None for value in values)


def metered_total(interval: Interval, metered: Metered) -> float | None:
    """A member that has no reading is taken to be at its setpoint."""
    readings = metered.get(interval.start, {})
    if readings.keys().isdisjoint(interval.setpoints_mw):
        return None
    return sum(readings.get(name, mw) for name, mw in interval.setpoints_mw.items())


def _output_panel(columns: Columns, fleet: Fleet, metered: Metered) -> Panel:
    intervals = columns.intervals
    present = dict.fromkeys(chain.from_iterable(interval.setpoints_mw for interval in intervals))
    names = [name for name in dict.fromkeys([*fleet.member_names, *present]) if name in present]
    mw = np.array([[row.setpoints_mw.get(name, 0.0) for name in names] for row in intervals])
    series = []
    for band in find_bands(fleet, names, mw):
        band_mw = mw[:, band.columns]
        given, taken = band_mw.clip(min=0).sum(axis=1), band_mw.clip(max=0).sum(axis=1)
        above = columns.spread(given.tolist())
        below = columns.spread(taken.tolist()) if taken.any() else None
        url = _url_of(band, names)
        series.append(Series(shortened(band.name), "band", band.colour, above, below, url))
    if any(short := columns.of(lambda interval: interval.result.shortfall_mw)):
        series.append(Series("unserved", "band", "critical", short))
    needed = columns.of(lambda interval: interval.result.demand_mw + interval.result.loss_mw)
    has_losses = any(interval.result.loss_mw for interval in intervals)
    series.append(Series("demand and losses" if has_losses else "demand", "line", "ink", needed))
    if has_any(measured := columns.of(lambda interval: metered_total(interval, metered))):
        series.append(Series("metered", "dots", "ink", measured))
    return Panel("Output, MW", series, demand_decimals(intervals), MAIN_WEIGHT)


def _url_of(band: Band, names: Sequence[str]) -> str | None:
    if band.is_group:
        return flask.url_for("pages.units", name=band.name)
    return None if band.columns[1:] else unit_url(names[band.columns[0]])


def stored_panels(columns: Columns, stores: Collection[str]) -> list[Panel]:
    def total(interval: Interval) -> float | None:
        levels = [mwh for name, mwh in interval.stored_mwh.items() if name in stores]
        return sum(levels) if levels else None

    if not has_any(mwh := columns.of(total)):
        return []
    series = Series("at the interval's end", "level", "store-0", mwh)
    return [Panel("Stored, MWh", [series], decimals_for(max(level or 0 for level in mwh)))]


def price_panels(columns: Columns, markets: Sequence[str]) -> list[Panel]:
    def market(name: str) -> Values:
        return columns.of(
            lambda interval: {row.name: row.price for row in interval.prices}.get(name)
        )

    ranges = [interval.bus_prices for interval in columns.intervals]
    lowest = columns.spread([buses.lowest if buses else None for buses in ranges])
    highest = columns.spread([buses.highest if buses else None for buses in ranges])
    series = [
        Series("at the buses", "range", "band-0", highest, lowest),
        *(
            Series(shortened(name), "dashed", colour, market(name))
            for name, colour in zip(dict.fromkeys(markets), _MARKET_COLOURS, strict=False)
        ),
        Series("next MWh", "thin", "ink", columns.of(lambda interval: interval.result.price)),
    ]
    known = [line for line in series if has_any(line.values)]
    return [Panel("Price a MWh", known, 2)] if known else []
