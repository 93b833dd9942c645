"""What every chart needs of matplotlib: a safe start, one look, and a way into a file."""

import contextlib
import logging
import os
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scheduler.domain.errors import InputError
from solvers import cache_folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK = "#1d2733"
COLOURS = (
    "#4e79a7",
    "#f28e2b",
    "#59a14f",
    "#76b7b2",
    "#edc948",
    "#b07aa1",
    "#9c755f",
    "#ff9da7",
    "#a0cbe8",
    "#8cd17d",
    "#d4a6c8",
    "#bab0ac",
)
_FORMATS = (".png", ".svg", ".pdf")
_STYLE: dict[Any, Any] = {
    "font.size": 10,
    "text.parse_math": False,  # a unit's name may hold a dollar sign
    "svg.fonttype": "none",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
_drawing = threading.Lock()  # matplotlib's settings are global


def check_chart_path(path: Path | None) -> None:
    """Refuse a path before the work that the chart is to show."""
    if path and path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a chart's name must end in {' or '.join(_FORMATS)}")
    if path and not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")


@contextlib.contextmanager
def new_figure(width: float, height: float) -> Iterator["Figure"]:
    if folder := cache_folder():  # the home folder may be read-only
        os.environ.setdefault("MPLCONFIGDIR", str(folder.parent / "matplotlib"))
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    import matplotlib
    from matplotlib.figure import Figure

    with _drawing, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure(figsize=(width, height), dpi=110, layout="constrained")


def save(figure: "Figure", path: Path) -> None:
    try:
        figure.savefig(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
