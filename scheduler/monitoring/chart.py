"""The stacked schedule against demand, with the price below it."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scheduler.monitoring.drawing import COLOURS, INK, new_figure, save
from scheduler.monitoring.starts_panel import Running, draw_running
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SIZE = (11.0, 5.2)
_LONGEST_NAME, _GROUPS = 24, 10
_TICK_HOURS = (0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 168, 336, 8760)
_MOST_TICKS = 13


@dataclass(frozen=True, eq=False)
class Picture:
    names: Sequence[str]
    hours: Floats  # (T, 2): each interval's start and end, since 1970 if there is a `zone`
    setpoints_mw: Floats  # (T, N)
    needed_mw: Floats  # (T,): demand and losses
    price: Floats
    committed: int = 0  # the first so many intervals
    zone: tzinfo | None = None
    running: Running | None = None  # for a fleet with switchable units

    @classmethod
    def of_solution(cls, problem: Problem, solution: Solution) -> "Picture":
        starts = np.arange(len(problem.demand_mw), dtype=np.float64)
        return cls(
            names=[unit.name for unit in problem.units],
            hours=np.column_stack([starts, starts + 1]) * problem.interval_hours,
            setpoints_mw=solution.setpoints_mw,
            needed_mw=problem.demand_mw + solution.verdict.loss_mw,
            price=solution.price,
            running=Running(problem.switchable, solution.online) if problem.statuses else None,
        )


def save_chart(picture: Picture, path: Path) -> None:
    with new_figure(*_SIZE) as figure:
        _draw(figure, picture)
        save(figure, path)


def chart_as_svg(picture: Picture) -> str:
    buffer = io.StringIO()
    with new_figure(*_SIZE) as figure:
        _draw(figure, picture)
        figure.savefig(
            buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    text = buffer.getvalue()
    return text[text.index("<svg") :]


def _draw(figure: "Figure", picture: Picture) -> None:
    heights = [4, 1.8, 1] if picture.running else [4, 1]
    power, *between, price = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    if picture.running:
        figure.set_figheight(_SIZE[1] * sum(heights) / 5)
        draw_running(
            between[0], picture.running, list(map(_shortened, picture.names)), picture.hours
        )
    hours = picture.hours[:, [0, 1, 1]].ravel()
    breaks = np.append(picture.hours[1:, 0] > picture.hours[:-1, 1] + 1e-6, False)

    def as_steps(values: Floats) -> Floats:
        return np.column_stack([values, values, np.where(breaks, np.nan, values)]).ravel()

    below, handles, labels = np.zeros(len(picture.hours)), list[Any](), list[str]()
    for (name, mw), colour in zip(_bands(picture), COLOURS, strict=False):
        handles.append(
            power.fill_between(hours, as_steps(below), as_steps(below + mw), color=colour, lw=0)
        )
        labels.append(name)
        below = below + mw
    handles += power.plot(hours, as_steps(picture.needed_mw), color=INK, lw=1.6)
    figure.legend(handles[::-1], ["demand and losses", *labels[::-1]], loc="outside right upper")
    price.plot(hours, as_steps(picture.price), color=INK, lw=1.4)
    power.set(ylabel="MW", ylim=(0, None), xlim=(hours[0], hours[-1]))
    price.set(ylabel="price / MWh")
    if picture.committed:
        _mark_advice(power, picture.hours[picture.committed - 1, 1], hours[-1])
    _mark_time(price, hours[0], hours[-1], picture.zone)


def _bands(picture: Picture) -> list[tuple[str, Floats]]:
    """Each unit in its own order. Of too many, the largest by name, or all in groups by size."""
    mw, named = picture.setpoints_mw, len(COLOURS) - 1
    each = [(_shortened(name), own) for name, own in zip(picture.names, mw.T, strict=True)]
    if len(each) <= len(COLOURS):
        return each
    order = np.argsort(-mw.sum(axis=0), kind="stable")
    if 3 * mw[:, order[:named]].sum() >= mw.sum():
        rest = (f"{len(each) - named:,} other units", mw[:, order[named:]].sum(axis=1))
        return [*(each[i] for i in sorted(order[:named])), rest]
    return [
        (f"{'next' if k else 'largest'} {len(group):,} units", mw[:, group].sum(axis=1))
        for k, group in enumerate(np.array_split(order, _GROUPS))
    ]


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def _mark_advice(axes: "Axes", border: float, end: float) -> None:
    axes.axvspan(border, end, color="white", alpha=0.45, lw=0, zorder=1.5)
    axes.axvline(border, color=INK, lw=1, ls="--")
    at = {"xy": (border, 1), "xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
    axes.annotate("committed", xytext=(-5, 4), ha="right", weight="bold", **at)  # type: ignore[arg-type]
    if end > border:
        axes.annotate("advised", xytext=(5, 4), **at)  # type: ignore[arg-type]


def _mark_time(axes: "Axes", start: float, end: float, zone: tzinfo | None) -> None:
    if zone is None:
        axes.set_xlabel("hours from the start")
        return
    step = next((h for h in _TICK_HOURS if (end - start) / h <= _MOST_TICKS), _TICK_HOURS[-1])
    ticks = np.arange(np.ceil(start), end + 1e-6, step)
    moments = [datetime.fromtimestamp(round(h * 3600), UTC).astimezone(zone) for h in ticks]
    labels = [
        f"{moment:%H:%M}"
        + (f"\n{moment:%d %b}" if k == 0 or moments[k - 1].day != moment.day else "")
        for k, moment in enumerate(moments)
    ]
    axes.set_xticks(ticks, labels)
    axes.set_xlabel(str(zone))
