"""The linear programme of a problem with couplings.

Many kinds of limit may give way here, too many for penalties to keep apart. So those only guide,
and what gives way is then made least stage by stage.
"""

import contextlib
import math
from dataclasses import replace

import highspy
import numpy as np

from solvers.kernels.limits import ROUNDING_MW
from solvers.kernels.packed import Packed
from solvers.kernels.prices import Charges
from solvers.model.linear import UnsolvedError
from solvers.model.pieces import Box, Pieces, Samples, envelope
from solvers.model.programme import SOONER, Answer, Programme
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.problem.constraints import Quantity
from solvers.problem.priority import Priority, by_stage
from solvers.runtime.deadline import Deadline

_LEAST_PENALTY = 100.0  # times the steepest cost
_PENALTY_STEP = 3.0  # from each priority to the next
_NO_COST = 1e-9  # a reduced cost
# Cycling a store to waste energy is a hard puzzle, and a fast run must not wait for its answer.
_MOST_EXACT_COLUMNS = 10_000
_MOST_BINARIES = 600
_MOST_BINARIES_IF_UNMET = 48
_BRANCHING_SECONDS = 1.0


def programme_for(
    packed: Packed, pieces: Pieces, around: Floats, watched: Bools | None = None, *, soft: bool
) -> Programme:
    kind = CoupledProgramme if packed.couplings else Programme
    return kind(packed, pieces, around, watched, soft=soft)


def learned(packed: Packed, answer: Answer) -> Packed:
    """The same problem, whose next programme begins with the lines that this answer watched."""
    if packed.couplings is None or answer.on_lines is None:
        return packed
    return packed._replace(
        couplings=packed.couplings.with_lines(monitored=answer.on_lines.monitored)
    )


def charges_at(packed: Packed, samples: Samples, feasible: Floats, price: Floats) -> Charges | None:
    """What their energy is worth to stores that buy and sell all they like at this price."""
    assert packed.couplings
    assert packed.couplings.stores
    couplings = packed.couplings
    columns = packed.couplings.stores.columns
    box = Box(feasible.copy(), feasible.copy())
    box.low[:, columns] = packed.limits.low[:, columns]
    box.high[:, columns] = packed.limits.high[:, columns]
    on_energy = [limit for limit in couplings.constraints if limit.quantities == {Quantity.STORED}]
    alone = packed._replace(
        reserve=packed.reserve._replace(required=0 * price, rise=np.full_like(feasible, np.inf)),
        couplings=replace(couplings, constraints=tuple(on_energy)),
    )
    programme = CoupledProgramme(alone, envelope(alone, samples, box), feasible, soft=False)
    programme.limit_columns(programme.shortfall, -np.inf, np.inf)
    programme.set_costs(programme.shortfall, price)
    return programme._run().charges


