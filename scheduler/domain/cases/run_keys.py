"""The further keys that members, buses and lines have in a run's case. No fleet has them.

A run begins from whatever has happened, so some values are allowed here that elsewhere are typos.
"""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from scheduler.domain.fleet.keys import (
    BY_FORM,
    LIST,
    ONE,
    Limit,
    Megawatts,
    Number,
    Series,
    SignedMegawatts,
    spread,
)
from scheduler.domain.fleet.network_keys import BusKeys, LineKeys, NetworkKeys
from scheduler.domain.fleet.store_keys import StoreKeys
from scheduler.domain.fleet.tie_keys import TieKeys
from scheduler.domain.fleet.unit_keys import UnitKeys
from scheduler.domain.measures import MAX_MW
from solvers.problem.arrays import Floats

FOR_EVER_HOURS = 1e12
INTERVAL_KEYS = ("may_not_start", "must_be_on", "must_be_off")


def _check_gap_or_mw(mw: float) -> float:
    if abs(mw) > MAX_MW:
        raise ValueError(f"must be nan, or from {-MAX_MW:,} to {MAX_MW:,}")
    return mw


_GapOrMw = Annotated[float, Field(allow_inf_nan=True), AfterValidator(_check_gap_or_mw)]
_WithGaps = Annotated[Annotated[_GapOrMw, ONE] | Annotated[list[_GapOrMw], LIST], BY_FORM]
_Cap = Annotated[float, Field(ge=0, allow_inf_nan=True)]
_Caps = Annotated[Annotated[_Cap, ONE] | Annotated[list[_Cap], LIST], BY_FORM]
_Intervals = list[Annotated[int, Field(ge=0)]]


class RunUnit(UnitKeys):
    pinned_mw: _WithGaps | None = None
    initially: Literal["out", "unknown"] | None = None
    first_rise_mw: Limit = None
    first_fall_mw: Limit = None
    final_mw: Megawatts | None = None
    may_not_start: _Intervals = Field(default=[])
    must_be_on: _Intervals = Field(default=[])
    must_be_off: _Intervals = Field(default=[])

    @model_validator(mode="after")
    def _is_switchable_if_need_be(self) -> Self:
        given = [key for key in INTERVAL_KEYS if getattr(self, key)]
        given += ["initially"] * (self.initially == "unknown")
        if given and not self.switchable:
            raise ValueError(f"{given[0]}: is only for a unit with switchable = true")
        return self

    def check_switching(self, min_mw: float, initial_mw: float | None) -> None:
        """A unit that is on can have been read at 0 MW."""
        super().check_switching(min_mw, initial_mw or None)

    def _check_must_run(self) -> None:
        """A row of availability can ask for more than the unit has."""

    @property
    def origin_mw(self) -> float | None:
        return 0.0 if self.initially == "out" and self.initial_mw is None else self.initial_mw

    @property
    def initial_status(self) -> tuple[bool | None, float]:
        is_on, hours = self.status_given(self.origin_mw)
        is_long = hours >= FOR_EVER_HOURS
        return None if self.initially == "unknown" else is_on, math.inf if is_long else hours

    def available(self, count: int) -> Floats:
        """Even a unit with no capacity can be out."""
        return super().available(count) if self.max_mw else spread(self.available_mw, count, 1.0)


class RunStore(StoreKeys):
    initial_mwh: Number
    final_mwh: Number | None = None
    available_mw: Series | None = None
    available_charge_mw: Series | None = None
    pinned_mw: _WithGaps | None = None
    first_mw: SignedMegawatts | None = None

    @model_validator(mode="after")
    def _begins_within_limits(self) -> Self:
        if self.first_mw is None and self.initial_mwh < 0:
            raise ValueError("initial_mwh: must be 0 or more")
        return self

    @property
    def target_mwh(self) -> float:
        return super().target_mwh if self.final_mwh is None else self.final_mwh

    def most_in_mw(self, count: int) -> Floats:
        cap = self.available_mw if self.available_charge_mw is None else self.available_charge_mw
        return np.minimum(spread(cap, count, math.inf), self.max_charge_mw)

    def most_out_mw(self, count: int) -> Floats:
        return np.minimum(spread(self.available_mw, count, math.inf), self.max_discharge_mw)


class RunTie(TieKeys):
    available_mw: Series | None = None
    pinned_mw: _WithGaps | None = None


class RunBus(BusKeys):
    demand_mw: _WithGaps | None = None


class RunLine(LineKeys):
    available_mw: _Caps | None = None


class RunNetwork(NetworkKeys):
    buses: Annotated[list[RunBus], Field(min_length=1)]  # type: ignore[assignment]
    lines: list[RunLine] = Field(default=[])  # type: ignore[assignment]

    @model_validator(mode="before")
    @classmethod
    def _has_all_lines(cls, keys: Any) -> Any:
        return with_lines_out(keys, {"available_mw": 0.0})


def with_lines_out(network: Any, more: dict[str, float]) -> Any:
    """A network's keys, which are not yet checked, with its `lines_out` after the other lines."""
    if not isinstance(network, dict) or "lines_out" not in network:
        return network
    out, lines = network["lines_out"], network.get("lines", [])
    if not (isinstance(out, list) and isinstance(lines, list)):
        return network
    joined = [*lines, *(line | more if isinstance(line, dict) else line for line in out)]
    return {key: own for key, own in network.items() if key != "lines_out"} | {"lines": joined}


def further_keys(model: type[RunUnit | RunStore | RunTie | RunLine]) -> list[str]:
    """Those that the same kind of thing lacks in a fleet."""
    plain: Any = model.__bases__[0]
    return [key for key in model.model_fields if key not in plain.model_fields]
