"""Dispatch with the statuses held, as a linear programme. A column x takes one piece of cost:

    minimise   sum of slope · x,   with 0 <= x <= width
    p[t, i] = base[t, i] + sum of its x                                    output
    r[t, i] = headroom at its base - sum of its x above the knee - withheld
    sum of gain[t, i] · p[t, i] + shortfall[t] - surplus[t] = wanted[t]    balance, with losses
    -down[i] <= p[t, i] - p[t - 1, i] <= up[i]                             ramps
    p[t, i] + r[t, i] - p[t - 1, i] <= rise[t, i]                          reserve within a ramp

and the `CouplingRows`. The last two are added only once an answer breaks them, as few ever bind.
"""

import math
from dataclasses import dataclass

import numpy as np

from solvers.kernels.limits import ROUNDING_MW, linked
from solvers.kernels.packed import Packed, linearise
from solvers.kernels.prices import Charges, Prices
from solvers.kernels.reserve import depends_on_ramps, headroom_mw
from solvers.model.coupling_rows import CouplingRows
from solvers.model.highs import has_answer, new_highs, run
from solvers.model.line_rows import OnLines
from solvers.model.linear import Expression, LinearModel, UnsolvedError
from solvers.model.pieces import Pieces
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.problem.constraints import STATUSES, Quantity, Terms
from solvers.problem.priority import Priority
from solvers.runtime.deadline import Deadline

_LEAST_PRECEDENCE = 500.0  # how much dearer each kind of violation is than the one before it
SOONER = 1e-3  # how much dearer a violation is in the first interval than in the last


@dataclass(frozen=True, eq=False)
class Answer:
    schedule: Floats  # (T, N)
    prices: Prices
    ramp_price: Floats  # (T - 1, N): positive where the rise is limited, negative for the fall
    rise_price: Floats  # (T, N): the part of the reserve's price that a unit's ramp is worth
    unmet: Floats  # (priorities, T), as the linearised losses have it
    # The rest is only for a problem with couplings.
    charges: Charges | None = None
    energy_charges: Charges | None = None  # as if no coupling touched the reserve
    water_value: Floats | None = None  # (T, S): of a MWh in a store, on the scale of hourly costs
    on_lines: OnLines | None = None
    unrestricted: "Answer | None" = None  # before stores were held to one way; a bound needs it
    guided: "Answer | None" = None  # by penalties alone; its prices tell what would meet more


