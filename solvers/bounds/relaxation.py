"""The Lagrangian relaxation: balance and reserve give way to prices.

At any prices, the least priced cost of each unit, summed, bounds the cost of a valid schedule.
Losses are replaced by their tangent at a schedule. What the tangent leaves out is d·B·d for a
move d, which lies between the least and the greatest eigenvalue of B times |d|². So the bound
holds for any B, and for negative prices.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.bounds.stretches import Stretches, Terms, added, least
from solvers.costs import unit_cost
from solvers.jit import kernel, step
from solvers.losses import Kron, tangent
from solvers.model import Model
from solvers.prices import Prices


class Relaxation(NamedTuple):
    price: Floats  # (T, N)
    reserve_price: Floats  # (T,)
    bend: Floats  # (T,)
    centre: Floats  # (T, N)
    constant: Floats  # (T,)


def eigenvalue_range(kron: Kron) -> tuple[float, float]:
    """A range that holds 0 and every eigenvalue of B."""
    values = np.linalg.eigvalsh(kron.b)
    return float(values.min(initial=0.0)), float(values.max(initial=0.0))


def relax(model: Model, prices: Prices, centre: Floats, spread: tuple[float, float]) -> Relaxation:
    """`spread` is the model's `eigenvalue_range`."""
    gain, delivered_mw = tangent(model.kron, centre)
    wanted_mw = model.demand_mw - delivered_mw + (gain * centre).sum(axis=1)
    usable_mw = model.reserve.most.sum(axis=1) - model.reserve.required
    reserve_price = np.where(model.reserve.required > 0, prices.reserve, 0.0)
    return Relaxation(
        price=prices.energy[:, None] * gain,
        reserve_price=reserve_price,
        bend=np.minimum(prices.energy * spread[0], prices.energy * spread[1]),
        centre=centre,
        constant=prices.energy * wanted_mw - reserve_price * usable_mw,
    )


def with_ramp_prices(model: Model, relaxation: Relaxation, ramp_price: Floats) -> Relaxation:
    """Relax the ramp limits too, at the prices that a linear programme gave them."""
    price, constant = relaxation.price.copy(), relaxation.constant.copy()
    price[1:] -= ramp_price
    price[:-1] += ramp_price
    limit_mw = np.where(ramp_price > 0, model.limits.up, model.limits.down)
    ramp_price = np.abs(ramp_price)
    constant[1:] -= (ramp_price * np.where(ramp_price > 0, limit_mw, 0.0)).sum(axis=1)
    return relaxation._replace(price=price, constant=constant)


@step
def terms_at(model: Model, relaxation: Relaxation, t: int, i: int) -> Terms:
    return Terms(
        relaxation.price[t, i],
        relaxation.reserve_price[t],
        model.reserve.knee[t, i],
        relaxation.bend[t],
        relaxation.centre[t, i],
    )


@step
def least_within(
    model: Model, stretches: Stretches, i: int, low: float, high: float, terms: Terms
) -> tuple[float, float]:
    """As `least`, but a pinned unit counts where it is, even outside its own limits."""
    if low == high:
        return unit_cost(model.costs, i, low) + added(terms, low), low
    return least(model.costs, stretches, i, low, high, terms)


@kernel
def cell_floors(model: Model, stretches: Stretches, relaxation: Relaxation) -> Floats:
    """(T, N): each unit's least priced cost in each interval, with no ramp between them."""
    low, high = model.limits.low, model.limits.high
    floors = np.empty(low.shape)
    for t in range(low.shape[0]):
        for i in range(low.shape[1]):
            terms = terms_at(model, relaxation, t, i)
            floors[t, i], _ = least_within(model, stretches, i, low[t, i], high[t, i], terms)
    return floors
