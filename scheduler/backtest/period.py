"""The whole period as one problem, put together from the first interval of each plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from scheduler.domain.fleet.fleet import Fleet
from solvers.problem.dispatch import Problem

_Part = TypeVar("_Part")
_OF_UNITS = ("min_mw", "max_mw", "out", "must_run")
_OF_STORES = ("inflow_mw", "max_charge_mw", "max_discharge_mw")
_OF_TIES = ("max_import_mw", "max_export_mw")
_OF_LINES = ("derated_mw",)


@dataclass(frozen=True, eq=False)
class Given:
    """What held in one interval. Each mapping has a row of each array that changes with time."""

    demand_mw: float  # the true demand, or what stood in for it in a hole
    reserve_mw: float
    prices: Mapping[str, float]
    units: Mapping[str, Any]
    stores: Mapping[str, Any]
    ties: Mapping[str, Any]
    lines: Mapping[str, Any]

    @classmethod
    def at_first(cls, problem: Problem) -> "Given":
        def first(part: object, names: Sequence[str]) -> dict[str, Any]:
            return {name: getattr(part, name)[0].copy() for name in names if part}

        return cls(
            demand_mw=float(problem.demand_mw[0]),
            reserve_mw=float(problem.reserve_mw[0]),
            prices={name: float(own[0]) for name, own in problem.prices.items()},
            units=first(problem, _OF_UNITS),
            stores=first(problem.storage, _OF_STORES),
            ties=first(problem.trade, _OF_TIES),
            lines=first(problem.grid, _OF_LINES),
        )


def whole_period(fleet: Fleet, minutes: float, each: Sequence[Given]) -> Problem:
    """It begins as the fleet file says, so nothing that the cycles carried over is trusted."""
    demand_mw, reserve_mw = [own.demand_mw for own in each], [own.reserve_mw for own in each]
    problem = fleet.problem_for(demand_mw, minutes, reserve_mw)
    return replace(
        _with_rows(problem, [own.units for own in each]),
        prices=_stacked([own.prices for own in each]),
        storage=problem.storage and _with_rows(problem.storage, [own.stores for own in each]),
        trade=problem.trade and _with_rows(problem.trade, [own.ties for own in each]),
        grid=problem.grid and _with_rows(problem.grid, [own.lines for own in each]),
    )


def _stacked(rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _with_rows(part: _Part, rows: Sequence[Mapping[str, Any]]) -> _Part:
    return replace(part, **_stacked(rows))  # type: ignore[type-var]
