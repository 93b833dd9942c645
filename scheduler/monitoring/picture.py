"""What the chart of a schedule shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from scheduler.domain.fleet import Fleet
from scheduler.monitoring.starts_panel import Running
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem
from solvers.problem.solution import Solution

if TYPE_CHECKING:
    from scheduler.store.overview import Interval

_LONGEST_NAME = 24


@dataclass(frozen=True, eq=False)
class Picture:
    names: Sequence[str]  # of units, stores and ties
    hours: Floats  # (T, 2): each interval's start and end, since 1970 if there is a `zone`
    setpoints_mw: Floats  # (T, M)
    needed_mw: Floats  # (T,): demand and losses
    price: Floats
    committed: int = 0  # the first so many intervals
    zone: tzinfo | None = None
    running: Running | None = None  # for a fleet with switchable units
    stored_mwh: Mapping[str, Floats] = field(default_factory=dict)  # (T + 1,), from the start
    market_prices: Mapping[str, Floats] = field(default_factory=dict)  # those that ties trade at
    bus_price: Floats | None = None  # (T, B), or only the lowest and the highest

    @classmethod
    def of_solution(cls, problem: Problem, solution: Solution) -> "Picture":
        starts, verdict = np.arange(len(problem.demand_mw), dtype=np.float64), solution.verdict
        before_mwh = problem.storage.initial_mwh if problem.storage else np.empty(0)
        levels_mwh = np.vstack([before_mwh, verdict.stored_mwh]).T
        ties = problem.trade.ties if problem.trade else ()
        return cls(
            names=problem.member_names,
            hours=np.column_stack([starts, starts + 1]) * problem.interval_hours,
            setpoints_mw=solution.setpoints_mw,
            needed_mw=problem.demand_mw + verdict.loss_mw,
            price=solution.price,
            running=Running(problem.switchable, solution.online) if problem.statuses else None,
            stored_mwh=dict(
                zip(problem.member_names[problem.store_columns], levels_mwh, strict=True)
            ),
            market_prices={
                name: problem.prices[name] for tie in ties for name in (tie.price, tie.export_price)
            },
            bus_price=solution.congestion.bus_price if solution.congestion else None,
        )

    @classmethod
    def of_intervals(
        cls, intervals: Sequence["Interval"], fleet: Fleet | None, committed: int, zone: tzinfo
    ) -> "Picture":
        def series(rows: Sequence[Mapping[str, float]], name: str) -> Floats:
            return np.array([row.get(name, np.nan) for row in rows])

        names = list(dict.fromkeys(name for i in intervals for name in i.setpoints_mw))
        order = {name: k for k, name in enumerate(fleet.member_names if fleet else [])}
        names.sort(key=lambda name: order.get(name, len(order)))
        levels = [{}, *(i.stored_mwh for i in intervals)]  # what came before is not known
        prices = [{row.name: row.price for row in i.prices} for i in intervals]
        traded = [name for tie in (fleet.ties if fleet else []) for _, name in tie.named_prices]
        ranges = [(r.lowest, r.highest) if (r := i.bus_prices) else (None, None) for i in intervals]
        return cls(
            names=names,
            hours=np.array([[i.start.timestamp(), i.end.timestamp()] for i in intervals]) / 3600,
            setpoints_mw=np.array([[i.setpoints_mw.get(n, 0.0) for n in names] for i in intervals]),
            needed_mw=np.array([i.result.demand_mw + i.result.loss_mw for i in intervals]),
            price=np.array([i.result.price for i in intervals], dtype=np.float64),
            committed=committed,
            zone=zone,
            stored_mwh={name: series(levels, name) for name in dict.fromkeys(chain(*levels))},
            market_prices={name: series(prices, name) for name in traded},
            bus_price=np.array(ranges, dtype=np.float64) if fleet and fleet.network else None,
        )

    @property
    def step_hours(self) -> Floats:
        """Where `as_steps` has its values."""
        return self.hours[:, [0, 1, 1]].ravel()

    def as_steps(self, values: Floats) -> Floats:
        """Level through each interval, and broken where the next does not follow at once."""
        breaks = np.append(self.hours[1:, 0] > self.hours[:-1, 1] + 1e-6, False)
        return np.column_stack([values, values, np.where(breaks, np.nan, values)]).ravel()


def shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
