"""What the chart of a schedule shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.problem.solution import Solution

_LONGEST_NAME = 24


@dataclass(frozen=True, eq=False)
class Picture:
    names: Sequence[str]  # of units, stores and ties
    hours: Floats  # (T, 2): each interval's start and end
    setpoints_mw: Floats  # (T, M)
    needed_mw: Floats  # (T,): demand and losses
    price: Floats
    online: Bools  # (T, N)
    switchable: Bools | None  # (N,), for a fleet with switchable units
    stored_mwh: Mapping[str, Floats]  # (T + 1,), from the start
    market_prices: Mapping[str, Floats]  # those that ties trade at
    bus_price: Floats | None  # (T, B)

    @classmethod
    def of_solution(cls, problem: Problem, solution: Solution) -> "Picture":
        starts = np.arange(len(problem.demand_mw), dtype=np.float64)
        before_mwh = problem.storage.initial_mwh if problem.storage else np.empty(0)
        levels_mwh = np.vstack([before_mwh, solution.verdict.stored_mwh]).T
        ties = problem.trade.ties if problem.trade else ()
        return cls(
            names=problem.member_names,
            hours=np.column_stack([starts, starts + 1]) * problem.interval_hours,
            setpoints_mw=solution.setpoints_mw,
            needed_mw=problem.demand_mw + solution.verdict.loss_mw,
            price=solution.price,
            online=solution.online,
            switchable=problem.switchable if problem.statuses else None,
            stored_mwh=dict(
                zip(problem.member_names[problem.store_columns], levels_mwh, strict=True)
            ),
            market_prices={
                name: problem.prices[name] for tie in ties for name in (tie.price, tie.export_price)
            },
            bus_price=solution.congestion.bus_price if solution.congestion else None,
        )


def shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
