"""A programme on HiGHS to which couplings can add their own columns and rows.

They speak of each member's setpoint and reserve, and need not know which columns stand for those.
A *cell* is one member in one interval, numbered t·M + i.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from solvers.kernels.limits import ROUNDING_MW
from solvers.kernels.packed import Packed
from solvers.kernels.prices import Charges, Prices
from solvers.problem.arrays import Floats, Ints
from solvers.problem.priority import Priority, nothing_unmet, stages

_NONE = np.empty(0, dtype=np.int64)


class UnsolvedError(Exception):
    """HiGHS ran out of time, or found no answer."""


class Terms(NamedTuple):
    """Entries of some new rows, which are counted from 0."""

    row: Ints = _NONE
    at: Ints = _NONE  # a column or a cell; -1 for none
    value: Floats = np.empty(0)

    @classmethod
    def of(cls, *each: tuple[Ints, ArrayLike]) -> "Terms":
        """Each pair has one column or cell for each row, and its coefficient."""
        rows = [np.arange(at.size) for at, _ in each]
        values = [np.full(at.shape, value, float).ravel() for at, value in each]
        return cls(*map(np.concatenate, (rows, [at.ravel() for at, _ in each], values)))


class Sums(NamedTuple):
    """For each of some cells, `base` plus the `terms` whose row is its place among them."""

    base: Floats
    terms: Terms


class _Coupled(NamedTuple):
    rows: Ints
    low: Floats
    high: Floats
    own: Terms
    output: Terms
    reserve: Terms


class Linear(ABC):
    """With `soft`, limits may give way: each through slack columns of its grade."""

    balance_rows: Ints  # (T,): what is delivered
    reserve_rows: Ints  # (T,): an upper limit on the reserve that is used up
    shortfall: Ints  # (T,): the slack columns of the balance
    leeway = ROUNDING_MW  # by which a stage may pass the least that was found

    def __init__(self, highs: highspy.Highs, packed: Packed, *, soft: bool) -> None:
        self.highs, self.packed, self.soft = highs, packed, soft
        self.intervals, self.members = packed.limits.low.shape
        self.slack, self.slack_priority, self.slack_interval = _NONE, _NONE, _NONE
        self._coupled: list[_Coupled] = []
        self._own: list[tuple[Ints, Floats, Floats]] = []  # columns, and their limits

    @abstractmethod
    def outputs(self, cells: Ints) -> Sums: ...

    @abstractmethod
    def reserves(self, cells: Ints) -> Sums: ...

    @abstractmethod
    def schedule(self, values: Floats) -> Floats:
        """The outputs that the columns' values stand for."""

    def penalty(self, priority: Priority, intervals: Ints) -> Floats:
        return np.zeros(len(intervals))

    def add_columns(
        self, cost: ArrayLike, low: ArrayLike, high: Floats, entries: Terms | None = None
    ) -> Ints:
        """As many as `high` has. `entries` has them as its `row`, and rows as its `at`."""
        first, count, (column, row, value) = self.highs.getNumCol(), high.size, entries or Terms()
        order = np.argsort(column, kind="stable")
        starts = np.searchsorted(column[order], np.arange(count)).astype(np.int32)
        cost, low = (np.full(high.shape, x, float).ravel() for x in (cost, low))
        rows = row[order].astype(np.int32)
        self.highs.addCols(count, cost, low, high.ravel(), len(row), starts, rows, value[order])
        return np.arange(first, first + count).reshape(high.shape)

    def add_own(self, low: ArrayLike, high: Floats, entries: Terms | None = None) -> Ints:
        """Columns of a coupling, which cost nothing."""
        columns = self.add_columns(0.0, low, high, entries)
        self._own.append((columns.ravel(), np.full(high.shape, low, float).ravel(), high.ravel()))
        return columns

    def add_slack(
        self,
        priority: Priority,
        intervals: Ints,
        entries: Terms | None = None,
        most: ArrayLike = math.inf,
    ) -> Ints:
        high = np.full(len(intervals), most if self.soft else 0.0, float)
        columns = self.add_columns(self.penalty(priority, intervals), 0.0, high, entries)
        self.slack = np.append(self.slack, columns)
        self.slack_priority = np.append(self.slack_priority, np.full(len(columns), priority))
        self.slack_interval = np.append(self.slack_interval, intervals)
        return columns

    def add_fleet_slack(self) -> tuple[Ints, Ints]:
        """Set `shortfall`, and return it with the columns for a surplus."""
        every = np.arange(self.intervals)
        self.shortfall = self.add_slack(Priority.BALANCE, every, Terms.of((self.balance_rows, 1)))
        surplus = self.add_slack(Priority.BALANCE, every, Terms.of((self.balance_rows, -1)))
        self.add_slack(Priority.RESERVE, every, Terms.of((self.reserve_rows, -1)))
        return self.shortfall, surplus

    def slack_if_soft(self, priority: Priority, intervals: Ints) -> Ints:
        return self.add_slack(priority, intervals) if self.soft else np.full(len(intervals), -1)

    def add_rows(self, low: Floats, high: Floats, row: Ints, column: Ints, value: Floats) -> Ints:
        """Add rows given as entries in any order; `row` counts from the first new one."""
        first, order = self.highs.getNumRow(), np.argsort(row, kind="stable")
        starts = np.searchsorted(row[order], np.arange(len(low))).astype(np.int32)
        columns = column[order].astype(np.int32)
        self.highs.addRows(len(low), low, high, len(row), starts, columns, value[order])
        return np.arange(first, first + len(low))

    def couple(
        self,
        low: ArrayLike,
        high: Floats,
        own: Terms,
        setpoint: Terms = Terms(),  # noqa: B008
        reserve: Terms = Terms(),  # noqa: B008
    ) -> Ints:
        """Add rows on a coupling's `own` columns, and on the setpoints and reserves of cells."""
        assert self.packed.couplings
        count, idle_mw = high.size, self.packed.couplings.idle_mw[setpoint.at % self.members]
        shift = np.bincount(setpoint.row, setpoint.value * idle_mw, count)
        least, most = np.full(high.shape, low, float).ravel() + shift, high.ravel() + shift
        base, entries = np.zeros(count), [Terms._make(x[own.at >= 0] for x in own)]
        for (row, cells, value), sums in ((setpoint, self.outputs), (reserve, self.reserves)):
            if len(cells):
                own_base, (place, columns, sign) = sums(cells)
                base += np.bincount(row, value * own_base, count)
                entries.append(Terms(row[place], columns, value[place] * sign))
        rows = self.add_rows(least - base, most - base, *_merged(entries, bool(len(reserve.at))))
        self._coupled.append(_Coupled(rows, least, most, entries[0], setpoint, reserve))
        return rows

    def limit_columns(self, columns: Ints, low: ArrayLike, high: ArrayLike) -> None:
        least, most = (np.full(columns.shape, x, float).ravel() for x in (low, high))
        self.highs.changeColsBounds(columns.size, columns.ravel().astype(np.int32), least, most)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self.highs.changeColsCost(columns.size, columns.ravel().astype(np.int32), cost.ravel())

    def set_whole(self, columns: Ints, is_whole: bool) -> None:
        kinds = np.full(columns.size, is_whole, dtype=np.uint8)
        self.highs.changeColsIntegrality(columns.size, columns.ravel().astype(np.int32), kinds)

    def unmet(self, values: Floats) -> Floats:
        """(grades, T)"""
        unmet = nothing_unmet(self.intervals)
        np.add.at(unmet, (self.slack_priority, self.slack_interval), values[self.slack])
        return unmet

    def prices(self, row_dual: Floats) -> Prices:
        return Prices(row_dual[self.balance_rows], np.maximum(-row_dual[self.reserve_rows], 0.0))

    def charges(self, row_dual: Floats, *, with_reserve: bool = True) -> Charges:
        """Put prices in place of the couplings' rows, or of those that do not touch the reserve.

        A coupling's own columns then each go to their cheaper limit. Those with no upper limit
        only use up reserve, and are never worth it at a programme's prices.
        """
        size, constant = self.intervals * self.members, 0.0
        (energy, reserve), worth = np.zeros((2, size)), np.zeros(self.highs.getNumCol())
        for rows, low, high, of_own, of_output, of_reserve in self._coupled:
            if len(of_reserve.at) and not with_reserve:
                continue
            bound = np.where(row_dual[rows] > 0, low, high)
            dual = np.where(np.isfinite(bound), row_dual[rows], 0.0)
            constant += float(dual @ np.where(dual == 0, 0.0, bound))
            for price, terms in ((worth, of_own), (energy, of_output), (reserve, of_reserve)):
                price += np.bincount(terms.at, dual[terms.row] * terms.value, len(price))
        for columns, low, high in self._own:
            constant -= worth[columns] @ np.where((worth[columns] > 0) & (high < np.inf), high, low)
        shape = self.intervals, self.members
        return Charges(energy.reshape(shape), reserve.reshape(shape), float(constant))

    @contextmanager
    def breaking_least(self, values: Floats, run: Callable[[], Floats]) -> Iterator[None]:
        """Within this, each of the `stages` is held to the least that it can be.

        `values` is some answer, and `run` gives one for the costs that are set.
        """
        every = np.arange(self.highs.getNumCol())
        cost, first_row = np.array(self.highs.getLp().col_cost_), self.highs.getNumRow()
        try:
            for priority, t in stages(self.packed.commits):
                is_due = (self.slack_priority == priority) & (t is None or self.slack_interval == t)
                if not (columns := self.slack[is_due]).size:
                    continue
                if values[columns].sum() > ROUNDING_MW:
                    self.set_costs(every, np.isin(every, columns).astype(np.float64))
                    values = run()
                least = max(values[columns].sum(), 0.0)
                most = np.array([least + (self.leeway + 1e-12 * least) * (least > ROUNDING_MW)])
                self.add_rows(most - np.inf, most, 0 * columns, columns, np.ones(len(columns)))
            self.set_costs(every, cost)
            yield
        finally:
            added = np.arange(first_row, self.highs.getNumRow(), dtype=np.int32)
            self.highs.deleteRows(len(added), added)
            self.set_costs(every, cost)


def _merged(entries: list[Terms], may_repeat: bool) -> Terms:
    """HiGHS takes a column only once in a row."""
    row, column, value = map(np.concatenate, zip(*entries, strict=True))
    if not may_repeat:
        return Terms(row, column, value)
    width = column.max(initial=0) + 1
    keys, place = np.unique(row * width + column, return_inverse=True)
    value = np.bincount(place, value)
    return Terms(keys[value != 0] // width, keys[value != 0] % width, value[value != 0])
