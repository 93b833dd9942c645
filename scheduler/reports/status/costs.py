"""Cost by part, CO2 and curtailment, added up."""

from collections.abc import Sequence
from dataclasses import dataclass

from scheduler.domain.records.runs import IntervalResult
from scheduler.store.reports.overview import Interval
from solvers.problem.verdict import Part


@dataclass(frozen=True)
class Account:
    """What some intervals add up to."""

    cost_parts: dict[str, float]
    co2_t: float
    curtailed_mwh: float

    @classmethod
    def of(cls, intervals: Sequence[Interval]) -> "Account":
        by_interval = [_cost_parts(interval.result) for interval in intervals]
        return cls(
            cost_parts={part: sum(parts[part] for parts in by_interval) for part in Part},
            co2_t=sum(interval.result.co2_t or 0.0 for interval in intervals),
            curtailed_mwh=sum(
                (i.result.curtailed_mw or 0.0) * (i.end - i.start).total_seconds() / 3600
                for i in intervals
            ),
        )

    @property
    def is_only_fuel(self) -> bool:
        besides = [cost for part, cost in self.cost_parts.items() if part != Part.FUEL]
        return not any([*besides, self.co2_t, self.curtailed_mwh])


def _cost_parts(result: IntervalResult) -> dict[Part, float]:
    """An older release recorded no parts, and called all of its cost fuel."""
    return {
        Part.FUEL: result.cost if result.fuel_cost is None else result.fuel_cost,
        Part.STARTS: result.start_cost or 0.0,
        Part.UPKEEP: result.upkeep_cost or 0.0,
        Part.CO2: result.co2_cost or 0.0,
        Part.TRADE: result.trade_cost or 0.0,
    }
