"""The Lagrangian relaxation: balance and reserve give way to prices.

At any energy prices λ and reserve prices μ ≥ 0, no valid schedule costs less than

    Σ_t (λ_t · wanted_t - μ_t · usable_t) + Σ_i min over unit i's outputs of Σ_t f_ti(P_ti)

    f_ti(P) = cost_ti(P) - λ_t · gain_ti · P + μ_t · max(P - knee_ti, 0) + bend_t · (P - centre_ti)²

Losses are replaced by their tangent at the schedule `centre`. That leaves out d·B·d for a move d,
which lies between the least and the greatest eigenvalue e of B times |d|². With bend_t the lesser
of λ_t · e over those two, the bound holds for any B, and for negative prices.
"""

from typing import NamedTuple

import numpy as np

from solvers.bounds.segments import Segments, Terms, added, least
from solvers.kernels.costs import Costs, unit_cost
from solvers.kernels.losses import Kron
from solvers.kernels.packed import Packed, linearise
from solvers.kernels.prices import Charges, Prices
from solvers.kernels.reserve import usable_reserve_mw
from solvers.problem.arrays import Floats
from solvers.runtime.jit import kernel, step


class Relaxation(NamedTuple):
    price: Floats  # (T, N)
    reserve_price: Floats  # (T, N)
    bend: Floats  # (T,)
    centre: Floats  # (T, N)
    constant: Floats  # (T,)


def eigenvalue_range(kron: Kron) -> tuple[float, float]:
    """A range that holds 0 and every eigenvalue of B."""
    values = np.linalg.eigvalsh(kron.b)
    return float(values.min(initial=0.0)), float(values.max(initial=0.0))


def relax(
    packed: Packed, prices: Prices, centre: Floats, eigenvalues: tuple[float, float]
) -> Relaxation:
    """`eigenvalues` is the problem's `eigenvalue_range`."""
    gain, wanted_mw = linearise(packed, centre)
    reserve_price = np.where(packed.reserve.required > 0, prices.reserve, 0.0)
    return Relaxation(
        price=prices.energy[:, None] * gain,
        reserve_price=np.repeat(reserve_price[:, None], gain.shape[1], axis=1),
        bend=np.minimum(prices.energy * eigenvalues[0], prices.energy * eigenvalues[1]),
        centre=centre,
        constant=prices.energy * wanted_mw - reserve_price * usable_reserve_mw(packed.reserve),
    )


def with_charges(packed: Packed, relaxation: Relaxation, charges: Charges) -> Relaxation:
    """Relax the limits of stores and lines too, at the prices that a linear programme gave them."""
    constant = relaxation.constant - (charges.reserve * packed.reserve.most).sum(axis=1)
    return relaxation._replace(
        price=relaxation.price + charges.energy,
        reserve_price=(relaxation.reserve_price + charges.reserve).clip(min=0.0),
        constant=constant + charges.constant / len(constant),
    )


def with_ramp_prices(packed: Packed, relaxation: Relaxation, ramp_price: Floats) -> Relaxation:
    """Relax the ramp limits too, at the prices r that a linear programme gave them.

    That adds r · (P_t - P_t-1) - |r| · limit, with the limit up where r > 0 and else down.
    """
    price = relaxation.price.copy()
    constant = relaxation.constant.copy()
    price[1:] -= ramp_price
    price[:-1] += ramp_price
    limit_mw = np.where(ramp_price > 0, packed.limits.up, packed.limits.down)
    ramp_price = np.abs(ramp_price)
    constant[1:] -= (ramp_price * np.where(ramp_price > 0, limit_mw, 0.0)).sum(axis=1)
    return relaxation._replace(price=price, constant=constant)


def with_rise_prices(packed: Packed, relaxation: Relaxation, rise_price: Floats) -> Relaxation:
    """Pay part of the reserve's price for what is left of a ramp step, in place of headroom.

    A unit holds the lesser of the two, and so no more than any blend of them.
    """
    reserve = packed.reserve
    price = relaxation.price.copy()
    rise_price = rise_price.clip(0.0, relaxation.reserve_price)
    price -= rise_price
    price[:-1] += rise_price[1:]
    beyond_mw = np.where(rise_price > 0, reserve.most - reserve.rise, 0.0)
    return relaxation._replace(
        price=price,
        reserve_price=relaxation.reserve_price - rise_price,
        constant=relaxation.constant + (rise_price * beyond_mw).sum(axis=1),
    )


@step
def terms_at(packed: Packed, relaxation: Relaxation, t: int, i: int) -> Terms:
    return Terms(
        relaxation.price[t, i],
        relaxation.reserve_price[t, i],
        packed.reserve.knee[t, i],
        relaxation.bend[t],
        relaxation.centre[t, i],
    )


@step
def on_shape(costs: Costs, t: int, i: int, terms: Terms) -> Terms:
    """The terms that do to a unit's shape, before its scale, what these do to its cost."""
    scale = costs.scale[t, i]
    price = terms.price - costs.per_mwh[t, i]
    bend = terms.bend / scale
    return Terms(price / scale, terms.reserve_price / scale, terms.knee, bend, terms.centre)


@step
def least_within(
    packed: Packed, segments: Segments, cell: tuple[int, int], low: float, high: float, terms: Terms
) -> tuple[float, float]:
    """As `least`, but a fixed unit counts where it is, even outside its own limits."""
    costs = packed.costs
    t, i = cell
    if low == high:
        return unit_cost(costs, t, i, low) + added(terms, low), low
    value, mw = least(costs, segments, costs.shape[t, i], low, high, on_shape(costs, t, i, terms))
    return costs.scale[t, i] * value, mw


@kernel
def cell_floors(packed: Packed, segments: Segments, relaxation: Relaxation) -> Floats:
    """(T, N): each unit's least priced cost in each interval, with no ramp between them."""
    low, high = packed.limits.low, packed.limits.high
    floors = np.empty(low.shape)
    for t in range(low.shape[0]):
        for i in range(low.shape[1]):
            terms = terms_at(packed, relaxation, t, i)
            floors[t, i], _ = least_within(packed, segments, (t, i), low[t, i], high[t, i], terms)
    return floors
