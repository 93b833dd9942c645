"""The keys of a network, and their checks."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from scheduler.domain.fleet.keys import Limit, Number, SignedSeries, Table, filled
from scheduler.domain.measures import MAX_MW
from scheduler.domain.validation import Name, check_count, check_unique, suggestion
from solvers.problem.arrays import Floats
from solvers.problem.network import MAX_BUSES, MAX_LINES, Network

_LEAST_REACTANCE = 1e-7  # per unit; below it a power flow is mostly rounding error


class BusKeys(Table):
    name: Name
    demand_share: Number = 0.0
    demand_mw: SignedSeries | None = None


class LineKeys(Table):
    name: Name
    from_bus: Name
    to_bus: Name
    reactance: Number
    max_mw: Limit = None
    emergency_mw: Limit = None
    shift_degrees: Annotated[float, Field(ge=-360, le=360)] = 0.0

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if abs(self.reactance) < _LEAST_REACTANCE:
            raise ValueError(
                f"reactance: is {self.reactance:g}; give it a small one, such as 0.0001, "
                "or make its two buses one"
            )
        if self.from_bus == self.to_bus:
            raise ValueError(f"joins bus {self.from_bus!r} to itself")
        return self


class NetworkKeys(Table):
    base_mva: Annotated[float, Field(gt=0, le=MAX_MW)] = 100.0
    secure: bool = False
    buses: Annotated[list[BusKeys], Field(min_length=1)]
    lines: list[LineKeys] = Field(default=[])

    @field_validator("buses", mode="before")
    @classmethod
    def _has_few_buses(cls, buses: Any) -> Any:
        return check_count(buses, MAX_BUSES)

    @field_validator("lines", mode="before")
    @classmethod
    def _has_few_lines(cls, lines: Any) -> Any:
        return check_count(lines, MAX_LINES)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        check_unique("bus", [bus.name for bus in self.buses])
        check_unique("line", [line.name for line in self.lines])
        for line in self.lines:
            self.check_bus(f"line {line.name!r}: from_bus", line.from_bus)
            self.check_bus(f"line {line.name!r}: to_bus", line.to_bus)
        shares = [bus.demand_share for bus in self.buses if bus.demand_mw is None]
        if any(shares) and sum(shares) <= 0:
            raise ValueError("demand_share: the shares must add up to more than 0")
        self._check_joined()
        return self

    @cached_property
    def bus_numbers(self) -> dict[str, int]:
        return {bus.name: k for k, bus in enumerate(self.buses)}

    @property
    def shares_demand(self) -> bool:
        return any(bus.demand_share for bus in self.buses if bus.demand_mw is None)

    def check_bus(self, where: str, bus: str | None) -> None:
        if bus is None:
            raise ValueError(f"{where}: is missing, and a network needs it")
        if bus not in self.bus_numbers:
            raise ValueError(f"{where}: there is no bus {bus!r}{suggestion(bus, self.bus_numbers)}")

    def _check_joined(self) -> None:
        from scipy import sparse  # slow to load, and only networks need it
        from scipy.sparse.csgraph import connected_components

        size = len(self.buses)
        joins = sparse.coo_array((np.ones(len(self.lines)), self._ends()), shape=(size, size))
        count, part = connected_components(joins, directed=False)
        if count > 1:
            is_main = part == np.bincount(part).argmax()
            apart = self.buses[int(is_main.argmin())].name
            main = self.buses[int(is_main.argmax())].name
            raise ValueError(
                f"is in {count} parts: no lines join bus {apart!r} to bus {main!r}; "
                "add the line, or make each part a fleet of its own"
            )

    def _ends(self) -> tuple[list[int], list[int]]:
        number = self.bus_numbers
        return [number[k.from_bus] for k in self.lines], [number[k.to_bus] for k in self.lines]

    def network(self, member_buses: Sequence[str | None]) -> Network:
        from_bus, to_bus = np.array(self._ends(), dtype=np.int64)
        max_mw = filled([line.max_mw for line in self.lines], math.inf)
        emergency_mw = filled([line.emergency_mw for line in self.lines], math.nan)
        return Network(
            buses=tuple(self.bus_numbers),
            demand_share=np.array([bus.demand_share for bus in self.buses]),
            member_bus=np.array([self.bus_numbers[str(bus)] for bus in member_buses]),
            lines=tuple(line.name for line in self.lines),
            from_bus=from_bus,
            to_bus=to_bus,
            mw_per_radian=self.base_mva / np.array([line.reactance for line in self.lines]),
            shift_radians=np.radians([line.shift_degrees for line in self.lines]),
            max_mw=max_mw,
            emergency_mw=np.where(np.isnan(emergency_mw), max_mw, emergency_mw),
            secure=self.secure,
        )

    def bus_demand_mw(self, count: int) -> Floats:
        """(T, B), by the file's keys alone: NaN where a bus takes its share."""
        bus_mw = np.full((count, len(self.buses)), math.nan)
        for k, bus in enumerate(self.buses):
            if bus.demand_mw is not None:
                bus_mw[:, k] = bus.demand_mw
        return bus_mw
