"""A fleet or case file as a whole: its members, its checks, and the problem it stands for."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Self, get_args

import numpy as np
from pydantic import Field, field_validator, model_validator

from scheduler.domain.fleet.conditions import Conditions
from scheduler.domain.fleet.keys import Megawatts, PriceSeries, Series, Table, spread
from scheduler.domain.fleet.loss_keys import LossKeys
from scheduler.domain.fleet.max_final import max_final_constraints
from scheduler.domain.fleet.member_keys import MemberKeys
from scheduler.domain.fleet.min_online import MinOnline, check_min_online, min_online_constraints
from scheduler.domain.fleet.network_keys import NetworkKeys
from scheduler.domain.fleet.store_keys import StoreKeys
from scheduler.domain.fleet.tie_keys import TieKeys
from scheduler.domain.fleet.unit_keys import UnitKeys
from scheduler.domain.validation import Name, check_count, check_unique, suggestion
from solvers.problem.constraints import Constraint, cells_of, cover_for_largest
from solvers.problem.dispatch import MAX_INTERVALS, MAX_UNITS, Problem
from solvers.problem.network import LINE_TOLERANCE_MW, Grid, Network
from solvers.problem.storage import Store
from solvers.problem.trade import Tie
from solvers.problem.units import Losses, Unit

__all__ = ["Case", "Fleet", "Member", "UnitKeys"]

Member = UnitKeys | StoreKeys | TieKeys  # every kind, in the order of a schedule's columns
KINDS: tuple[type[MemberKeys], ...] = get_args(Member)
PlacedSeries = tuple[str, float | list[float] | None]  # where it stands in the file, and its value


class Fleet(Table):
    """Members, and what joins them. The store keeps a fleet as the JSON of these keys."""

    name: str | None = None
    units: list[UnitKeys] = Field(default=[])
    losses: LossKeys | None = None
    reserve_within_ramp: bool = False
    reserve_covers_largest: bool = False
    min_online: MinOnline = Field(default={})
    prices: dict[Name, PriceSeries] = Field(default={})
    storage: list[StoreKeys] = Field(default=[])
    ties: list[TieKeys] = Field(default=[])
    network: NetworkKeys | None = None

    @field_validator(*(keys.listed_in for keys in KINDS), mode="before")
    @classmethod
    def _is_within_limit(cls, members: Any) -> Any:
        return check_count(members, MAX_UNITS)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.members:
            raise ValueError("units: is missing; a fleet needs at least one unit, store or tie")
        check_unique("unit", self.member_names)
        if self.losses is not None:
            self.losses.check(self.units)
        self._check_prices()
        check_min_online(self.min_online, self.units)
        if self.network is not None:
            for member in self.members:
                self.network.check_bus(f"{member.label}: bus", member.bus)
        return self

    def _check_prices(self) -> None:
        known = f" (it has {', '.join(self.prices)})" if self.prices else ""
        for member in self.members:
            for key, name in member.named_prices:
                if name not in self.prices:
                    raise ValueError(
                        f"{member.label}: {key}: [prices] has no price "
                        f"{name!r}{suggestion(name, self.prices) or known}"
                    )

    @property
    def _members_by_kind(self) -> list[list[Any]]:
        return [getattr(self, keys.listed_in) for keys in KINDS]

    @property
    def members(self) -> list[Member]:
        """In the order of a schedule's columns."""
        return [member for members in self._members_by_kind for member in members]

    @property
    def two_way_members(self) -> list[Member]:
        """All but the units: those whose setpoint has a sign."""
        return self.members[len(self.units) :]

    @cached_property
    def member_names(self) -> list[str]:
        return [member.name for member in self.members]

    @cached_property
    def stores(self) -> tuple[Store, ...]:
        return tuple(keys.store() for keys in self.storage)

    @cached_property
    def stores_by_name(self) -> dict[str, Store]:
        return {store.name: store for store in self.stores}

    @cached_property
    def market_ties(self) -> tuple[Tie, ...]:
        return tuple(keys.tie() for keys in self.ties)

    @cached_property
    def built_network(self) -> Network | None:
        buses = [member.bus for member in self.members]
        return self.network.network(buses) if self.network else None

    @property
    def has_fixed_costs(self) -> bool:
        """Whether it is units on one bus, whose curves are all of their cost.

        Only then does a stored Q-table stay true.
        """
        has_more = self.two_way_members or self.network
        return not has_more and all(unit.has_plain_cost for unit in self.generators)

    @cached_property
    def unit_names(self) -> list[str]:
        return [unit.name for unit in self.units]

    @cached_property
    def generators(self) -> tuple[Unit, ...]:
        return tuple(unit.unit() for unit in self.units)

    @property
    def loss_formula(self) -> Losses | None:
        return None if self.losses is None else self.losses.formula()

    @property
    def has_switchable_units(self) -> bool:
        return any(unit.switchable for unit in self.units)

    def constraints_over(self, count: int) -> list[Constraint]:
        """Those that its keys ask for, over so many intervals."""
        cells = cells_of(count, len(self.member_names))
        cover = [cover_for_largest(*cells.shape)] if self.reserve_covers_largest else []
        return [*cover, *min_online_constraints(self.min_online, self.units, cells)]

    def problem_under(self, conditions: Conditions) -> Problem:
        """The one place where the service builds a problem."""
        grid = None
        if self.built_network is not None:
            grid = Grid.of(
                self.built_network,
                len(conditions.demand_mw),
                own_demand_mw=conditions.bus_demand_mw,
                derated_mw=conditions.line_max_mw,
            )
        problem = Problem.of(
            self.generators,
            conditions.demand_mw,
            losses=self.loss_formula,
            interval_hours=conditions.interval_hours,
            reserve_mw=conditions.reserve_mw,
            reserve_within_ramp=self.reserve_within_ramp,
            prices=conditions.prices,
            grid=grid,
            constraints=self.constraints_over(len(conditions.demand_mw)),
            pinned_mw=conditions.pinned_mw,
            commits=conditions.commits,
            **{key: value for of_kind in conditions.members for key, value in of_kind.items()},
        )
        at_end = max_final_constraints(self.storage, problem)
        return replace(problem, constraints=(*problem.constraints, *at_end))

    def conditions_for(
        self, demand_mw: list[float], minutes: float, reserve_mw: float | list[float] | None = None
    ) -> Conditions:
        """All but the demand and reserve is as the file's keys have it."""
        count = len(demand_mw)
        hours = minutes / 60
        return Conditions(
            interval_hours=hours,
            demand_mw=demand_mw,
            reserve_mw=spread(reserve_mw, count, 0.0),
            prices=self.prices,
            members=[
                type(members[0]).conditions(members, count, hours)
                for members in self._members_by_kind
                if members
            ],
            bus_demand_mw=self.network.bus_demand_mw(count) if self.network else np.nan,
        )

    def problem_for(
        self, demand_mw: list[float], minutes: float, reserve_mw: float | list[float] | None = None
    ) -> Problem:
        return self.problem_under(self.conditions_for(demand_mw, minutes, reserve_mw))

    def to_json(self) -> str:
        return self.model_dump_json(include=set(Fleet.model_fields), exclude_defaults=True)


