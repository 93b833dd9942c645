"""The dispatch problem as a linear programme, on HiGHS.

There is a column for each piece of cost, and a row for each interval's balance and reserve.
Ramp rows are added only once an answer breaks them, since most never bind. So are the rows
that hold reserve within a ramp.
"""

import math
from dataclasses import dataclass

import highspy
import numpy as np

from solvers.kernels.limits import ROUNDING_MW, linked
from solvers.kernels.packed import Packed, linearise, missing_reserve_mw
from solvers.kernels.prices import Charges, Prices
from solvers.kernels.reserve import depends_on_ramps, headroom_mw
from solvers.model.line_rows import OnLines
from solvers.model.linear import Linear, Sums, Terms, UnsolvedError
from solvers.model.pieces import Pieces
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.problem.priority import Priority

_LEAST_PRECEDENCE = 500.0  # how much dearer each kind of violation is than the one before it
_SOONER = 1e-3  # how much dearer a violation is in the first interval than in the last


@dataclass(frozen=True, eq=False)
class Answer:
    schedule: Floats  # (T, N)
    prices: Prices
    ramp_price: Floats  # (T - 1, N): positive where the rise is limited, negative for the fall
    rise_price: Floats  # (T, N): the part of the reserve's price that a unit's ramp is worth
    unmet: Floats  # (grades, T), as the linearised losses have it
    # The rest is only for a problem with couplings.
    charges: Charges | None = None
    energy_charges: Charges | None = None  # as if no coupling touched the reserve
    water_value: Floats | None = None  # (T, S): of a MWh in a store, on the scale of hourly costs
    on_lines: OnLines | None = None
    unrestricted: "Answer | None" = None  # before stores were held to one way; a bound needs it
    guided: "Answer | None" = None  # by penalties alone; its prices tell what would meet more


