"""The ties of a plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from scheduler.domain.fleet.conditions import MemberConditions
from scheduler.domain.records.inputs import Notice
from scheduler.planning.members.kind import Horizon, MemberKind, Touches, is_at
from solvers.problem.dispatch import Problem
from solvers.problem.solution import Solution
from solvers.problem.trade import Trade
from solvers.problem.verdict import TOLERANCE_MW


@dataclass(frozen=True, eq=False)
class Ties(MemberKind):
    trade: Trade
    notices: Sequence[Notice] = ()

    @classmethod
    def plan(cls, horizon: Horizon) -> Self:
        fleet = horizon.inputs.fleet
        caps_mw = horizon.caps_mw(fleet.ties)
        return cls(Trade.of(fleet.market_ties, len(horizon.intervals), max_mw=caps_mw))

    def conditions(self) -> MemberConditions:
        return {"trade": self.trade}

    @staticmethod
    def columns(problem: Problem) -> slice:
        return problem.tie_columns

    @staticmethod
    def touches(problem: Problem, solution: Solution, t: int) -> Touches:
        trade = problem.trade
        assert trade
        mw = solution.setpoints_mw[t, problem.tie_columns]
        is_capped = is_at(mw, trade.max_import_mw[t]) | is_at(-mw, trade.max_export_mw[t])
        is_moving = np.abs(mw) > TOLERANCE_MW
        return {
            "max_import": is_moving & is_at(mw, [tie.max_import_mw for tie in trade.ties]),
            "max_export": is_moving & is_at(-mw, [tie.max_export_mw for tie in trade.ties]),
            "available_maximum": is_moving & is_capped,
        }

    @staticmethod
    def allowed_mw(problem: Problem, i: int, pin_mw: float) -> float:
        assert problem.trade
        tie = problem.trade.ties[i]
        return min(max(pin_mw, -tie.max_export_mw), tie.max_import_mw)