def _series_of(members: Sequence[Member]) -> Iterator[PlacedSeries]:
    for member in members:
        for key in member.series_keys:
            yield f"{member.label}: {key}", getattr(member, key)


class Case(Fleet):
    """A fleet with demand to meet."""

    demand_mw: Annotated[list[Megawatts], Field(min_length=1)]
    reserve_mw: Series | None = None
    interval_minutes: Annotated[float, Field(gt=0, le=525_600)] = 60

    @model_validator(mode="after")
    def _fits_horizon(self) -> Self:
        count = len(self.demand_mw)
        if count > MAX_INTERVALS:
            raise ValueError(
                f"demand_mw: has {count:,} intervals, over the limit of {MAX_INTERVALS:,}"
            )
        for where, series in self._series():
            if isinstance(series, list) and len(series) != count:
                raise ValueError(f"{where}: has {len(series)} values, but demand_mw has {count}")
        self._check_bus_demand()
        return self

    def _series(self) -> Iterator[PlacedSeries]:
        yield "reserve_mw", self.reserve_mw
        yield from _series_of(self.units)
        yield from ((f"prices: {name}", price) for name, price in self.prices.items())
        yield from _series_of(self.two_way_members)
        for bus in self.network.buses if self.network else []:
            yield f"bus {bus.name!r}: demand_mw", bus.demand_mw

    def _check_bus_demand(self) -> None:
        if self.network is None:
            return
        bus_mw = self.network.bus_demand_mw(len(self.demand_mw))
        is_shared = np.isnan(bus_mw) @ [abs(bus.demand_share) for bus in self.network.buses] > 0
        total_mw = np.where(is_shared, self.demand_mw, np.nansum(bus_mw, axis=1))
        for t in np.flatnonzero(np.abs(total_mw - self.demand_mw) > LINE_TOLERANCE_MW)[:1]:
            raise ValueError(
                f"network: demand_mw is {self.demand_mw[t]:g} in interval {t}, but the buses' own "
                f"comes to {total_mw[t]:g}, and no bus has a demand_share to take the rest"
            )

    def problem(self) -> Problem:
        return self.problem_for(self.demand_mw, self.interval_minutes, self.reserve_mw)
