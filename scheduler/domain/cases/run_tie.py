"""A tie in a run's case."""

import math
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from scheduler.domain.cases.run_keys import Entry, RunMember, WithGaps, list_entries
from scheduler.domain.fleet.conditions import MemberConditions
from scheduler.domain.fleet.keys import Series, columns, spread
from scheduler.domain.fleet.tie_keys import TieKeys
from solvers.problem.dispatch import Problem
from solvers.problem.trade import Trade


class RunTie(TieKeys, RunMember):
    available_mw: Series | None = None
    pinned_mw: WithGaps | None = None

    @classmethod
    def conditions(cls, members: Sequence[Self], count: int, hours: float) -> MemberConditions:
        cap_mw = columns([spread(keys.available_mw, count, math.inf) for keys in members], count)
        return {"trade": Trade.of([keys.tie() for keys in members], count, max_mw=cap_mw)}

    @staticmethod
    def exported(problem: Problem) -> Iterator[Entry]:
        if trade := problem.trade:
            names = [tie.name for tie in trade.ties]
            cap_mw = np.maximum(trade.max_import_mw, trade.max_export_mw)
            rated_mw = [max(tie.max_import_mw, tie.max_export_mw) for tie in trade.ties]
            yield from list_entries(names, "available_mw", cap_mw, cap_mw < rated_mw)
