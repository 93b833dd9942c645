"""A fleet or case file as a whole: its members, its checks, and the problem it stands for."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from scheduler.domain.fleet.keys import Megawatts, PriceSeries, Series, Table, spread
from scheduler.domain.fleet.loss_keys import LossKeys
from scheduler.domain.fleet.network_keys import NetworkKeys
from scheduler.domain.fleet.store_keys import StoreKeys
from scheduler.domain.fleet.tie_keys import TieKeys
from scheduler.domain.fleet.unit_keys import SERIES_KEYS, UnitKeys
from scheduler.domain.validation import Name, check_count, check_unique, suggestion
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import MAX_INTERVALS, MAX_UNITS, Problem
from solvers.problem.network import LINE_TOLERANCE_MW, Grid, Network
from solvers.problem.storage import Storage, Store
from solvers.problem.switching import Statuses
from solvers.problem.trade import Tie, Trade
from solvers.problem.units import Losses, Unit

__all__ = ["Case", "Fleet", "Member", "UnitKeys"]

Member = UnitKeys | StoreKeys | TieKeys
KINDS = {UnitKeys: "unit", StoreKeys: "store", TieKeys: "tie"}


def kind_of(member: Member) -> str:
    return next(word for keys, word in KINDS.items() if isinstance(member, keys))


class Fleet(Table):
    """Members, and what joins them. The store keeps a fleet as the JSON of these keys."""

    name: str | None = None
    units: list[UnitKeys] = Field(default=[])
    losses: LossKeys | None = None
    reserve_within_ramp: bool = False
    reserve_covers_largest: bool = False
    min_online: dict[Name, Annotated[int, Field(ge=0)]] = Field(default={})
    prices: dict[Name, PriceSeries] = Field(default={})
    storage: list[StoreKeys] = Field(default=[])
    ties: list[TieKeys] = Field(default=[])
    network: NetworkKeys | None = None

    @field_validator("units", "storage", "ties", mode="before")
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
        self._check_groups()
        if self.network is not None:
            for member in self.members:
                self.network.check_bus(f"{kind_of(member)} {member.name!r}: bus", member.bus)
        return self

    def _check_prices(self) -> None:
        known = f" (it has {', '.join(self.prices)})" if self.prices else ""
        priced: list[UnitKeys | TieKeys] = [*self.units, *self.ties]
        for member in priced:
            for key, name in member.named_prices:
                if name not in self.prices:
                    raise ValueError(
                        f"{kind_of(member)} {member.name!r}: {key}: [prices] has no price "
                        f"{name!r}{suggestion(name, self.prices) or known}"
                    )

    def _check_groups(self) -> None:
        groups = [unit.group for unit in self.units if unit.group]
        for group, fewest in self.min_online.items():
            if group not in groups:
                raise ValueError(
                    f"min_online: no unit has the group {group!r}{suggestion(group, groups)}"
                )
            if fewest > groups.count(group):
                raise ValueError(
                    f"min_online: {group}: is {fewest}, but the group has {groups.count(group)}"
                )

    @property
    def members(self) -> list[Member]:
        """In the order of a schedule's columns."""
        return [*self.units, *self.storage, *self.ties]

    @property
    def two_way_members(self) -> list[StoreKeys | TieKeys]:
        """Those whose setpoint has a sign."""
        return [*self.storage, *self.ties]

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
        has_more = self.storage or self.ties or self.network
        return not has_more and all(unit.has_plain_cost for unit in self.generators)

    @cached_property
    def unit_names(self) -> list[str]:
        return [unit.name for unit in self.units]

    @cached_property
    def generators(self) -> tuple[Unit, ...]:
        return tuple(unit.unit() for unit in self.units)

    @property
    def initial_mw(self) -> Floats:
        return np.array([unit.initial_mw for unit in self.units], dtype=np.float64)

    @property
    def loss_formula(self) -> Losses | None:
        return None if self.losses is None else self.losses.formula()

    @property
    def has_switchable_units(self) -> bool:
        return any(unit.switchable for unit in self.units)

    def available_mw(self, count: int) -> Floats:
        """(T, N), by the file's keys alone: infinite where none is given, and 0 on outage."""
        return columns([unit.available(count) for unit in self.units], count)

    def must_run_mw(self, count: int) -> Floats:
        """(T, N), by the file's keys alone."""
        return columns([unit.must_run(count) for unit in self.units], count)

    def inflow_mw(self, count: int) -> Floats:
        """(T, S), by the file's keys alone."""
        return columns([spread(store.inflow_mw, count, 0.0) for store in self.storage], count)

    def problem_for(
        self, demand_mw: list[float], minutes: float, reserve_mw: float | list[float] | None = None
    ) -> Problem:
        count, hours = len(demand_mw), minutes / 60
        began = np.array([unit.initial_status for unit in self.units], dtype=np.float64)
        was_on, lasted_hours = began.reshape(-1, 2).T
        switching = [unit.switching for unit in self.generators]
        return Problem.of(
            self.generators,
            demand_mw,
            losses=self.loss_formula,
            interval_hours=hours,
            reserve_mw=spread(reserve_mw, count, 0.0),
            max_mw=self.available_mw(count),
            must_run_mw=self.must_run_mw(count),
            initial_mw=self.initial_mw,
            statuses=Statuses.of(switching, np.arange(float(count)) * hours, was_on, lasted_hours),
            reserve_within_ramp=self.reserve_within_ramp,
            prices=self.prices,
            storage=Storage.of(
                self.stores,
                count,
                [store.initial_mwh for store in self.storage],
                final_mwh=[store.target_mwh for store in self.storage],
                inflow_mw=self.inflow_mw(count),
            ),
            trade=Trade.of(self.market_ties, count),
            grid=self._grid(count),
            min_online=self.min_online,
            reserve_covers_largest=self.reserve_covers_largest,
        )

    def _grid(self, count: int) -> Grid | None:
        if self.network is None or self.built_network is None:
            return None
        return Grid.of(self.built_network, count, own_demand_mw=self.network.own_demand_mw(count))

    def to_json(self) -> str:
        return self.model_dump_json(include=set(Fleet.model_fields), exclude_defaults=True)


