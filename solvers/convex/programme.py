"""The dispatch problem as a linear programme, on HiGHS.

There is a column for each piece of cost, and a row for each interval's balance and reserve.
Ramp rows are added only once an answer breaks them, since most never bind. So are the rows
that hold reserve within a ramp.
"""

import math
from dataclasses import dataclass

import highspy
import numpy as np

from solvers.convex.pieces import Pieces
from solvers.kernels.limits import ROUNDING_MW, linked
from solvers.kernels.packed import Packed, linearise
from solvers.kernels.prices import Prices
from solvers.kernels.reserve import headroom_mw, held_reserve_mw
from solvers.problem.arrays import Bools, Floats, Ints

_LEAST_PRECEDENCE = 500.0  # how much dearer each kind of violation is than the one before it
_SOONER = 1e-3  # how much dearer a violation is in the first interval than in the last


class UnsolvedError(Exception):
    """HiGHS ran out of time, or found no answer."""


@dataclass(frozen=True, eq=False)
class Answer:
    schedule: Floats  # (T, N)
    prices: Prices
    ramp_price: Floats  # (T - 1, N): positive where the rise is limited, negative for the fall
    rise_price: Floats  # (T, N): the part of the reserve's price that a unit's ramp is worth
    imbalance_mw: Floats  # (T,), as the linearised losses have it
    missing_reserve_mw: Floats  # (T,)


