"""The stacked schedule against demand, with starts, stored energy and prices below it."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scheduler.reports.charts.drawing import COLOURS, INK, new_figure, save
from scheduler.reports.charts.picture import Picture, shortened
from scheduler.reports.charts.price_panel import draw_prices
from scheduler.reports.charts.starts_panel import draw_running
from scheduler.reports.charts.storage_panel import draw_stored

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SIZE = (11.0, 5.2)
_GROUPS = 10


def save_chart(picture: Picture, path: Path) -> None:
    with new_figure(*_SIZE) as figure:
        _draw(figure, picture)
        save(figure, path)


def _draw(figure: "Figure", picture: Picture) -> None:
    heights = {"power": 4.0, "running": 1.8, "stored": 1.0, "price": 1.0}
    absent = {"running": not picture.running, "stored": not picture.stored_mwh}
    heights = {name: height for name, height in heights.items() if not absent.get(name)}
    figure.set_figheight(_SIZE[1] * sum(heights.values()) / 5)
    axes = figure.subplots(len(heights), sharex=True, height_ratios=list(heights.values()))
    panels = dict(zip(heights, axes, strict=True))
    start, end = picture.hours[0, 0], picture.hours[-1, 1]
    _draw_power(panels["power"], picture)
    if picture.running:
        names = list(map(shortened, picture.names))
        draw_running(panels["running"], picture.running, names, picture.hours)
    if picture.stored_mwh:
        draw_stored(panels["stored"], picture)
    draw_prices(panels["price"], picture)
    panels["power"].set_xlim(start, end)
    panels["price"].set_xlabel("hours from the start")


def _draw_power(axes: "Axes", picture: Picture) -> None:
    """What members give is stacked above zero, and what they take below it."""
    hours, steps = picture.step_hours, picture.as_steps
    given = taken = np.zeros(len(picture.hours))
    handles, labels = list[Any](), list[str]()
    for (name, columns), colour in zip(_bands(picture), COLOURS, strict=False):
        mw = picture.setpoints_mw[:, columns]
        above, below = given + mw.clip(min=0).sum(axis=1), taken + mw.clip(max=0).sum(axis=1)
        handles.append(axes.fill_between(hours, steps(given), steps(above), color=colour, lw=0))
        if (below < taken).any():
            axes.fill_between(hours, steps(taken), steps(below), color=colour, lw=0)
        labels.append(name)
        given, taken = above, below
    handles += axes.plot(hours, steps(picture.needed_mw), color=INK, lw=1.6)
    labels.append("demand and losses")
    axes.legend(handles[::-1], labels[::-1], loc="upper left", bbox_to_anchor=(1.01, 1))
    if taken.any():
        axes.axhline(0, color=INK, lw=0.6)
        axes.set(ylabel="MW; charging and export below 0")
    else:
        axes.set(ylabel="MW", ylim=(0, None))


def _bands(picture: Picture) -> list[tuple[str, list[int]]]:
    """Each member in its own order. Of too many, the largest by name, or all in groups by size."""
    size, named = np.abs(picture.setpoints_mw).sum(axis=0), len(COLOURS) - 1
    each = [(shortened(name), [i]) for i, name in enumerate(picture.names)]
    if len(each) <= len(COLOURS):
        return each
    order = np.argsort(-size, kind="stable")
    if 3 * size[order[:named]].sum() >= size.sum():
        rest = (f"{len(each) - named:,} other units", order[named:].tolist())
        return [*(each[i] for i in sorted(order[:named])), rest]
    return [
        (f"{'next' if k else 'largest'} {len(group):,} units", group.tolist())
        for k, group in enumerate(np.array_split(order, _GROUPS))
    ]