def columns(each: list[Floats], count: int) -> Floats:
    return np.array(each, dtype=np.float64).reshape(-1, count).T.copy()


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

    def _series(self) -> Iterator[tuple[str, float | list[float] | None]]:
        """Each, and where it stands."""
        yield "reserve_mw", self.reserve_mw
        for unit in self.units:
            yield from ((f"unit {unit.name!r}: {key}", getattr(unit, key)) for key in SERIES_KEYS)
        yield from ((f"prices: {name}", own) for name, own in self.prices.items())
        yield from ((f"store {own.name!r}: inflow_mw", own.inflow_mw) for own in self.storage)
        for bus in self.network.buses if self.network else []:
            yield f"bus {bus.name!r}: demand_mw", bus.demand_mw

    def _check_bus_demand(self) -> None:
        if self.network is None:
            return
        own_mw = self.network.own_demand_mw(len(self.demand_mw))
        is_shared = np.isnan(own_mw) @ [abs(bus.demand_share) for bus in self.network.buses] > 0
        total_mw = np.where(is_shared, self.demand_mw, np.nansum(own_mw, axis=1))
        for t in np.flatnonzero(np.abs(total_mw - self.demand_mw) > LINE_TOLERANCE_MW)[:1]:
            raise ValueError(
                f"network: demand_mw is {self.demand_mw[t]:g} in interval {t}, but the buses' own "
                f"comes to {total_mw[t]:g}, and no bus has a demand_share to take the rest"
            )

    def problem(self) -> Problem:
        return self.problem_for(self.demand_mw, self.interval_minutes, self.reserve_mw)
