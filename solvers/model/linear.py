"""The linear model on HiGHS, which the linear programme and the MILP both are.

Each brings its own columns for the units, and says which of them make up a member's quantities.
Stores, lines and constraints then add their rows in terms of those quantities, once for both.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from solvers.kernels.limits import ROUNDING_MW
from solvers.kernels.packed import Packed
from solvers.kernels.prices import Charges
from solvers.problem.arrays import Floats, Ints
from solvers.problem.constraints import STATUSES, Quantity, Terms
from solvers.problem.priority import Priority, nothing_unmet, stages

_NO_TERMS = Terms()


class UnsolvedError(Exception):
    """HiGHS ran out of time, or found no answer."""


class Expression(NamedTuple):
    """For each of some cells, `base` plus the `terms` whose row is its place among them."""

    base: Floats
    terms: Terms = _NO_TERMS

    @classmethod
    def of(cls, columns: Ints) -> "Expression":
        """One column for each cell, or -1 where its quantity is 0."""
        return cls(np.zeros(len(columns)), Terms.of((columns, 1)).present())


class _Block(NamedTuple):
    """Rows as a Lagrangian takes them: low <= columns + outputs + reserves <= high."""

    rows: Ints
    low: Floats
    high: Floats
    columns: Terms
    outputs: Terms
    reserves: Terms


class LinearModel(ABC):
    """With `soft`, limits may give way: each through slack columns of its priority."""

    balance_rows: Ints  # (T,): what is delivered
    shortfall: Ints  # (T,): the slack columns of the balance, as is the next
    surplus: Ints
    leeway = ROUNDING_MW  # by which a stage may pass the least that was found
    chooses_statuses = False

    def __init__(self, highs: highspy.Highs, packed: Packed, *, soft: bool) -> None:
        self.highs = highs
        self.packed = packed
        self.soft = soft
        self.intervals, self.members = shape = packed.limits.low.shape
        self.slack = self.slack_priority = self.slack_interval = np.empty(0, dtype=np.int64)
        self.level_column = np.full(shape, -1)  # of each store's energy
        self._withheld_column = np.full(shape, -1)
        self._counting_reserve = _NO_TERMS  # each row that counts a cell's reserve
        self._shared_slack: dict[Priority, Ints] = {}
        self._blocks: list[_Block] = []
        self._auxiliary: list[tuple[Ints, Floats, Floats]] = []  # columns, and their limits

    @abstractmethod
    def of_units(self, quantity: Quantity, cells: Ints) -> Expression:
        """A status, the headroom for RESERVE, or the output for SETPOINT."""

    @abstractmethod
    def schedule(self, values: Floats) -> Floats:
        """The outputs that the columns' values stand for."""

    def penalty(self, priority: Priority, intervals: Ints) -> Floats:
        return np.zeros(len(intervals))

    def add_columns(
        self, cost: ArrayLike, low: ArrayLike, high: Floats, entries: Terms = _NO_TERMS
    ) -> Ints:
        """As many as `high` has. `entries` has them as its `row`, and rows as its `at`."""
        first = self.highs.getNumCol()
        costs, lows = (np.full(high.shape, given, float).ravel() for given in (cost, low))
        self.highs.addCols(high.size, costs, lows, high.ravel(), *_compressed(entries, high.size))
        return np.arange(first, first + high.size).reshape(high.shape)

    def add_auxiliary(self, low: ArrayLike, high: Floats) -> Ints:
        """Columns of a coupling, which cost nothing and have finite limits."""
        columns = self.add_columns(0.0, low, high)
        lows = np.full(high.shape, low, float)
        self._auxiliary.append((columns.ravel(), lows.ravel(), high.ravel()))
        return columns

    def add_slack(
        self,
        priority: Priority,
        intervals: Ints,
        entries: Terms = _NO_TERMS,
        most: ArrayLike = math.inf,
    ) -> Ints:
        high = np.full(len(intervals), most if self.soft else 0.0, float)
        columns = self.add_columns(self.penalty(priority, intervals), 0.0, high, entries)
        self.slack = np.append(self.slack, columns)
        self.slack_priority = np.append(self.slack_priority, np.full(len(columns), priority))
        self.slack_interval = np.append(self.slack_interval, intervals)
        return columns

    def slack_if_soft(self, priority: Priority, intervals: Ints) -> Ints:
        return self.add_slack(priority, intervals) if self.soft else np.full(len(intervals), -1)

    def shared_slack(self, priority: Priority) -> Ints:
        """(T,): as `slack_if_soft`, but the same columns for all who ask."""
        if priority not in self._shared_slack:
            self._shared_slack[priority] = self.slack_if_soft(priority, np.arange(self.intervals))
        return self._shared_slack[priority]

    def add_balance_slack(self) -> None:
        every = np.arange(self.intervals)
        self.shortfall = self.add_slack(Priority.BALANCE, every, Terms.of((self.balance_rows, 1)))
        self.surplus = self.add_slack(Priority.BALANCE, every, Terms.of((self.balance_rows, -1)))

    def withhold_reserve(self, cells: Ints) -> Ints:
        """A column for each cell: the part of its headroom that it cannot count as reserve."""
        place = np.full(self._withheld_column.size, -1)
        place[cells] = np.arange(len(cells))
        rows, counted, weight = self._counting_reserve
        entries = Terms(place[counted], rows, -weight).present()
        columns = self.add_columns(0.0, 0.0, np.full(len(cells), np.inf), entries)
        self._withheld_column.flat[cells] = columns
        return columns

    def add_rows(self, low: Floats, high: Floats, entries: Terms) -> Ints:
        """The entries may be in any order, and their `row` counts from the first new one."""
        first = self.highs.getNumRow()
        self.highs.addRows(len(low), low, high, *_compressed(entries, len(low)))
        return np.arange(first, first + len(low))

    def constrain(
        self,
        low: ArrayLike,
        high: Floats,
        columns: Terms,
        quantities: Mapping[Quantity, Terms] | None = None,
        *,
        is_charged: bool = True,
    ) -> Ints:
        """Add rows on some columns, and on the quantities of some cells.

        They count towards `charges` if `is_charged`, unless they hold statuses that are to choose.
        """
        quantities = quantities or {}
        limits = np.array([np.full(high.shape, low, float).ravel(), high.ravel()])
        outputs = quantities.get(Quantity.SETPOINT, _NO_TERMS)
        reserves = quantities.get(Quantity.RESERVE, _NO_TERMS)
        if len(outputs.at):
            assert self.packed.couplings
            idle_mw = self.packed.couplings.idle_mw[outputs.at % self.members]
            limits += np.bincount(outputs.row, outputs.weight * idle_mw, high.size)
        columns = columns.present()
        for quantity in Quantity.ONLINE, Quantity.START, Quantity.STORED:
            if quantity in quantities:
                constant, entries = self._in_columns(quantity, quantities[quantity], high.size)
                limits -= constant
                columns = Terms.joined([columns, entries])
        of_outputs = self._in_columns(Quantity.SETPOINT, outputs, high.size)
        of_reserves = self._in_columns(Quantity.RESERVE, reserves, high.size)
        entries = Terms.joined([columns, of_outputs.terms, of_reserves.terms])
        if len(outputs.at) and len(reserves.at):  # both are made of the same columns
            entries = _merged(entries)
        least, most = limits - of_outputs.base - of_reserves.base
        rows = self.add_rows(least, most, entries)
        counting = reserves._replace(row=rows[reserves.row])
        self._counting_reserve = Terms.joined([self._counting_reserve, counting])
        if is_charged and not (self.chooses_statuses and STATUSES & set(quantities)):
            self._blocks.append(_Block(rows, limits[0], limits[1], columns, outputs, reserves))
        return rows

    def _in_columns(self, quantity: Quantity, terms: Terms, count: int) -> Expression:
        """For each of so many rows."""
        cells = terms.at
        if not len(cells):
            return Expression(np.zeros(count))
        if quantity == Quantity.STORED:
            base, parts = Expression.of(self.level_column.flat[cells])
        else:
            base, parts = self.of_units(quantity, cells)
        if quantity == Quantity.RESERVE:
            withheld = Terms.of((self._withheld_column.flat[cells], -1)).present()
            parts = Terms.joined([parts, withheld])
        entries = Terms(terms.row[parts.row], parts.at, terms.weight[parts.row] * parts.weight)
        return Expression(np.bincount(terms.row, terms.weight * base, count).astype(float), entries)

    def limit_columns(self, columns: Ints, low: ArrayLike, high: ArrayLike) -> None:
        least, most = (np.full(columns.shape, given, float).ravel() for given in (low, high))
        self.highs.changeColsBounds(columns.size, columns.ravel().astype(np.int32), least, most)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self.highs.changeColsCost(columns.size, columns.ravel().astype(np.int32), cost.ravel())

    def set_whole(self, columns: Ints, is_whole: bool) -> None:
        kinds = np.full(columns.size, is_whole, dtype=np.uint8)
        self.highs.changeColsIntegrality(columns.size, columns.ravel().astype(np.int32), kinds)

    def set_options(self, **options: object) -> None:
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def unmet(self, values: Floats) -> Floats:
        """(priorities, T)"""
        unmet = nothing_unmet(self.intervals)
        np.add.at(unmet, (self.slack_priority, self.slack_interval), values[self.slack])
        return unmet

    def charges(self, row_dual: Floats, *, with_reserve: bool = True) -> Charges:
        """Put prices in place of the couplings' rows, or of those that do not touch the reserve.

        Each auxiliary column then goes to its cheaper limit. Any other is worth nothing at a
        programme's prices.
        """
        energy, reserve = np.zeros((2, self.intervals * self.members))
        worth = np.zeros(self.highs.getNumCol())
        constant = 0.0
        for block in self._blocks:
            if len(block.reserves.at) and not with_reserve:
                continue
            limit = np.where(row_dual[block.rows] > 0, block.low, block.high)
            dual = np.where(np.isfinite(limit), row_dual[block.rows], 0.0)
            constant += float(dual @ np.where(dual == 0, 0.0, limit))
            priced = (worth, block.columns), (energy, block.outputs), (reserve, block.reserves)
            for price, terms in priced:
                price += np.bincount(terms.at, dual[terms.row] * terms.weight, len(price))
        for columns, low, high in self._auxiliary:
            constant -= worth[columns] @ np.where(worth[columns] > 0, high, low)
        shape = self.intervals, self.members
        return Charges(energy.reshape(shape), reserve.reshape(shape), float(constant))

    @contextmanager
    def breaking_least(self, values: Floats, run: Callable[[], Floats]) -> Iterator[None]:
        """Within this, each of the `stages` is held to the least that it can be.

        `values` is some answer, and `run` gives one for the costs that are set.
        """
        every = np.arange(self.highs.getNumCol())
        cost = np.array(self.highs.getLp().col_cost_)
        first_row = self.highs.getNumRow()
        try:
            for priority, t in stages(self.packed.commits):
                is_due = (self.slack_priority == priority) & (t is None or self.slack_interval == t)
                if not (columns := self.slack[is_due]).size:
                    continue
                if values[columns].sum() > ROUNDING_MW:
                    self.set_costs(every, np.isin(every, columns).astype(np.float64))
                    values = run()
                least = max(values[columns].sum(), 0.0)
                most = np.array(
                    [least + self.leeway + 1e-12 * least if least > ROUNDING_MW else least]
                )
                self.add_rows(most - np.inf, most, Terms.summing(columns[None]))
            self.set_costs(every, cost)
            yield
        finally:
            added = np.arange(first_row, self.highs.getNumRow(), dtype=np.int32)
            self.highs.deleteRows(len(added), added)
            self.set_costs(every, cost)


def _compressed(entries: Terms, count: int) -> tuple[int, ArrayLike, ArrayLike, Floats]:
    """So many sparse rows or columns, as HiGHS takes them."""
    order = np.argsort(entries.row, kind="stable")
    starts = np.searchsorted(entries.row[order], np.arange(count)).astype(np.int32)
    return len(order), starts, entries.at[order].astype(np.int32), entries.weight[order]


def _merged(entries: Terms) -> Terms:
    """HiGHS takes a column only once in a row."""
    width = entries.at.max(initial=0) + 1
    keys, place = np.unique(entries.row * width + entries.at, return_inverse=True)
    weight = np.bincount(place, entries.weight)
    row, column = np.divmod(keys[weight != 0], width)
    return Terms(row, column, weight[weight != 0])
