"""The stacked schedule against demand, with starts, stored energy and prices below it."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scheduler.reports.charts.drawing import COLOURS, INK, new_figure, save
from scheduler.reports.charts.picture import Picture, shortened
from solvers.problem.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDTH, _HEIGHT = 11.0, 5.2  # in inches, with only power and prices
_GROUPS = 10
_MOST_MARKETS = 4


def save_chart(picture: Picture, path: Path) -> None:
    heights = {_draw_power: 4.0}
    if picture.switchable is not None:
        heights[_draw_running] = 1.8
    if picture.stored_mwh:
        heights[_draw_stored] = 1.0
    heights[_draw_prices] = 1.0
    with new_figure(_WIDTH, _HEIGHT * sum(heights.values()) / 5) as figure:
        panels = figure.subplots(len(heights), sharex=True, height_ratios=list(heights.values()))
        for draw, axes in zip(heights, panels, strict=True):
            draw(axes, picture)
        panels[0].set_xlim(picture.hours[0, 0], picture.hours[-1, 1])
        panels[-1].set_xlabel("hours from the start")
        save(figure, path)


def _steps(values: Floats) -> Floats:
    """Level through each interval, against `hours.ravel()`."""
    return values.repeat(2)


def _draw_power(axes: "Axes", picture: Picture) -> None:
    """What members give is stacked above zero, and what they take below it."""
    hours = picture.hours.ravel()
    given = taken = np.zeros(len(picture.hours))
    handles = list[Any]()
    labels = list[str]()
    for (name, columns), colour in zip(_bands(picture), COLOURS, strict=False):
        mw = picture.setpoints_mw[:, columns]
        above, below = given + mw.clip(min=0).sum(axis=1), taken + mw.clip(max=0).sum(axis=1)
        handles.append(axes.fill_between(hours, _steps(given), _steps(above), color=colour, lw=0))
        if (below < taken).any():
            axes.fill_between(hours, _steps(taken), _steps(below), color=colour, lw=0)
        labels.append(name)
        given, taken = above, below
    handles += axes.plot(hours, _steps(picture.needed_mw), color=INK, lw=1.6)
    labels.append("demand and losses")
    axes.legend(handles[::-1], labels[::-1], loc="upper left", bbox_to_anchor=(1.01, 1))
    if taken.any():
        axes.axhline(0, color=INK, lw=0.6)
        axes.set(ylabel="MW; charging and export below 0")
    else:
        axes.set(ylabel="MW", ylim=(0, None))


def _bands(picture: Picture) -> list[tuple[str, list[int]]]:
    """Each member in its own order. Of too many, the largest by name, or all in groups by size."""
    size = np.abs(picture.setpoints_mw).sum(axis=0)
    named = len(COLOURS) - 1
    members = [(shortened(name), [i]) for i, name in enumerate(picture.names)]
    if len(members) <= len(COLOURS):
        return members
    order = np.argsort(-size, kind="stable")
    if 3 * size[order[:named]].sum() >= size.sum():
        rest = (f"{len(members) - named:,} other units", order[named:].tolist())
        return [*(members[i] for i in sorted(order[:named])), rest]
    return [
        (f"{'next' if k else 'largest'} {len(group):,} units", group.tolist())
        for k, group in enumerate(np.array_split(order, _GROUPS))
    ]


def _draw_running(axes: "Axes", picture: Picture) -> None:
    """A bar for each switchable unit, in its colour. Of too many units, how many are on."""
    from matplotlib.ticker import MaxNLocator

    assert picture.switchable is not None
    units = np.flatnonzero(picture.switchable).tolist()
    if len(picture.names) > len(COLOURS):
        count = picture.online[:, units].sum(axis=1)
        axes.plot(picture.hours.ravel(), _steps(count), color=INK, lw=1.4)
        axes.set(ylabel="switchable\nunits on", ylim=(0, 1.05 * len(units)))
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        return
    for row, i in enumerate(units):
        spans = [(start, end - start) for start, end in picture.hours[picture.online[:, i]]]
        axes.broken_barh(spans, (row - 0.35, 0.7), color=COLOURS[i], lw=0, antialiased=False)
    axes.set_yticks(range(len(units)), [shortened(picture.names[i]) for i in units], fontsize=8)
    axes.set(ylabel="on", ylim=(-0.6, len(units) - 0.4))


def _draw_stored(axes: "Axes", picture: Picture) -> None:
    """Each store in its colour. Of too many members, the stores together."""
    hours = np.append(picture.hours[0, 0], picture.hours[:, 1])
    if len(picture.names) > len(COLOURS):
        lines = [(INK, np.sum(list(picture.stored_mwh.values()), axis=0))]
    else:
        lines = [(COLOURS[picture.names.index(n)], mwh) for n, mwh in picture.stored_mwh.items()]
    for colour, mwh in lines:
        axes.plot(hours, mwh, color=colour, lw=1.8)
        axes.fill_between(hours, mwh, color=colour, alpha=0.15, lw=0)
    axes.set(ylabel="stored\nMWh", ylim=(0, None))


def _draw_prices(axes: "Axes", picture: Picture) -> None:
    """The price of the next MWh, beside the markets' and the buses'."""
    hours = picture.hours.ravel()
    handles: list[Any] = axes.plot(hours, _steps(picture.price), color=INK, lw=1.4)
    labels = ["next MWh"]
    markets = list(picture.market_prices.items())[:_MOST_MARKETS]
    for (name, price), colour in zip(markets, COLOURS, strict=False):
        handles += axes.plot(hours, _steps(price), color=colour, lw=1.2, ls="--")
        labels.append(shortened(name))
    if picture.bus_price is not None:
        low, high = (_steps(end.reduce(picture.bus_price, axis=1)) for end in (np.fmin, np.fmax))
        handles.append(axes.fill_between(hours, low, high, color=INK, alpha=0.18, lw=0))
        labels.append("range of the buses")
    if labels[1:]:
        axes.legend(handles, labels, loc="center left", bbox_to_anchor=(1.01, 0.5))
    axes.set(ylabel="price / MWh")
