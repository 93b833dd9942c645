"""Ties to a market. A setpoint is positive where a tie imports."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from solvers.problem.arrays import Floats, Ints
from solvers.problem.constraints import Constraint
from solvers.problem.features import Feature
from solvers.problem.members import two_way_unit
from solvers.problem.units import Unit


@dataclass(frozen=True)
class Tie:
    name: str
    max_import_mw: float
    max_export_mw: float
    price: str  # the names of two of the problem's prices
    export_price: str

    def as_unit(self) -> Unit:
        """It has two fuels: the sales that it forgoes, and its purchases."""
        unit = two_way_unit(self.name, self.max_export_mw, self.max_import_mw, (1.0, 1.0))
        return replace(unit, max_reserve_mw=0.0, fuel_prices=(self.export_price, self.price))


@dataclass(frozen=True, eq=False)
class Trade:
    """The K ties of a problem."""

    ties: tuple[Tie, ...]
    max_import_mw: Floats  # (T, K)
    max_export_mw: Floats  # (T, K)

    features = Feature.NONE

    @classmethod
    def of(cls, ties: Sequence[Tie], count: int, *, max_mw: ArrayLike = math.inf) -> Self:
        """`max_mw` is broadcast to `count` intervals, and caps both directions."""
        cap_mw = np.full((count, len(ties)), max_mw, float)
        return cls(
            ties=tuple(ties),
            max_import_mw=np.minimum(cap_mw, [tie.max_import_mw for tie in ties]),
            max_export_mw=np.minimum(cap_mw, [tie.max_export_mw for tie in ties]),
        )

    @property
    def names(self) -> list[str]:
        return [tie.name for tie in self.ties]

    @property
    def range_mw(self) -> tuple[Floats, Floats]:
        return -self.max_export_mw, self.max_import_mw

    @property
    def first_mw(self) -> Floats:
        return np.full(len(self.ties), np.nan)

    def as_units(self) -> list[Unit]:
        return [tie.as_unit() for tie in self.ties]

    def constraints(self, cells: Ints) -> list[Constraint]:
        return []