class Programme:
    """Least cost of `pieces`, with losses linearised at the schedule `around`.

    With `soft`, reserve and then balance may give way, at prices that make them a last resort.
    `watched` (T - 1, N) says which ramp limits get a row from the start. Rows added later are
    marked in it, so that a series of programmes learns.
    """

    def __init__(
        self, packed: Packed, pieces: Pieces, around: Floats, watched: Bools, *, soft: bool
    ) -> None:
        self.highs = highspy.Highs()
        self._packed, self._pieces, self._watched = packed, pieces, watched
        self._intervals, self._units = pieces.base_mw.shape
        self._cell = np.repeat(np.arange(pieces.base_mw.size), np.diff(pieces.first))
        self._ramp_row = np.full(watched.shape, -1)  # the row of each limit that has one
        self._rise_row = np.full(pieces.base_mw.shape, -1)
        self.latest: Answer | None = None  # it may break ramp limits that have no row yet
        # `threads` is left alone: HiGHS has one pool a process, and refuses to resize it.
        for option, value in (
            ("output_flag", False),
            ("presolve", "off"),
            ("simplex_scale_strategy", 0),
            ("simplex_dual_edge_weight_strategy", 1),
            ("primal_feasibility_tolerance", ROUNDING_MW),
        ):
            self.highs.setOptionValue(option, value)
        self.add_columns(pieces.slope, pieces.width_mw)
        self._add_fleet_rows(around)
        # One MW given way can save a MW in every interval, so precedence grows with the horizon.
        self._precedence = max(_LEAST_PRECEDENCE, 4.0 * self._intervals)
        self._slack = self._add_slack_columns(math.inf if soft else 0.0)
        self._penalty = self._penalties()
        if soft:
            self._set_penalties(self._penalty)
        self._add_ramp_rows(watched)

    def solve(self, seconds: float = math.inf) -> Answer:
        """Each interval to be committed gives way as little as it can, and then the rest do."""
        self.highs.setOptionValue("time_limit", seconds)  # for all runs of one instance together
        answer = self._run()
        if answer.imbalance_mw[: self._packed.commits].max(initial=0.0) <= ROUNDING_MW:
            return answer
        for t in range(self._packed.commits):
            self.favour(t + 1)
            least_mw = self._run().imbalance_mw[t]
            self._limit_columns(self._slack[:2, t], least_mw)
        self._set_penalties(self._penalty)
        return self._run()

    def favour(self, intervals: int) -> None:
        """Make all that gives way cheap beside the balance of so many intervals at the start."""
        penalty = self._penalty / self._precedence
        penalty[:2, :intervals] = self._penalty[:2, :intervals]
        self._set_penalties(penalty)

    def with_more_demand(self, intervals: Ints, more_mw: float) -> Answer:
        """The answer if these intervals asked for more. What cannot be added shows as imbalance."""
        rows, shortfall = intervals.astype(np.int32), self._slack[0, intervals]
        self._set_penalties(self._penalty)
        try:
            need_mw = self._need_mw[rows] + more_mw
            self.highs.changeRowsBounds(len(rows), rows, need_mw, need_mw)
            self._limit_columns(shortfall, more_mw)
            return self._run()
        finally:
            self.highs.changeRowsBounds(len(rows), rows, self._need_mw[rows], self._need_mw[rows])
            self._limit_columns(shortfall, 0.0)

    def _run(self) -> Answer:
        limits, reserve = self._packed.limits, self._packed.reserve
        can_bind = linked(limits)
        spread = 0  # a shortage that one interval loses often moves to the next, so look ever wider
        while True:
            self.highs.run()
            if (status := self.highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
                raise UnsolvedError(self.highs.modelStatusToString(status))
            solution = self.highs.getSolution()
            values = np.asarray(solution.col_value)
            self.latest = answer = self._answer(values, np.asarray(solution.row_dual))
            rise = np.diff(answer.schedule, axis=0)
            broken = (rise > limits.up + ROUNDING_MW) | (-rise > limits.down + ROUNDING_MW)
            broken &= can_bind & ~self._watched
            held_mw = held_reserve_mw(reserve, answer.schedule) + answer.missing_reserve_mw
            is_short = held_mw < reserve.required - ROUNDING_MW
            is_exact = self.hold_reserve_within_ramp(_widened(is_short, spread)) == 0
            spread = min(2 * spread + 1, self._intervals)
            if is_exact and not broken.any():
                return answer
            self._watched |= broken
            self._add_ramp_rows(broken)

    def hold_reserve_within_ramp(self, intervals: Bools) -> int:
        """Add the rows that these intervals lack, and say how many.

        Each has a column for the part of a unit's headroom that its ramp does not reach.
        """
        reserve, base_mw = self._packed.reserve, self._pieces.base_mw
        cells = np.flatnonzero(
            intervals[:, None] & np.isfinite(reserve.rise) & (self._rise_row < 0)
        )
        if (count := len(cells)) == 0:
            return 0
        own, zero, unlimited = np.arange(count), np.zeros(count), np.full(count, math.inf)
        unreached = self.highs.getNumCol() + own
        starts, rows = (
            own.astype(np.int32),
            (self._intervals + cells // self._units).astype(np.int32),
        )
        self.highs.addCols(count, zero, zero, unlimited, count, starts, rows, np.ones(count))
        row_before, before = self.columns_of(cells - self._units)
        row_after, after = self.columns_of(cells)
        below_knee = ~self._uses_reserve[after]
        room_mw = (reserve.rise - headroom_mw(reserve, base_mw) - base_mw).ravel()[cells]
        self._rise_row.flat[cells] = self.highs.getNumRow() + own
        self.add_rows(
            -unlimited,
            room_mw + base_mw.ravel()[cells - self._units],
            np.concatenate([row_after[below_knee], row_before, own]),
            np.concatenate([after[below_knee], before, unreached]),
            np.repeat([1.0, -1.0], [below_knee.sum(), len(before) + count]),
        )
        return count

    def schedule(self, values: Floats) -> Floats:
        """The outputs that the columns' values stand for."""
        base = self._pieces.base_mw
        taken = np.bincount(self._cell, values[: len(self._cell)], minlength=base.size)
        return base + taken.reshape(base.shape)

    def add_columns(self, cost: Floats, upper: Floats) -> Ints:
        first = self.highs.getNumCol()
        self.highs.addVars(len(cost), np.zeros(len(cost)), upper)
        columns = np.arange(first, first + len(cost))
        self.highs.changeColsCost(len(cost), columns.astype(np.int32), cost)
        return columns

    def add_rows(self, low: Floats, high: Floats, row: Ints, column: Ints, value: Floats) -> None:
        """Add rows given as entries in any order; `row` counts from the first new one."""
        order = np.argsort(row, kind="stable")
        starts = np.searchsorted(row[order], np.arange(len(low))).astype(np.int32)
        self.highs.addRows(
            len(low), low, high, len(row), starts, column[order].astype(np.int32), value[order]
        )

    def columns_of(self, cells: Ints) -> tuple[Ints, Ints]:
        """For each piece of each of `cells`: the position in `cells`, and the column."""
        first = self._pieces.first
        counts = first[cells + 1] - first[cells]
        owner = np.repeat(np.arange(len(cells)), counts)
        return owner, np.arange(len(owner)) + (first[cells] - (counts.cumsum() - counts))[owner]

    def _add_fleet_rows(self, around: Floats) -> None:
        """Rows 0 to T - 1 are the balance, and the next T limit the reserve that is used up."""
        packed, pieces = self._packed, self._pieces
        interval, columns = self._cell // self._units, np.arange(len(self._cell))
        balance = linearise(packed, around)
        gain, need = balance.gain, balance.lacking_mw(pieces.base_mw)
        self._need_mw = need
        self.add_rows(need, need, interval, columns, gain.ravel()[self._cell])
        asked = packed.reserve.required > 0
        spare = headroom_mw(packed.reserve, pieces.base_mw).sum(axis=1) - packed.reserve.required
        middle = pieces.start_mw + pieces.width_mw / 2
        uses = asked[interval] & (middle > packed.reserve.knee.ravel()[self._cell])
        self._uses_reserve = uses
        self.add_rows(
            np.full(self._intervals, -math.inf),
            np.where(asked, spare, math.inf),
            interval[uses],
            columns[uses],
            np.ones(uses.sum()),
        )

    def _add_slack_columns(self, most_mw: float) -> Ints:
        """(3, T): the columns for shortfall, surplus and missing reserve."""
        intervals, first = np.arange(self._intervals, dtype=np.int32), self.highs.getNumCol()
        rows = np.concatenate([intervals, intervals, intervals + self._intervals])
        count, signs = len(rows), np.repeat([1.0, -1.0, -1.0], self._intervals)
        zero, upper = np.zeros(count), np.full(count, most_mw)
        starts = np.arange(count, dtype=np.int32)  # each column has one entry
        self.highs.addCols(count, zero, zero, upper, count, starts, rows, signs)
        return np.arange(first, first + count).reshape(3, -1)

    def _penalties(self) -> Floats:
        of_reserve = self._precedence * np.abs(self._pieces.slope).max(initial=1.0)
        by_kind = of_reserve * np.array([self._precedence, self._precedence, 1.0])
        return np.outer(by_kind, 1 + _SOONER * np.arange(self._intervals)[::-1] / self._intervals)

    def _set_penalties(self, penalty: Floats) -> None:
        columns = self._slack.ravel().astype(np.int32)
        self.highs.changeColsCost(len(columns), columns, penalty.ravel())

    def _limit_columns(self, columns: Ints, most: float) -> None:
        count = len(columns)
        upper = np.full(count, most)
        self.highs.changeColsBounds(count, columns.astype(np.int32), np.zeros(count), upper)

    def _add_ramp_rows(self, chosen: Bools) -> None:
        limits = self._packed.limits
        cells = np.flatnonzero(chosen)
        units = cells % self._units
        base_rise = np.diff(self._pieces.base_mw, axis=0).ravel()[cells]
        row_before, before = self.columns_of(cells)
        row_after, after = self.columns_of(cells + self._units)
        self._ramp_row.flat[cells] = self.highs.getNumRow() + np.arange(len(cells))
        self.add_rows(
            -limits.down[units] - base_rise,
            limits.up[units] - base_rise,
            np.concatenate([row_before, row_after]),
            np.concatenate([before, after]),
            np.repeat([-1.0, 1.0], [len(before), len(after)]),
        )

    def _answer(self, values: Floats, duals: Floats) -> Answer:
        intervals = self._intervals
        shortfall, surplus, missing = values[self._slack]
        return Answer(
            schedule=self.schedule(values),
            prices=Prices(
                duals[:intervals].copy(), np.maximum(-duals[intervals:][:intervals], 0.0)
            ),
            ramp_price=np.where(self._ramp_row < 0, 0.0, -duals[self._ramp_row]),
            rise_price=np.where(self._rise_row < 0, 0.0, -duals[self._rise_row]),
            imbalance_mw=shortfall + surplus,
            missing_reserve_mw=missing,
        )


def _widened(marked: Bools, steps: int) -> Bools:
    """True within so many intervals of one that is marked."""
    t, before = np.arange(len(marked)), np.append(0, np.cumsum(marked))
    near: Bools = before[(t + steps + 1).clip(max=len(t))] > before[(t - steps).clip(min=0)]
    return near


def nothing_watched(packed: Packed) -> Bools:
    return np.zeros_like(packed.limits.low[1:], dtype=np.bool_)
