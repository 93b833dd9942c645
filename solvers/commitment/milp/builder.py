"""A mixed-integer programme, built a whole series of columns or rows at a time."""

import highspy
import numpy as np
from numpy.typing import ArrayLike

from solvers.model.highs import new_highs
from solvers.problem.arrays import Bools, Floats, Ints

Term = tuple[Ints, ArrayLike]  # a column for each row, or -1 for none; and its coefficient


def shifted(columns: Ints, steps: int) -> Ints:
    """Each interval's column from so many intervals before it, or after it if negative."""
    source = np.arange(len(columns)) - steps
    return np.where((source >= 0) & (source < len(columns)), columns[source % len(columns)], -1)


class Builder:
    def __init__(self, intervals: int) -> None:
        self._intervals = intervals
        self._column_count = self._row_count = 0
        self._columns: list[Floats] = []  # cost, low, high, and whether whole
        self._rows: list[Floats] = []  # low and high
        self._entries: list[tuple[Ints, Ints, Floats]] = []

    def series(
        self, cost: ArrayLike, low: ArrayLike, high: ArrayLike, *, is_whole: bool = False
    ) -> Ints:
        """A column for each interval. One that can only be 0 is left out, and numbered -1."""
        block = np.empty((4, self._intervals))
        block[0], block[1], block[2], block[3] = cost, low, high, is_whole
        exists = block[2] > 0
        self._columns.append(block[:, exists])
        columns: Ints = np.where(exists, self._column_count + np.cumsum(exists) - 1, -1)
        self._column_count += int(exists.sum())
        return columns

    def each(
        self,
        terms: list[Term],
        low: ArrayLike = -np.inf,
        high: ArrayLike = 0.0,
        where: Bools | None = None,
    ) -> Ints:
        """A row for each interval, or for some. Return their numbers."""
        first = self._row_count
        block = np.empty((2, self._intervals))
        block[0], block[1] = low, high
        where = np.ones(self._intervals, dtype=np.bool_) if where is None else where
        self._add(block[:, where], np.where(where, np.cumsum(where) - 1, -1), terms)
        return np.arange(first, self._row_count)

    def total(self, terms: list[Term], high: float) -> None:
        """One row, for the sum over all intervals."""
        self._add(np.array([[-np.inf], [high]]), np.zeros(self._intervals, np.int64), terms)

    def _add(self, bounds: Floats, rows: Ints, terms: list[Term]) -> None:
        for columns, coefficient in terms:
            value = np.full(self._intervals, coefficient, dtype=np.float64)
            kept = (columns >= 0) & (rows >= 0) & (np.abs(value) > 1e-9)
            self._entries.append((self._row_count + rows[kept], columns[kept], value[kept]))
        self._rows.append(bounds)
        self._row_count += bounds.shape[1]

    def on_highs(self, first_kept: int) -> tuple[highspy.Highs, Ints]:
        """Its relaxation, and the columns that are to be whole.

        Rows that the columns' own limits imply are left out, up to the row `first_kept`.
        """
        cost, low, high, is_whole = np.ascontiguousarray(np.hstack(self._columns))
        row, column, value = map(np.concatenate, zip(*self._entries, strict=True))
        least, most = np.hstack(self._rows)
        ends = value * low[column], value * high[column]
        lowest, highest = (
            np.bincount(row, end(*ends), len(least)) for end in (np.minimum, np.maximum)
        )
        kept = (lowest < least) | (highest > most) | (np.arange(len(least)) >= first_kept)
        order = np.flatnonzero(kept[row])[np.argsort(row[kept[row]], kind="stable")]
        starts = np.searchsorted(row[order], np.flatnonzero(kept)).astype(np.int32)
        highs = new_highs()
        highs.addVars(len(cost), low, high)
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        columns = column[order].astype(np.int32)
        highs.addRows(
            len(starts), least[kept], most[kept], len(order), starts, columns, value[order]
        )
        return highs, np.flatnonzero(is_whole)
