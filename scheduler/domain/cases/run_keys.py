"""The further keys that members, buses and lines have in a run's case. No fleet has them.

A run begins from whatever has happened, so some values are allowed here that elsewhere are typos.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from scheduler.domain.fleet.keys import BY_FORM, LIST, ONE
from scheduler.domain.fleet.network_keys import BusKeys, LineKeys, NetworkKeys
from scheduler.domain.measures import MAX_MW
from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem

FOR_EVER_HOURS = 1e12
Keys = dict[str, Any]
Entry = tuple[str, str, Any]  # whose key it is, the key, and its value


def _check_gap_or_mw(mw: float) -> float:
    if abs(mw) > MAX_MW:
        raise ValueError(f"must be nan, or from {-MAX_MW:,} to {MAX_MW:,}")
    return mw


_GapOrMw = Annotated[float, Field(allow_inf_nan=True), AfterValidator(_check_gap_or_mw)]
WithGaps = Annotated[Annotated[_GapOrMw, ONE] | Annotated[list[_GapOrMw], LIST], BY_FORM]
_Cap = Annotated[float, Field(ge=0, allow_inf_nan=True)]
_Caps = Annotated[Annotated[_Cap, ONE] | Annotated[list[_Cap], LIST], BY_FORM]


class RunMember:
    """What a kind of member adds to its keys in a run's case. `run_case.RUN_KINDS` lists them."""

    overruled_keys: ClassVar[tuple[str, ...]] = ()  # of the fleet file; the run has its say on each

    def check_horizon(self, count: int) -> None:
        """Refuse keys that do not fit so many intervals. Its series have the right length."""

    @staticmethod
    @abstractmethod
    def exported(problem: Problem) -> Iterator[Entry]:
        """The keys that say what a problem holds for this kind. `conditions` reads them back."""


def list_entries(names: Sequence[str], key: str, values: Floats, matters: Bools) -> Iterator[Entry]:
    """Each column that matters. Never one number, which `fleet load` would hold for good."""
    for i in np.flatnonzero(matters.any(axis=0)).tolist():
        yield names[i], key, values[:, i].tolist()


def number_entries(names: Sequence[str], key: str, values: Floats) -> Iterator[Entry]:
    for name, value in zip(names, values.tolist(), strict=False):
        if math.isfinite(value):
            yield name, key, value


class RunBus(BusKeys):
    demand_mw: WithGaps | None = None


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
    out = network["lines_out"]
    lines = network.get("lines", [])
    if not (isinstance(out, list) and isinstance(lines, list)):
        return network
    joined = [*lines, *(line | more if isinstance(line, dict) else line for line in out)]
    return {key: value for key, value in network.items() if key != "lines_out"} | {"lines": joined}
