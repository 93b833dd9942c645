"""The part of a chart that shows when switchable units are on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from scheduler.reports.charts.drawing import COLOURS, INK
from solvers.problem.arrays import Bools, Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Running:
    switchable: Bools  # (N,)
    online: Bools  # (T, N)


def draw_running(axes: "Axes", running: Running, names: Sequence[str], hours: Floats) -> None:
    """A bar for each switchable unit, in its colour. Of too many units, how many are on."""
    from matplotlib.ticker import MaxNLocator

    units = np.flatnonzero(running.switchable).tolist()
    if len(names) > len(COLOURS):
        axes.plot(hours.ravel(), running.online[:, units].sum(axis=1).repeat(2), color=INK, lw=1.4)
        axes.set(ylabel="switchable\nunits on", ylim=(0, 1.05 * len(units)))
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        return
    for row, i in enumerate(units):
        spans = [(start, end - start) for start, end in hours[running.online[:, i]]]
        axes.broken_barh(spans, (row - 0.35, 0.7), color=COLOURS[i], lw=0, antialiased=False)
    axes.set_yticks(range(len(units)), [names[i] for i in units], fontsize=8)
    axes.set(ylabel="on", ylim=(-0.6, len(units) - 0.4))