class Programme(Linear):
    """Least cost of `pieces`, with losses linearised at the schedule `around`.

    With `soft`, reserve and then balance may give way, at prices that make them a last resort.
    `watched` (T - 1, N) says which ramp limits get a row from the start. Rows added later are
    marked in it, so that a series of programmes learns.
    """

    def __init__(
        self, packed: Packed, pieces: Pieces, around: Floats, watched: Bools, *, soft: bool
    ) -> None:
        super().__init__(highspy.Highs(), packed, soft=soft)
        self._pieces, self._watched, self._branches = pieces, watched, False
        self._cell = np.repeat(np.arange(pieces.base_mw.size), np.diff(pieces.first))
        self._ramp_row = np.full(watched.shape, -1)  # the row of each limit that has one
        self._rise_row, self._unreached = np.full((2, *pieces.base_mw.shape), -1)
        self.latest: Answer | None = None  # it may break ramp limits that have no row yet
        # `threads` is left alone: HiGHS has one pool a process, and refuses to resize it.
        for option, value in (
            ("output_flag", False),
            ("presolve", "off"),
            ("simplex_scale_strategy", 0),
            ("simplex_dual_edge_weight_strategy", 1),
            ("primal_feasibility_tolerance", ROUNDING_MW),
            ("small_matrix_value", 1e-12),
        ):
            self.highs.setOptionValue(option, value)
        self.add_columns(pieces.slope, 0.0, pieces.width_mw)
        self._add_fleet_rows(around)
        # One MW given way can save a MW in every interval, so precedence grows with the horizon.
        self._precedence = max(_LEAST_PRECEDENCE, 4.0 * self.intervals)
        self._imbalance = np.array(self.add_fleet_slack())
        self._add_ramp_rows(watched)

    def penalty(self, priority: Priority, intervals: Ints) -> Floats:
        of_reserve = self._precedence * np.abs(self._pieces.slope).max(initial=1.0)
        penalty: Floats = 1 + _SOONER * (self.intervals - 1 - intervals) / self.intervals
        return (
            penalty
            * float(of_reserve)
            * (self._precedence if priority == Priority.BALANCE else 1.0)
        )

    def solve(self, seconds: float = math.inf, *, is_exact: bool = False) -> Answer:
        """Each interval to be committed gives way as little as it can, and then the rest do."""
        self.highs.setOptionValue("time_limit", seconds)  # for all runs of one instance together
        answer, commits = self._run(), self.packed.commits
        if answer.unmet[Priority.BALANCE, :commits].max(initial=0.0) <= ROUNDING_MW:
            return answer
        for t in range(commits):
            self.favour(t + 1)
            least_mw = self._run().unmet[Priority.BALANCE, t]
            self.limit_columns(self._imbalance[:, t], 0.0, least_mw)
        self.set_costs(self.slack, self._penalties())
        return self._run()

    def fullest(self, answer: Answer) -> Answer:
        """As `CoupledProgramme.fullest`; there are no stores here."""
        return answer

    def solve_whole(self, binaries: Ints, seconds: float) -> Floats:
        """A schedule with these columns at 0 or 1, as good as can be found in the time."""
        self.favour(self.packed.commits)
        self._branch_on(binaries, 1e-7)
        self.highs.setOptionValue("time_limit", seconds)
        return self._run().schedule

    def _branch_on(self, binaries: Ints, gap: float) -> None:
        self.set_whole(binaries, True)
        self._branches = True
        for option, value in (
            ("presolve", "on"),
            ("mip_rel_gap", gap),
            ("mip_feasibility_tolerance", 1e-9),
        ):
            self.highs.setOptionValue(option, value)

    def favour(self, intervals: int) -> None:
        """Make all that gives way cheap beside the balance of so many intervals at the start."""
        is_first = (self.slack_priority <= Priority.BALANCE) & (self.slack_interval < intervals)
        self.set_costs(self.slack, self._penalties() / np.where(is_first, 1.0, self._precedence))

    def _penalties(self) -> Floats:
        penalty = np.zeros(len(self.slack))
        for priority in Priority:
            if (own := self.slack_priority == priority).any():
                penalty[own] = self.penalty(priority, self.slack_interval[own])
        return penalty

    def with_more_demand(self, intervals: Ints, more_mw: float) -> Answer:
        """The answer if these intervals asked for more. What cannot be added is unmet."""
        rows, shortfall = intervals.astype(np.int32), self.shortfall[intervals]
        try:
            need_mw = self._need_mw[rows] + more_mw
            self.highs.changeRowsBounds(len(rows), rows, need_mw, need_mw)
            self.limit_columns(shortfall, 0.0, more_mw)
            return self._run()
        finally:
            self.highs.changeRowsBounds(len(rows), rows, self._need_mw[rows], self._need_mw[rows])
            self.limit_columns(shortfall, 0.0, 0.0)

    def _run(self) -> Answer:
        spread = 0  # a shortage that one interval loses often moves to the next, so look ever wider
        while True:
            self._optimise()
            self.latest = answer = self._answer()
            if not self._add_broken(answer, spread):
                return answer
            spread = min(2 * spread + 1, self.intervals)

    def _optimise(self) -> Floats:
        self.highs.run()
        status = self.highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal and not (
            self._branches
            and self.highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        ):
            raise UnsolvedError(self.highs.modelStatusToString(status))
        self._solution = self.highs.getSolution()
        self._values: Floats = np.asarray(self._solution.col_value)
        self._row_dual: Floats = np.asarray(self._solution.row_dual)
        return self._values

    def _add_broken(self, answer: Answer, spread: int) -> bool:
        """Add the rows that an answer breaks, and say whether there was any."""
        packed, limits, rise = self.packed, self.packed.limits, np.diff(answer.schedule, axis=0)
        broken = (rise > limits.up + ROUNDING_MW) | (-rise > limits.down + ROUNDING_MW)
        broken &= linked(limits) & ~self._watched
        added = 0
        if depends_on_ramps(packed.reserve):
            unseen_mw = missing_reserve_mw(packed, answer.schedule) - answer.unmet[Priority.RESERVE]
            added = self.hold_reserve_within_ramp(_widened(unseen_mw > ROUNDING_MW, spread))
        if broken.any():
            self._watched |= broken
            self._add_ramp_rows(broken)
        return bool(added or broken.any())

    def hold_reserve_within_ramp(self, intervals: Bools) -> int:
        """Add the rows that these intervals lack, and say how many.

        Each has a column for the part of a unit's headroom that its ramp does not reach.
        """
        reserve, base_mw = self.packed.reserve, self._pieces.base_mw
        cells = np.flatnonzero(
            intervals[:, None] & np.isfinite(reserve.rise) & (self._rise_row < 0)
        )
        if (count := len(cells)) == 0:
            return 0
        own, unlimited = np.arange(count), np.full(count, math.inf)
        using = Terms.of((self.reserve_rows[cells // self.members], 1))
        self._unreached.flat[cells] = unreached = self.add_columns(0.0, 0.0, unlimited, using)
        row_before, before = self.columns_of(cells - self.members)
        row_after, after = self.columns_of(cells)
        below_knee = ~self._uses_reserve[after]
        room_mw = (reserve.rise - headroom_mw(reserve, base_mw) - base_mw).ravel()[cells]
        self._rise_row.flat[cells] = self.highs.getNumRow() + own
        self.add_rows(
            -unlimited,
            room_mw + base_mw.ravel()[cells - self.members],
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

    def outputs(self, cells: Ints) -> Sums:
        place, columns = self.columns_of(cells)
        return Sums(self._pieces.base_mw.flat[cells], Terms(place, columns, np.ones(len(place))))

    def reserves(self, cells: Ints) -> Sums:
        place, columns = self.columns_of(cells)
        uses, ramped = self._uses_reserve[columns], np.flatnonzero(self._unreached.flat[cells] >= 0)
        place = np.append(place[uses], ramped)
        columns = np.append(columns[uses], self._unreached.flat[cells[ramped]])
        base_mw = headroom_mw(self.packed.reserve, self._pieces.base_mw).flat[cells]
        return Sums(base_mw, Terms(place, columns, -np.ones(len(place))))

    def columns_of(self, cells: Ints) -> tuple[Ints, Ints]:
        """For each piece of each of `cells`: the position in `cells`, and the column."""
        first = self._pieces.first
        counts = first[cells + 1] - first[cells]
        owner = np.repeat(np.arange(len(cells)), counts)
        return owner, np.arange(len(owner)) + (first[cells] - (counts.cumsum() - counts))[owner]

    def _add_fleet_rows(self, around: Floats) -> None:
        packed, pieces = self.packed, self._pieces
        interval, columns = self._cell // self.members, np.arange(len(self._cell))
        balance = linearise(packed, around)
        gain, need = balance.gain, balance.lacking_mw(pieces.base_mw)
        self._need_mw = need
        self.balance_rows = self.add_rows(need, need, interval, columns, gain.ravel()[self._cell])
        asked = packed.reserve.required > 0
        spare = headroom_mw(packed.reserve, pieces.base_mw).sum(axis=1) - packed.reserve.required
        middle = pieces.start_mw + pieces.width_mw / 2
        uses = asked[interval] & (middle > packed.reserve.knee.ravel()[self._cell])
        self._uses_reserve = uses
        self.reserve_rows = self.add_rows(
            np.full(self.intervals, -math.inf),
            np.where(asked, spare, math.inf),
            interval[uses],
            columns[uses],
            np.ones(uses.sum()),
        )

    def _add_ramp_rows(self, chosen: Bools) -> None:
        limits = self.packed.limits
        cells = np.flatnonzero(chosen)
        units = cells % self.members
        base_rise = np.diff(self._pieces.base_mw, axis=0).ravel()[cells]
        row_before, before = self.columns_of(cells)
        row_after, after = self.columns_of(cells + self.members)
        self._ramp_row.flat[cells] = self.highs.getNumRow() + np.arange(len(cells))
        self.add_rows(
            -limits.down[units] - base_rise,
            limits.up[units] - base_rise,
            np.concatenate([row_before, row_after]),
            np.concatenate([before, after]),
            np.repeat([-1.0, 1.0], [len(before), len(after)]),
        )

    def _answer(self) -> Answer:
        duals = self._row_dual
        return Answer(
            schedule=self.schedule(self._values),
            prices=self.prices(duals),
            ramp_price=np.where(self._ramp_row < 0, 0.0, -duals[self._ramp_row]),
            rise_price=np.where(self._rise_row < 0, 0.0, -duals[self._rise_row]),
            unmet=self.unmet(self._values),
        )


def _widened(marked: Bools, steps: int) -> Bools:
    """True within so many intervals of one that is marked."""
    t, before = np.arange(len(marked)), np.append(0, np.cumsum(marked))
    near: Bools = before[(t + steps + 1).clip(max=len(t))] > before[(t - steps).clip(min=0)]
    return near


def nothing_watched(packed: Packed) -> Bools:
    return np.zeros_like(packed.limits.low[1:], dtype=np.bool_)
