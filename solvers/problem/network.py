"""Buses and lines, for DC power flow. Shapes have B for buses and L for lines."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from solvers.problem.arrays import Bools, Floats, Ints

MAX_BUSES = 15_000
MAX_LINES = 30_000
LINE_TOLERANCE_MW = 1e-4  # a flow comes from a linear solve, so it is less exact than a setpoint


@dataclass(frozen=True, eq=False)
class Network:
    """As built. Its lines join all of its buses."""

    buses: tuple[str, ...]
    demand_share: Floats  # (B,), on any scale
    member_bus: Ints  # (M,)
    lines: tuple[str, ...]
    from_bus: Ints  # (L,), as are the rest. A flow is positive away from this end
    to_bus: Ints
    mw_per_radian: Floats
    shift_radians: Floats
    max_mw: Floats  # infinite for no limit
    emergency_mw: Floats
    secure: bool  # whether `emergency_mw` holds after the loss of any one line


@dataclass(frozen=True, eq=False)
class Grid:
    """A network over a horizon."""

    network: Network
    own_demand_mw: Floats  # (T, B): NaN where a bus takes its share of the demand that is left
    derated_mw: Floats  # (T, L): a cap on both of a line's limits, and 0 out of service

    @classmethod
    def of(
        cls,
        network: Network,
        count: int,
        *,
        own_demand_mw: ArrayLike = math.nan,
        derated_mw: ArrayLike = math.inf,
    ) -> Self:
        own_mw = np.full((count, len(network.buses)), own_demand_mw, float)
        return cls(network, own_mw, np.full((count, len(network.lines)), derated_mw, float))

    @property
    def in_service(self) -> Bools:
        return self.derated_mw > 0

    @property
    def max_mw(self) -> Floats:
        return np.minimum(self.derated_mw, self.network.max_mw)

    @property
    def emergency_mw(self) -> Floats:
        return np.minimum(self.derated_mw, self.network.emergency_mw)


@dataclass(frozen=True, eq=False)
class Congestion:
    """What the lines do to a schedule's prices."""

    bus_price: Floats  # (T, B): of the next MWh at each bus; NaN where there is none
    shadow_price: Floats  # (T, L): what one more MW of a line's limits would save an hour
    limiting_line: Ints  # (T, M): the line that sways each member's price the most, or -1