class CoupledProgramme(Programme):
    """Unless it is `soft`, the schedule `around` should be feasible."""

    def __init__(
        self,
        packed: Packed,
        pieces: Pieces,
        around: Floats,
        watched: Bools | None = None,
        *,
        soft: bool,
    ) -> None:
        super().__init__(packed, pieces, around, watched, soft=soft)
        self._around = around
        self._is_outdone = False
        if any(Quantity.RESERVE in limit.quantities for limit in packed.constraints[1:]):
            self.hold_reserve_within_ramp(packed.reserve.required > 0)

    def penalty(self, priority: Priority, intervals: Ints) -> Floats:
        sooner: Floats = 1 + SOONER * (1 - intervals / self.intervals)
        return sooner * self._steepest * _penalty(priority)

    def solve(self, seconds: float = math.inf, *, is_exact: bool = False) -> Answer:
        """With `is_exact`, binaries get a moment to choose the stores' directions better."""
        self._deadline = Deadline(seconds)
        stores = self.rows.stores
        unrestricted = answer = self._least_breaking()
        while stores and (which := stores.overfilled(answer.schedule)).any():
            like = answer.schedule if self.soft else self._around
            if not stores.restrict(self._values, like, which):
                break
            answer = replace(self._least_breaking(), unrestricted=unrestricted)
        if not (stores and is_exact and answer.unrestricted):
            return answer
        most = _MOST_BINARIES_IF_UNMET if answer.guided else _MOST_BINARIES
        if stores.cells.size <= most and self.highs.getNumCol() <= _MOST_EXACT_COLUMNS:
            with contextlib.suppress(UnsolvedError):
                return self._by_binaries(answer)
        return answer

    def _by_binaries(self, rough: Answer) -> Answer:
        packed = learned(self.packed, rough)
        twin = CoupledProgramme(packed, self._pieces, self._around, self._watched, soft=self.soft)
        exact = replace(twin._branch(), unrestricted=rough.unrestricted)
        self._is_outdone = twin._rank(exact) < self._rank(rough)
        return exact if self._is_outdone else rough

    def _rank(self, answer: Answer) -> list[float]:
        """Of the answer just given: what it leaves unmet, and then its cost."""
        paid = np.array(self.highs.getLp().col_cost_) * self._values
        paid[self.slack] = 0.0
        return [*np.round(by_stage(answer.unmet, self.packed.commits), 7), paid.sum()]

    def soonest(self, answer: Answer) -> Answer:
        """Of the schedules as cheap as the answer just given, the one that puts off the least.

        The programme is of no use afterwards.
        """
        if (stores := self.rows.stores) is None or answer.guided or self._is_outdone:
            return answer
        columns = np.flatnonzero(np.abs(self._solution.col_dual) > _NO_COST)
        self.limit_columns(columns, self._values[columns], self._values[columns])
        rows = np.flatnonzero(np.abs(self._row_dual) > _NO_COST).astype(np.int32)
        activity = np.asarray(self._solution.row_value)[rows]
        self.highs.changeRowsBounds(len(rows), rows, activity, activity)
        self.set_costs(np.arange(len(self._values)), np.zeros(len(self._values)))
        stores.prefer_soonest()
        with contextlib.suppress(UnsolvedError):
            sooner = self._run()
            if sooner.unmet.max() <= ROUNDING_MW and not stores.overfilled(sooner.schedule).any():
                return replace(answer, schedule=sooner.schedule)
        return answer

    def _branch(self) -> Answer:
        """Choose the stores' directions as well as the time allows, and hold them."""
        assert self.rows.stores
        binaries = self.rows.stores.add_binaries()
        self._deadline = Deadline(_BRANCHING_SECONDS)
        self._branch_on(binaries, 1e-9)
        self._least_breaking()
        chosen = self._values[binaries].round()
        self.set_whole(binaries, False)
        self.limit_columns(binaries, chosen, chosen)
        self.set_options(presolve="off")
        self._branches = False
        self._deadline = Deadline()
        return self._least_breaking()

    def _least_breaking(self) -> Answer:
        while True:
            guided = self._run()
            if guided.unmet.max() <= ROUNDING_MW:
                return guided
            try:
                with self.breaking_least(self._values, self._optimise):
                    self._optimise()
                    answer = self._answer()
            except UnsolvedError:  # rounding can leave a stage no room; the penalties come near
                guided = self._run()
                return replace(guided, guided=guided)
            if not self._add_broken(answer, 0):
                return replace(answer, guided=guided)

    def _answer(self) -> Answer:
        duals = self._row_dual
        rows = self.rows
        charges = energy_charges = self.charges(duals)
        if charges.reserve.any():
            energy_charges = self.charges(duals, with_reserve=False)
        return replace(
            super()._answer(),
            charges=charges,
            energy_charges=energy_charges,
            water_value=rows.stores.worth(duals) if rows.stores else None,
            on_lines=rows.lines.read(self._values, duals) if rows.lines else None,
        )

    def with_more_where_cut_off(self, more_mw: float) -> tuple[Bools, Floats]:
        """(T, B): the buses that are cut off, and their parts' prices if those asked for more."""
        assert self.rows.lines
        surplus = self.rows.lines.surplus
        if not (is_cut_off := surplus >= 0).any():
            return is_cut_off, np.zeros(surplus.shape)
        columns = np.unique(surplus[is_cut_off])
        self.limit_columns(columns, 0.0, more_mw)
        self.set_costs(columns, np.full(len(columns), -_penalty(Priority.RESERVE) * self._steepest))
        answer = self._run()
        assert answer.on_lines
        price = answer.prices.energy[:, None] + answer.on_lines.of_parts
        return is_cut_off, np.where(self._values[surplus] > more_mw - ROUNDING_MW, price, np.nan)

    def prices_in_doubt(self) -> Bools:
        """(T,): where more demand would at once change which limits bind."""
        status, basic = self.highs.getBasicVariables()
        if status != highspy.HighsStatus.kOk:
            raise UnsolvedError("there is no basis")
        lp = self.highs.getLp()
        basic = np.asarray(basic)
        place = np.where(basic >= 0, basic, lp.num_col_ - 1 - basic)
        value = np.append(self._values, self._solution.row_value)[place]
        low = np.append(lp.col_lower_, lp.row_lower_)[place]
        high = np.append(lp.col_upper_, lp.row_upper_)[place]
        is_stuck = np.minimum(value - low, high - value) < 10 * ROUNDING_MW
        if not is_stuck.any():
            return np.zeros(self.intervals, dtype=np.bool_)
        moves = (self.highs.getBasisInverseCol(int(row))[1] for row in self.balance_rows)
        return np.array([(np.abs(move[is_stuck]) > 1e-9).any() for move in moves])


def _penalty(priority: Priority) -> float:
    return _LEAST_PENALTY * _PENALTY_STEP ** (max(Priority) - priority)
