"""Verifying ties: what they buy and sell."""

import numpy as np

from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.priority import Kind
from solvers.problem.trade import Trade
from solvers.problem.verdict import Part
from solvers.verify.members import Judged


def judge_trade(trade: Trade, problem: Problem, mw: Floats) -> Judged:
    buying = np.column_stack([problem.prices[tie.price] for tie in trade.ties])
    selling = np.column_stack([problem.prices[tie.export_price] for tie in trade.ties])
    return Judged(
        hourly_cost={Part.TRADE: (mw * np.where(mw > 0, buying, selling)).sum(axis=1)},
        excess={
            Kind.ABOVE_MAX: mw - trade.max_import_mw,
            Kind.BELOW_MIN: -trade.max_export_mw - mw,
        },
        quantities={},
    )
