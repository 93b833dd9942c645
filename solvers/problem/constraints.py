"""Limits as data. A constraint is a set of rows k, each a weighted sum with a least value:

    sum over its terms of  weight · x[quantity, t, i]  +  s[k]  >=  at_least[k]

The slack s is 0 unless the constraint gives way: by the priority of its kind, or at its price.
An upper limit is a lower limit with the signs turned. "At most two starts of unit 3 in a day" is
one row, with a weight of -1 on START in each of that unit's cells, and an `at_least` of -2.

A *cell* is one member in one interval, numbered t·M + i.
"""

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvers.problem.arrays import Floats, Ints
from solvers.problem.features import Feature
from solvers.problem.priority import Kind

_NONE = np.empty(0, dtype=np.int64)


class Quantity(Enum):
    SETPOINT = auto()  # MW
    RESERVE = auto()  # MW. It can be asked for, but not forbidden: its weights are not negative
    ONLINE = auto()  # 1 or 0
    START = auto()  # 1 in the first interval of a run
    STORED = auto()  # MWh, at the interval's end


STATUSES = frozenset({Quantity.ONLINE, Quantity.START})


class Terms(NamedTuple):
    """The entries of some rows, which are counted from 0."""

    row: Ints = _NONE
    at: Ints = _NONE  # a cell, or a column of a programme; -1 for none
    weight: Floats = np.empty(0)

    @classmethod
    def of(cls, *pairs: tuple[Ints, ArrayLike]) -> "Terms":
        """Each pair has one cell or column for each row, and its weight."""
        return cls.joined(
            cls(np.arange(at.size), at.ravel(), np.full(at.shape, weight, float).ravel())
            for at, weight in pairs
        )

    @classmethod
    def summing(cls, at: Ints, weight: ArrayLike = 1.0) -> "Terms":
        """A row for each row of `at`, which adds up its entries."""
        row = np.repeat(np.arange(len(at)), at.shape[1])
        return cls(row, at.ravel(), np.full(at.shape, weight, float).ravel())

    @classmethod
    def joined(cls, parts: Iterable["Terms"]) -> "Terms":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def present(self) -> "Terms":
        """Without the entries that have no row, or are at nothing."""
        is_present = (self.row >= 0) & (self.at >= 0)
        return Terms._make(entries[is_present] for entries in self)


@dataclass(frozen=True, eq=False)
class Constraint:
    """K rows. With `less_largest`, a row must hold after the loss of any one member:

    its sum  -  the sum of x[q, t, i] over those quantities q  +  s[k]  >=  at_least[k], for all i
    """

    kind: Kind  # what its violations are recorded as, which gives its priority
    names: Sequence[str | None]  # (K,): whose each row is
    interval: Ints  # (K,): where a row's violation is recorded
    at_least: Floats  # (K,): -inf where a row asks for nothing
    terms: Mapping[Quantity, Terms]
    less_largest: tuple[Quantity, ...] = ()
    price: float | None = None  # of each unit of slack, which is then a cost and no violation
    # Constraints of one priority that ask for the same thing lack only what the hardest does. They
    # have a row for each interval, and one slack between them.
    shares_slack: bool = False
    form: Feature = Feature.ANY_CONSTRAINT  # narrower only as the functions below make it

    @property
    def feature(self) -> Feature:
        return self.form if self.price is None else Feature.ANY_CONSTRAINT

    @property
    def quantities(self) -> set[Quantity]:
        return {*self.terms, *self.less_largest}

    def counted_members(self, members: int) -> Ints:
        """Those in any of its terms, of a problem with so many."""
        return np.unique(np.concatenate([terms.at for terms in self.terms.values()]) % members)

    @property
    def binds_only_statuses(self) -> bool:
        """If so, no dispatch can change by how much it is unmet."""
        return self.quantities <= STATUSES and self.price is None


def cells_of(count: int, members: int) -> Ints:
    """(T, M)"""
    return np.arange(count * members).reshape(count, members)


@functools.lru_cache(maxsize=4)  # every schedule that a search offers is held to the reserve
def _of_all_members(count: int, members: int) -> Terms:
    return Terms.summing(cells_of(count, members))


def _on_total_reserve(kind: Kind, at_least: Floats, members: int, form: Feature) -> Constraint:
    count = len(at_least)
    terms = {Quantity.RESERVE: _of_all_members(count, members)}
    return Constraint(
        kind, [None] * count, np.arange(count), at_least, terms, shares_slack=True, form=form
    )


def fleet_reserve(required_mw: Floats, members: int) -> Constraint:
    """sum over i of r[t, i] >= required_mw[t]"""
    at_least = np.where(required_mw > 0, required_mw, -np.inf)
    return _on_total_reserve(Kind.RESERVE, at_least, members, Feature.NONE)


def cover_for_largest(count: int, members: int) -> Constraint:
    """sum over j of r[t, j] - r[t, i] - p[t, i] >= 0, for each member i

    What a member gives and what it holds are lost together. So two engines of 4 MW must both be
    on for a demand of 3 MW: one alone would hold only 1.
    """
    total = _on_total_reserve(Kind.UNCOVERED, np.zeros(count), members, Feature.COVER)
    return replace(total, less_largest=(Quantity.SETPOINT, Quantity.RESERVE))


def fewest_on(kind: Kind, name: str, cells: Ints, fewest: int) -> Constraint:
    """sum over some units i of u[t, i] >= fewest. `cells` has a column for each of those."""
    count = len(cells)
    return Constraint(
        kind,
        names=[name] * count,
        interval=np.arange(count),
        at_least=np.full(count, float(fewest)),
        terms={Quantity.ONLINE: Terms.summing(cells)},
        form=Feature.UNITS_ON,
    )


def final_levels(names: Sequence[str], cells: Ints, final_mwh: Floats) -> Constraint:
    """e[T - 1, s] >= final_mwh[s]. `cells` has a column for each store."""
    return Constraint(
        Kind.FINAL_LEVEL,
        names=names,
        interval=np.full(len(names), len(cells) - 1),
        at_least=final_mwh,
        terms={Quantity.STORED: Terms.of((cells[-1], 1))},
        form=Feature.FINAL_LEVELS,
    )
