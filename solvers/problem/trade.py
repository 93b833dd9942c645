"""Ties to a market. A setpoint is positive where a tie imports."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from solvers.problem.arrays import Floats


@dataclass(frozen=True)
class Tie:
    name: str
    max_import_mw: float
    max_export_mw: float
    price: str  # the names of two of the problem's prices
    export_price: str


@dataclass(frozen=True, eq=False)
class Trade:
    """The K ties of a problem."""

    ties: tuple[Tie, ...]
    max_import_mw: Floats  # (T, K)
    max_export_mw: Floats  # (T, K)

    @classmethod
    def of(cls, ties: Sequence[Tie], count: int, *, max_mw: ArrayLike = math.inf) -> Self:
        """`max_mw` is broadcast to `count` intervals, and caps both directions."""
        cap_mw = np.full((count, len(ties)), max_mw, float)
        return cls(
            ties=tuple(ties),
            max_import_mw=np.minimum(cap_mw, [tie.max_import_mw for tie in ties]),
            max_export_mw=np.minimum(cap_mw, [tie.max_export_mw for tie in ties]),
        )
