"""What prices do to cost curves.

A unit's cost in an interval is a *shape* times a scale, plus a cost for each MWh. A moving fuel
price changes only the scale, so a search tabulates each shape once. A unit has a second shape only
where a price turns negative, or the prices of its fuels move apart.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.problem.arrays import Floats, Ints
from solvers.problem.dispatch import CO2
from solvers.problem.units import Curve, Unit


class Shapes(NamedTuple):
    units: tuple[Unit, ...]  # each shape, as a unit with a plain cost; the first N are in order
    shape: Ints  # (T, N), as are the rest
    scale: Floats  # above 0
    per_mwh: Floats


def find_shapes(units: Sequence[Unit], prices: Mapping[str, Floats], count: int) -> Shapes:
    shapes = list(units)
    shape = np.tile(np.arange(len(units)), (count, 1))
    scale = np.ones(shape.shape)
    for i, unit in enumerate(units):
        if not unit.fuel_prices:
            continue
        factors = _factors(unit, prices, count)
        largest = np.abs(factors).max(axis=1)
        scale[:, i] = np.where(largest > 0, largest, 1.0)
        if (factors > 0).all() and len(set(unit.fuel_prices)) == 1:
            continue
        distinct, which = np.unique(factors / scale[:, [i]], axis=0, return_inverse=True)
        shape[:, i] = np.append(i, len(shapes) + np.arange(len(distinct) - 1))[which.ravel()]
        shapes[i], *others = (_at_factors(unit, row) for row in distinct)
        shapes += others
    return Shapes(tuple(shapes), shape, scale, _per_mwh(units, prices, count))


def at_mean_prices(units: Sequence[Unit], prices: Mapping[str, Floats]) -> list[Unit]:
    """Units with plain costs, for a method that knows only one cost for the whole horizon."""
    means = {name: series.mean(keepdims=True) for name, series in prices.items()}
    return [
        unit if unit.has_plain_cost else _at_factors(unit, _factors(unit, means, 1)[0], added)
        for unit, added in zip(units, _per_mwh(units, means, 1)[0], strict=True)
    ]


def _factors(unit: Unit, prices: Mapping[str, Floats], count: int) -> Floats:
    """(T, curves)"""
    names = unit.fuel_prices or [None] * len(unit.curves)
    return np.column_stack([prices[name] if name else np.ones(count) for name in names])


def _per_mwh(units: Sequence[Unit], prices: Mapping[str, Floats], count: int) -> Floats:
    emitted = np.outer(prices.get(CO2, np.zeros(count)), [unit.co2_t_per_mwh for unit in units])
    return np.add(emitted, [unit.cost_per_mwh for unit in units], dtype=np.float64)


def _at_factors(unit: Unit, factors: Floats, per_mwh: float = 0.0) -> Unit:
    curves = (
        Curve(
            start_mw=curve.start_mw,
            end_mw=curve.end_mw,
            constant=factor * curve.constant,
            linear=factor * curve.linear + per_mwh,
            quadratic=factor * curve.quadratic,
            valve_amplitude=abs(factor) * curve.valve_amplitude,
            valve_frequency=curve.valve_frequency,
            is_ripple_negative=factor < 0,
        )
        for curve, factor in zip(unit.curves, factors.tolist(), strict=True)
    )
    return replace(unit, curves=tuple(curves), fuel_prices=(), cost_per_mwh=0, co2_t_per_mwh=0)
