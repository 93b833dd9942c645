"""A scenario: outages, demand and prices put in place of a plan's inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import numpy as np

from scheduler.domain.calendar.times import FOREVER
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.measures import is_usable
from scheduler.domain.records.inputs import Availability, Inputs, Span, line_spellings
from scheduler.domain.validation import find_name
from scheduler.planning.plan import Plan
from solvers.problem.dispatch import CO2


def _lines(fleet: Fleet) -> dict[str, str]:
    return line_spellings([line.name for line in fleet.network.lines] if fleet.network else [])


@dataclass(frozen=True)
class Change:
    span: Span  # it holds in each interval that this touches
    outages: Sequence[str] = ()  # of members or lines
    demand_percent: float = 0.0
    prices: Mapping[str, float] = field(default_factory=dict)

    def check(self, fleet: Fleet) -> None:
        """Emissions may be given a price that the fleet lacks."""
        lines = _lines(fleet)
        for name in self.outages:
            find_name(name, [*lines, *fleet.member_names], "unit or line" if lines else "unit")
        emits = any(unit.co2_t_per_mwh for unit in fleet.units)
        for name in self.prices:
            find_name(name, [*fleet.prices, *[CO2] * emits], "price")

    def holds_in(self, start: datetime, interval: timedelta) -> bool:
        return start < self.span.end and self.span.start < start + interval

    def made_to(self, inputs: Inputs, interval: timedelta) -> Inputs:
        """The outages, as an operator's, and the demand."""

        def scaled(start: datetime, mw: float | None) -> float | None:
            is_changed = is_usable(mw) and self.holds_in(start, interval)
            return mw * (1 + self.demand_percent / 100) if mw and is_changed else mw

        end = None if self.span.end == FOREVER else self.span.end
        history = inputs.history
        members = set(inputs.fleet.member_names)
        out = Availability("", self.span.start, end, max_mw=0.0, is_operators=True)
        lines = _lines(inputs.fleet)
        of_members = [replace(out, unit=name) for name in self.outages if name in members]
        of_lines = [replace(out, unit=lines[name]) for name in self.outages if name not in members]
        return replace(
            inputs,
            history=replace(
                history,
                availability=[*history.availability, *of_members],
                line_availability=[*history.line_availability, *of_lines],
            ),
            forecast={
                start: replace(row, demand_mw=scaled(start, row.demand_mw))
                for start, row in inputs.forecast.items()
            },
            bus_demand={
                bus: {start: scaled(start, mw) for start, mw in rows.items()}
                for bus, rows in inputs.bus_demand.items()
            },
        )

    def priced(self, plan: Plan, interval: timedelta) -> Plan:
        """Prices are set in the problem, since a new row could change how the old ones repeat."""
        holds = [self.holds_in(start, interval) for start in plan.starts]
        prices = plan.problem.prices
        new = {n: np.where(holds, price, prices.get(n, 0.0)) for n, price in self.prices.items()}
        return replace(plan, problem=replace(plan.problem, prices={**prices, **new}))
