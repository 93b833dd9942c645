"""Prices that stand in for the limits which tie units together.

Paid for its output and charged for the reserve it uses up, each unit can be planned alone.
"""

from typing import NamedTuple

from solvers.problem.arrays import Floats


class Prices(NamedTuple):
    energy: Floats  # (T,), for a MWh delivered
    reserve: Floats  # (T,), for a MW held an hour; never negative


class Charges(NamedTuple):
    """What the couplings add to each member's prices, and to the Lagrangian."""

    energy: Floats  # (T, M)
    reserve: Floats  # (T, M)
    constant: float
