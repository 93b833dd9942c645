"""The part of a chart that shows stored energy."""

from typing import TYPE_CHECKING

import numpy as np

from scheduler.reports.charts.drawing import COLOURS, INK
from scheduler.reports.charts.picture import Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_stored(axes: "Axes", picture: Picture) -> None:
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