class Programme(LinearModel):
    """Least cost of `pieces`, with losses linearised at the schedule `around`.

    With `soft`, reserve and then balance may give way, at prices that make them a last resort.
    `watched` (T - 1, N) says which ramp limits get a row from the start. Rows added later are
    marked in it, so that a series of programmes learns.
    """

    def __init__(
        self,
        packed: Packed,
        pieces: Pieces,
        around: Floats,
        watched: Bools | None = None,
        *,
        soft: bool,
    ) -> None:
        super().__init__(new_highs(), packed, soft=soft)
        self.latest: Answer | None = None  # it may break ramp limits that have no row yet
        self._pieces = pieces
        self._watched = nothing_watched(packed) if watched is None else watched
        self._branches = False
        self._deadline = Deadline()  # for all runs together
        self._steepest = float(np.abs(pieces.slope).max(initial=1.0))
        # One MW given way can save a MW in every interval, so precedence grows with the horizon.
        self._precedence = max(_LEAST_PRECEDENCE, 4.0 * self.intervals)
        self._cell = np.repeat(np.arange(pieces.base_mw.size), np.diff(pieces.first))
        middle_mw = pieces.start_mw + pieces.width_mw / 2
        self._uses_reserve = middle_mw > packed.reserve.knee.ravel()[self._cell]
        self._ramp_row = np.full(self._watched.shape, -1)  # the row of each limit that has one
        self._rise_row = np.full(pieces.base_mw.shape, -1)
        self.set_options(
            presolve="off",
            simplex_scale_strategy=0,
            simplex_dual_edge_weight_strategy=1,
            primal_feasibility_tolerance=ROUNDING_MW,
            small_matrix_value=1e-12,
        )
        self._add_balance(self.add_columns(pieces.slope, 0.0, pieces.width_mw), around)
        self._add_ramp_rows(self._watched)
        self.rows = CouplingRows(self)

    def penalty(self, priority: Priority, intervals: Ints) -> Floats:
        sooner: Floats = 1 + SOONER * (self.intervals - 1 - intervals) / self.intervals
        return (
            sooner * self._steepest * self._precedence ** (2 if priority <= Priority.BALANCE else 1)
        )

    def solve(self, seconds: float = math.inf, *, is_exact: bool = False) -> Answer:
        """Each interval to be committed gives way as little as it can, and then the rest do."""
        self._deadline = Deadline(seconds)
        answer = self._run()
        if answer.unmet[Priority.BALANCE, : self.packed.commits].max(initial=0.0) <= ROUNDING_MW:
            return answer
        for t in range(self.packed.commits):
            self._favour(t + 1)
            least_mw = self._run().unmet[Priority.BALANCE, t]
            self.limit_columns(np.array([self.shortfall[t], self.surplus[t]]), 0.0, least_mw)
        self.set_costs(self.slack, self._penalties())
        return self._run()

    def soonest(self, answer: Answer) -> Answer:
        """As `CoupledProgramme.soonest`; there are no stores here."""
        return answer

    def solve_whole(self, binaries: Ints, seconds: float) -> Floats:
        """A schedule with these columns at 0 or 1, as good as can be found in the time."""
        self._favour(self.packed.commits)
        self._branch_on(binaries, 1e-7)
        self._deadline = Deadline(seconds)
        return self._run().schedule

    def _branch_on(self, binaries: Ints, gap: float) -> None:
        self.set_whole(binaries, True)
        self._branches = True
        self.set_options(presolve="on", mip_rel_gap=gap, mip_feasibility_tolerance=1e-9)

    def _favour(self, intervals: int) -> None:
        """Make all that gives way cheap beside the balance of so many intervals at the start."""
        is_first = (self.slack_priority <= Priority.BALANCE) & (self.slack_interval < intervals)
        self.set_costs(self.slack, self._penalties() / np.where(is_first, 1.0, self._precedence))

    def _penalties(self) -> Floats:
        penalty = np.zeros(len(self.slack))
        for priority in Priority:
            has_it = self.slack_priority == priority
            penalty[has_it] = self.penalty(priority, self.slack_interval[has_it])
        return penalty

    def with_more_demand(self, intervals: Ints, more_mw: float) -> Answer:
        """The answer if these intervals asked for more. What cannot be added is unmet."""
        rows = self.balance_rows[intervals].astype(np.int32)
        need_mw = self._need_mw[intervals]
        try:
            self.highs.changeRowsBounds(len(rows), rows, need_mw + more_mw, need_mw + more_mw)
            self.limit_columns(self.shortfall[intervals], 0.0, more_mw)
            return self._run()
        finally:
            self.highs.changeRowsBounds(len(rows), rows, need_mw, need_mw)
            self.limit_columns(self.shortfall[intervals], 0.0, 0.0)

    def _run(self) -> Answer:
        spread = 0  # a shortage that one interval loses often moves to the next, so look ever wider
        while True:
            self._optimise()
            self.latest = answer = self._answer()
            if not self._add_broken(answer, spread):
                return answer
            spread = min(2 * spread + 1, self.intervals)

    def _optimise(self) -> Floats:
        is_optimal = run(self.highs, self._deadline, is_whole=self._branches)
        if not (is_optimal or (self._branches and has_answer(self.highs))):
            raise UnsolvedError(self.highs.modelStatusToString(self.highs.getModelStatus()))
        self._solution = self.highs.getSolution()
        self._values: Floats = np.asarray(self._solution.col_value)
        self._row_dual: Floats = np.asarray(self._solution.row_dual)
        return self._values

    def _add_broken(self, answer: Answer, spread: int) -> bool:
        """Add the rows that an answer breaks, and say whether there was any."""
        packed = self.packed
        limits = self.packed.limits
        rise = np.diff(answer.schedule, axis=0)
        broken = (rise > limits.up + ROUNDING_MW) | (-rise > limits.down + ROUNDING_MW)
        broken &= linked(limits) & ~self._watched
        is_any = bool(broken.any())
        if depends_on_ramps(packed.reserve):
            missing_mw = packed.reserve.required - packed.held_mw(answer.schedule).sum(axis=1)
            unseen_mw = missing_mw - answer.unmet[Priority.RESERVE]
            is_any |= self.hold_reserve_within_ramp(_widened(unseen_mw > ROUNDING_MW, spread))
        self._watched |= broken
        self._add_ramp_rows(broken)
        return self.rows.add_broken(self._values, answer.schedule) or is_any

    def hold_reserve_within_ramp(self, intervals: Bools) -> bool:
        """Add the rows that these intervals lack, and say whether there was any."""
        reserve = self.packed.reserve
        base_mw = self._pieces.base_mw
        is_lacking = intervals[:, None] & np.isfinite(reserve.rise) & (self._rise_row < 0)
        if not (cells := np.flatnonzero(is_lacking)).size:
            return False
        withheld = self.withhold_reserve(cells)
        now = self.pieces_of(cells)
        below_knee = now._replace(at=np.where(self._uses_reserve[now.at], -1, now.at)).present()
        before = self.pieces_of(cells - self.members, -1)
        room_mw = (reserve.rise - headroom_mw(reserve, base_mw) - base_mw).flat[cells]
        self._rise_row.flat[cells] = self.add_rows(
            np.full(len(cells), -math.inf),
            room_mw + base_mw.flat[cells - self.members],
            Terms.joined([below_knee, before, Terms.of((withheld, -1))]),
        )
        return True

    def schedule(self, values: Floats) -> Floats:
        base = self._pieces.base_mw
        taken = np.bincount(self._cell, values[: len(self._cell)], minlength=base.size)
        return base + taken.reshape(base.shape)

    def of_units(self, quantity: Quantity, cells: Ints) -> Expression:
        base_mw = self._pieces.base_mw
        if quantity in STATUSES:
            assert self.packed.couplings
            return Expression(self.packed.couplings.statuses[quantity].flat[cells])
        if quantity == Quantity.SETPOINT:
            return Expression(base_mw.flat[cells], self.pieces_of(cells))
        used = self.pieces_of(cells, -1)
        used = used._replace(at=np.where(self._uses_reserve[used.at], used.at, -1)).present()
        return Expression(headroom_mw(self.packed.reserve, base_mw).flat[cells], used)

    def pieces_of(self, cells: Ints, weight: float = 1.0) -> Terms:
        """A row for each cell, with the columns of its pieces."""
        first = self._pieces.first
        counts = first[cells + 1] - first[cells]
        row = np.repeat(np.arange(len(cells)), counts)
        columns = np.arange(len(row)) + (first[cells] - (counts.cumsum() - counts))[row]
        return Terms(row, columns, np.full(len(row), weight, float))

    def _add_balance(self, columns: Ints, around: Floats) -> None:
        balance = linearise(self.packed, around)
        self._need_mw = balance.lacking_mw(self._pieces.base_mw)
        delivered = Terms(self._cell // self.members, columns, balance.gain.ravel()[self._cell])
        self.balance_rows = self.add_rows(self._need_mw, self._need_mw, delivered)
        self.add_balance_slack()

    def _add_ramp_rows(self, chosen: Bools) -> None:
        if not (cells := np.flatnonzero(chosen)).size:
            return
        limits = self.packed.limits
        units = cells % self.members
        base_rise = np.diff(self._pieces.base_mw, axis=0).flat[cells]
        rise = Terms.joined([self.pieces_of(cells, -1), self.pieces_of(cells + self.members)])
        self._ramp_row.flat[cells] = self.add_rows(
            -limits.down[units] - base_rise, limits.up[units] - base_rise, rise
        )

    def _answer(self) -> Answer:
        duals = self._row_dual
        return Answer(
            schedule=self.schedule(self._values),
            prices=self.rows.prices(duals),
            ramp_price=np.where(self._ramp_row < 0, 0.0, -duals[self._ramp_row]),
            rise_price=np.where(self._rise_row < 0, 0.0, -duals[self._rise_row]),
            unmet=self.unmet(self._values),
        )


def _widened(marked: Bools, steps: int) -> Bools:
    """True within so many intervals of one that is marked."""
    t = np.arange(len(marked))
    before = np.append(0, np.cumsum(marked))
    near: Bools = before[(t + steps + 1).clip(max=len(t))] > before[(t - steps).clip(min=0)]
    return near


def nothing_watched(packed: Packed) -> Bools:
    return np.zeros_like(packed.limits.low[1:], dtype=np.bool_)
