"""The part of a chart that shows the price of the next MWh, beside the market's and the buses'."""

from typing import TYPE_CHECKING, Any

import numpy as np

from scheduler.reports.charts.drawing import COLOURS, INK
from scheduler.reports.charts.picture import Picture, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKETS = 4


def draw_prices(axes: "Axes", picture: Picture) -> None:
    hours, steps = picture.step_hours, picture.as_steps
    handles: list[Any] = axes.plot(hours, steps(picture.price), color=INK, lw=1.4)
    labels = ["next MWh"]
    markets = list(picture.market_prices.items())[:_MOST_MARKETS]
    for (name, price), colour in zip(markets, COLOURS, strict=False):
        handles += axes.plot(hours, steps(price), color=colour, lw=1.2, ls="--")
        labels.append(shortened(name))
    if picture.bus_price is not None:
        low, high = (steps(end.reduce(picture.bus_price, axis=1)) for end in (np.fmin, np.fmax))
        handles.append(axes.fill_between(hours, low, high, color=INK, alpha=0.18, lw=0))
        labels.append("range of the buses")
    if labels[1:]:
        axes.legend(handles, labels, loc="center left", bbox_to_anchor=(1.01, 0.5))
    axes.set(ylabel="price / MWh")
