"""Wind and sun that a schedule leaves unused."""

import numpy as np

from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.units import Unit


def burns_no_fuel(unit: Unit) -> bool:
    """Its cost curve never rises with output, and it names no fuel and emits nothing."""
    is_flat = all(c.linear <= 0 and c.quadratic <= 0 and not c.ripples for c in unit.curves)
    return is_flat and not unit.fuel_prices and unit.co2_t_per_mwh <= 0


def curtailed_mw(problem: Problem, setpoints_mw: Floats) -> Floats:
    """(T,): what the units that burn no fuel had available, and were not asked for."""
    free = [i for i, unit in enumerate(problem.units) if burns_no_fuel(unit)]
    unused_mw: Floats = np.maximum(problem.max_mw[:, free] - setpoints_mw[:, free], 0.0).sum(axis=1)
    return unused_mw
