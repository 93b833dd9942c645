"""The price at each bus: that of the demand which is shared out, and what the lines add.

bus_price_b = price + (what b's part adds) + Σ over binding limits of dual · factor_b

A factor is what a MW at bus b adds to the limit's flow.
"""

import numpy as np

from solvers.kernels.couplings.lines import Lines
from solvers.model.line_rows import OnLines
from solvers.problem.arrays import Floats
from solvers.problem.network import Congestion

_BINDS = 1e-7  # a shadow price
_AT_ONCE = 256  # limits, each with a factor for every bus


def congestion_of(lines: Lines, price: Floats, priced: OnLines | None) -> Congestion:
    """Without a programme's answer there are no bus prices."""
    network = lines.grid.network
    count, buses = lines.load_mw.shape
    shadow_price = np.zeros(lines.max_mw.shape)
    limiting_line = np.full((count, len(network.member_bus)), -1)
    if priced is None:
        return Congestion(np.full((count, buses), np.nan), shadow_price, limiting_line)
    bus_price = price[:, None] + priced.of_parts
    most_sway = np.full(limiting_line.shape, _BINDS)
    binding = np.flatnonzero(np.abs(priced.shadow_price) > _BINDS)
    for first in range(0, len(binding), _AT_ONCE):
        block = binding[first : first + _AT_ONCE]
        monitored = priced.monitored.chosen(block)
        dual = priced.shadow_price[block]
        factor, _ = lines.factors(monitored, np.arange(buses))
        np.add.at(shadow_price, (monitored.interval, monitored.line), np.abs(dual))
        for t, line, added in zip(
            monitored.interval, monitored.line, dual[:, None] * factor, strict=True
        ):
            bus_price[t] += added
            sway = np.abs(added[network.member_bus])
            limiting_line[t, sway > most_sway[t]] = line
            most_sway[t] = np.maximum(most_sway[t], sway)
    return Congestion(bus_price, shadow_price, limiting_line)
