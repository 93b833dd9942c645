"""What a unit costs at the prices that a run used."""

from dataclasses import dataclass

import numpy as np

from scheduler.domain.fleet.unit_keys import UnitKeys
from scheduler.reports.explain.facts import Facts
from solvers import fuel_cost
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import CO2

_STEP_MW = 1e-4  # well clear of a corner that a setpoint sits on, and of rounding
_OUTPUTS = 200  # tried across a unit's range, with its corners


@dataclass(frozen=True)
class Slope:
    """The cost of a MWh, at the unit."""

    fuel: float
    upkeep: float
    co2: float

    @property
    def total(self) -> float:
        return self.fuel + self.upkeep + self.co2


class Costs:
    def __init__(self, facts: Facts, keys: UnitKeys) -> None:
        self.unit = keys.unit()
        self._t = facts.t
        self._fuels = {name: facts.named_price(name) for _, name in keys.named_prices}
        self._co2 = np.zeros(len(facts.results))
        if keys.co2_t_per_mwh and CO2 in facts.fleet.prices:
            self._co2 = keys.co2_t_per_mwh * facts.named_price(CO2)

    def fuel_prices(self, mw: float) -> dict[str, float]:
        """Of the fuel that it burns there."""
        pairs = zip(self.unit.curves, self.unit.fuel_prices, strict=False)
        names = [name for curve, name in pairs if name and curve.start_mw <= mw <= curve.end_mw]
        return {name: float(self._fuels[name][self._t]) for name in names}

    def _fuel(self, mw: Floats) -> Floats:
        """(T, outputs), an hour."""
        count = len(self._co2)
        prices = {name: np.repeat(price, len(mw)) for name, price in self._fuels.items()}
        return fuel_cost(self.unit, prices, np.tile(mw, count)).reshape(count, len(mw))

    def hourly(self, mw: Floats) -> Floats:
        """(T, outputs)"""
        return self._fuel(mw) + mw * (self.unit.cost_per_mwh + self._co2[:, None])

    def slope(self, mw: float, side: int) -> Slope:
        """Just above an output if `side` is 1, and just below it if -1."""
        near, far = self._fuel(mw + side * _STEP_MW * np.array([1.0, 2.0]))[self._t]
        fuel = float(side * (far - near) / _STEP_MW)
        return Slope(fuel, self.unit.cost_per_mwh, float(self._co2[self._t]))

    def outputs(self) -> Floats:
        """Allowed ones, from its minimum to its maximum."""
        unit = self.unit
        corners = [curve.end_mw for curve in unit.curves], np.ravel(unit.prohibited_mw)
        mw = np.concatenate([np.linspace(unit.min_mw, unit.max_mw, _OUTPUTS), *corners])
        for low, high in unit.prohibited_mw:
            mw = mw[(mw <= low) | (mw >= high)]
        return np.unique(mw.clip(unit.min_mw, unit.max_mw))


def delivered_share(facts: Facts) -> float:
    """What the losses leave of one more MW from unit i: 1 - sum_j (B_ij + B_ji) p_j - B0_i."""
    if (losses := facts.fleet.loss_formula) is None:
        return 1.0
    mw = np.array([facts.everyone[name].setpoint_mw for name in facts.fleet.unit_names])
    i = facts.fleet.unit_names.index(facts.keys.name)
    return float(1 - (losses.b[i] + losses.b[:, i]) @ mw - losses.b0[i])
