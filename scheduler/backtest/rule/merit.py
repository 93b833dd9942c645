"""The merit order of units and ties, and loading them in it."""

import functools
from collections.abc import Iterator, Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from solvers.problem.dispatch import CO2, Problem
from solvers.problem.units import Unit

_PIECES = 4  # of a curve that bends


class Offer(NamedTuple):
    """A stretch of a member's output, at one price a MWh."""

    price: float
    member: int
    from_mw: float
    to_mw: float


class Merit(NamedTuple):
    offers: list[Offer]  # the cheapest first
    minimum_cost: list[float]  # of each unit, for an hour at its minimum


def merit_orders(problem: Problem) -> list[Merit]:
    """One for each interval. Valve-point ripple is left out."""

    @functools.cache
    def at(*values: float) -> Merit:
        prices = dict(zip(problem.prices, values, strict=True))
        offers = [offer for i, u in enumerate(problem.units) for offer in _of_unit(i, u, prices)]
        ties = problem.trade.ties if problem.trade else ()
        for k, tie in enumerate(ties, problem.tie_columns.start):
            offers.append(Offer(prices[tie.export_price], k, -tie.max_export_mw, 0.0))
            offers.append(Offer(prices[tie.price], k, 0.0, tie.max_import_mw))
        return Merit(sorted(offers), [_minimum_cost(unit, prices) for unit in problem.units])

    series = [price.tolist() for price in problem.prices.values()]
    return [at(*(price[t] for price in series)) for t in range(len(problem.demand_mw))]


def _of_unit(number: int, unit: Unit, prices: dict[str, float]) -> Iterator[Offer]:
    for curve, fuel in zip_longest(unit.curves, unit.fuel_prices):
        start_mw, end_mw = max(curve.start_mw, unit.min_mw), min(curve.end_mw, unit.max_mw)
        nodes = np.linspace(start_mw, end_mw, _PIECES + 1 if curve.quadratic else 2).tolist()
        fuel_price = prices[fuel] if fuel else 1.0
        for low, high in pairwise(nodes if start_mw < end_mw else []):
            slope = (curve.linear + curve.quadratic * (low + high)) * fuel_price
            yield Offer(slope + _besides_fuel(unit, prices), number, low, high)


def _minimum_cost(unit: Unit, prices: dict[str, float]) -> float:
    mw = unit.min_mw
    curves = zip_longest(unit.curves, unit.fuel_prices)
    curve, fuel = next((curve, fuel) for curve, fuel in curves if curve.end_mw >= mw)
    burnt = curve.constant + curve.linear * mw + curve.quadratic * mw**2
    return float(burnt * (prices[fuel] if fuel else 1.0) + mw * _besides_fuel(unit, prices))


def _besides_fuel(unit: Unit, prices: dict[str, float]) -> float:
    return unit.cost_per_mwh + unit.co2_t_per_mwh * prices.get(CO2, 0.0)


def load_in_order(
    offers: Sequence[Offer], low_mw: Sequence[float], high_mw: Sequence[float], needed_mw: float
) -> list[float]:
    """Each member starts at its lowest, and offers are taken until the need is met."""
    mw = list(low_mw)
    left_mw = needed_mw - sum(low_mw)
    for _, member, from_mw, to_mw in offers:
        if left_mw <= 0:
            break
        width_mw = min(to_mw, high_mw[member]) - max(from_mw, low_mw[member])
        if width_mw > 0:
            mw[member] += min(width_mw, left_mw)
            left_mw -= width_mw
    return mw


def hourly_cost(merit: Merit, mw: Sequence[float], online: Sequence[bool]) -> float:
    """Of units and ties, but for what exporting all it can would earn each tie."""
    return sum(cost for cost, on in zip(merit.minimum_cost, online, strict=True) if on) + sum(
        price * (min(mw[member], to_mw) - from_mw)
        for price, member, from_mw, to_mw in merit.offers
        if mw[member] > from_mw
    )


def paid_price(merits: Sequence[Merit]) -> float:
    """What a MWh more from the engines or the market costs: the mean of all that is not free."""
    offers = (offer for merit in merits for offer in merit.offers)
    paid = [offer for offer in offers if offer.price > 0 and offer.to_mw > 0]
    total_mw = sum(offer.to_mw - offer.from_mw for offer in paid)
    return sum(offer.price * (offer.to_mw - offer.from_mw) for offer in paid) / (total_mw or 1.0)
