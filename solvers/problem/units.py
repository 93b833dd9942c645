"""Generators, their cost curves, and the losses between them."""

import math
from dataclasses import dataclass, field

from solvers.problem.arrays import Floats
from solvers.problem.switching import Switching


@dataclass(frozen=True)
class Curve:
    """Cost per hour over one segment of output P:

    constant + linear·P + quadratic·P² + |valve_amplitude · sin(valve_frequency · (P - start_mw))|
    """

    start_mw: float
    end_mw: float
    constant: float = 0.0
    linear: float = 0.0
    quadratic: float = 0.0
    valve_amplitude: float = 0.0
    valve_frequency: float = 0.0
    # Only a negative fuel price makes it so. A stored Q-table's digest covers the repr.
    is_ripple_negative: bool = field(default=False, repr=False)

    @property
    def ripples(self) -> bool:
        return self.valve_amplitude != 0 and self.valve_frequency != 0


@dataclass(frozen=True)
class Unit:
    """A generator. Its curves join end to start; on a border the cheaper one counts."""

    name: str
    min_mw: float
    max_mw: float
    curves: tuple[Curve, ...]
    ramp_up_mw_per_h: float = math.inf
    ramp_down_mw_per_h: float = math.inf
    prohibited_mw: tuple[tuple[float, float], ...] = ()
    max_reserve_mw: float = math.inf
    switching: Switching | None = None  # None for a unit that is on unless on outage
    fuel_prices: tuple[str | None, ...] = ()  # for each curve, the price that it is multiplied by
    cost_per_mwh: float = 0.0  # upkeep
    co2_t_per_mwh: float = 0.0
    group: str | None = None

    @property
    def has_plain_cost(self) -> bool:
        """Whether its curves are all of its cost, whatever the prices."""
        return not (any(self.fuel_prices) or self.cost_per_mwh or self.co2_t_per_mwh)

    def start_limit_mw(self, interval_hours: float) -> float:
        """The most that it gives in its first interval on, after a stop or an outage."""
        if self.switching and self.switching.start_mw is not None:
            return self.switching.start_mw
        return max(self.min_mw, self.ramp_up_mw_per_h * interval_hours)

    def stop_limit_mw(self, interval_hours: float) -> float:
        """The most that it gives in its last interval on, unless an outage ends the run."""
        if self.switching and self.switching.stop_mw is not None:
            return self.switching.stop_mw
        return max(self.min_mw, self.ramp_down_mw_per_h * interval_hours)

    def stop_ceiling_mw(self, interval_hours: float) -> float:
        """The most that its output and reserve then come to, under `reserve_within_ramp`."""
        ceiling_mw = self.switching.stop_ceiling_mw if self.switching else 0.0
        return max(ceiling_mw, self.stop_limit_mw(interval_hours))


@dataclass(frozen=True, eq=False)
class Losses:
    """Kron's formula with P in MW: P·b·P + b0·P + b00."""

    b: Floats
    b0: Floats
    b00: float
