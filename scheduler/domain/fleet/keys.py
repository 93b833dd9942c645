"""The kinds of value that the keys of a fleet or case file take."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag

from scheduler.domain.measures import MAX_MW
from scheduler.domain.validation import ONE_OR_LIST
from solvers.problem.arrays import Floats

Number = Annotated[float, Field(ge=-1e12, le=1e12)]
Megawatts = Annotated[float, Field(ge=0, le=MAX_MW)]
Limit = Annotated[
    Annotated[float, Field(ge=0)] | None, BeforeValidator(lambda v: None if v == math.inf else v)
]
Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]
Hours = Annotated[float, Field(ge=0, le=1e12)]

_ONE, _LIST = ONE_OR_LIST


def _form(value: Any) -> str:
    return _LIST if isinstance(value, list) else _ONE


ONE = Tag(_ONE)
LIST = Tag(_LIST)
BY_FORM = Discriminator(_form)
# One number, or a list with a value for each interval.
Series = Annotated[Annotated[Megawatts, ONE] | Annotated[list[Megawatts], LIST], BY_FORM]
SignedMegawatts = Annotated[float, Field(ge=-MAX_MW, le=MAX_MW)]
SignedSeries = Annotated[
    Annotated[SignedMegawatts, ONE] | Annotated[list[SignedMegawatts], LIST], BY_FORM
]
PriceSeries = Annotated[Annotated[Number, ONE] | Annotated[list[Number], LIST], BY_FORM]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def spread(series: float | list[float] | None, count: int, otherwise: float) -> Floats:
    """(T,)"""
    return np.full(count, otherwise if series is None else series, dtype=np.float64)


def columns(series: Sequence[Floats], count: int) -> Floats:
    """(T, N), from N of shape (T,)."""
    return np.array(series, dtype=np.float64).reshape(-1, count).T.copy()


def filled(values: Sequence[float | None], otherwise: float) -> Floats:
    return np.array([otherwise if value is None else value for value in values], dtype=np.float64)


def unlimited_if_none(limit: float | None) -> float:
    return math.inf if limit is None else limit
