"""Verifying ties: what they buy and sell."""

from collections.abc import Mapping

import numpy as np

from solvers.problem.arrays import Floats
from solvers.problem.trade import Trade
from solvers.problem.verdict import Kind


def judge_trade(
    trade: Trade, prices: Mapping[str, Floats], mw: Floats
) -> tuple[Floats, dict[Kind, Floats]]:
    """The cost per hour in each interval, and by how much each setpoint passes each limit."""
    buying = np.column_stack([prices[tie.price] for tie in trade.ties])
    selling = np.column_stack([prices[tie.export_price] for tie in trade.ties])
    excess = {Kind.ABOVE_MAX: mw - trade.max_import_mw, Kind.BELOW_MIN: -trade.max_export_mw - mw}
    return (mw * np.where(mw > 0, buying, selling)).sum(axis=1), excess
