"""The linear programme of a problem with couplings."""

import contextlib
import math
from dataclasses import replace

import highspy
import numpy as np

from solvers.kernels.limits import ROUNDING_MW
from solvers.kernels.packed import Packed
from solvers.kernels.prices import Charges
from solvers.model.coupling_rows import CouplingRows
from solvers.model.linear import UnsolvedError
from solvers.model.pieces import Box, Pieces, Samples, envelope
from solvers.model.programme import Answer, Programme, nothing_watched
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.problem.priority import Priority, by_precedence
from solvers.runtime.deadline import Deadline

# Times the steepest cost. They only guide: what gives way is then settled stage by stage.
_PENALTY = dict(zip(Priority, (3e5, 3e4, 5e3, 1e3, 1e3, 3e2, 1e2), strict=True))
_SOONER = 1e-3
_NO_COST = 1e-9  # a reduced cost
# Cycling a store to waste energy is a hard puzzle, and a fast run must not wait for its answer.
_MOST_EXACT_COLUMNS, _MOST_BINARIES, _MOST_BINARIES_IF_UNMET = 10_000, 600, 48
_BRANCHING_SECONDS = 1.0


def programme_for(
    packed: Packed, pieces: Pieces, around: Floats, watched: Bools, *, soft: bool
) -> Programme:
    kind = CoupledProgramme if packed.couplings else Programme
    return kind(packed, pieces, around, watched, soft=soft)


def learned(packed: Packed, answer: Answer) -> Packed:
    """The same problem, whose next programme begins with the lines that this answer watched."""
    if packed.couplings is None or answer.on_lines is None:
        return packed
    return packed._replace(couplings=packed.couplings.with_lines(watch=answer.on_lines.watch))


def charges_at(packed: Packed, samples: Samples, feasible: Floats, price: Floats) -> Charges | None:
    """What their energy is worth to stores that buy and sell all they like at this price."""
    assert packed.couplings
    assert packed.couplings.stores
    low, high, own = feasible.copy(), feasible.copy(), packed.couplings.stores.columns
    low[:, own], high[:, own] = packed.limits.low[:, own], packed.limits.high[:, own]
    alone = packed._replace(
        reserve=packed.reserve._replace(required=0 * price, rise=np.full_like(low, np.inf)),
        couplings=replace(packed.couplings, uncovered_mw=None),
    )
    pieces = envelope(alone, samples, Box(low, high))
    programme = CoupledProgramme(alone, pieces, feasible, nothing_watched(alone), soft=False)
    programme.limit_columns(programme.shortfall, -np.inf, np.inf)
    programme.set_costs(programme.shortfall, price)
    return programme._run().charges


class CoupledProgramme(Programme):
    """Unless it is `soft`, the schedule `around` should be feasible."""

    def __init__(
        self, packed: Packed, pieces: Pieces, around: Floats, watched: Bools, *, soft: bool
    ) -> None:
        assert packed.couplings
        self._steepest = float(np.abs(pieces.slope).max(initial=1.0))
        super().__init__(packed, pieces, around, watched, soft=soft)
        self._around, self._is_outdone = around, False
        self._patience: Deadline | None = None
        if packed.couplings.uncovered_mw is not None:
            self.hold_reserve_within_ramp(packed.reserve.required > 0)
        self.rows = CouplingRows(self, packed.couplings)

    def penalty(self, priority: Priority, intervals: Ints) -> Floats:
        sooner: Floats = 1 + _SOONER * (1 - intervals / self.intervals)
        return _PENALTY[priority] * self._steepest * sooner

    def solve(self, seconds: float = math.inf, *, is_exact: bool = False) -> Answer:
        """With `is_exact`, binaries get a moment to choose the stores' directions better."""
        self.highs.setOptionValue("time_limit", seconds)
        stores, answer = self.rows.stores, self._least_breaking()
        unrestricted = answer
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
        own, other = (
            [*np.round(by_precedence(answer.unmet, packed.commits), 7), programme._running_cost]
            for programme, answer in ((self, rough), (twin, exact))
        )
        self._is_outdone = other < own
        return exact if self._is_outdone else rough

    @property
    def _running_cost(self) -> float:
        return float(self._pieces.slope @ self._values[: len(self._pieces.slope)])

    def fullest(self, answer: Answer) -> Answer:
        """Of the schedules as cheap as the answer just given, the one that stores the most soonest.

        A battery then takes spare sun now, and does not count on the sun that is forecast for
        later. The programme is of no use afterwards.
        """
        if (stores := self.rows.stores) is None or answer.guided or self._is_outdone:
            return answer
        columns = np.flatnonzero(np.abs(self._solution.col_dual) > _NO_COST)
        self.limit_columns(columns, self._values[columns], self._values[columns])
        rows = np.flatnonzero(np.abs(self._row_dual) > _NO_COST).astype(np.int32)
        activity = np.asarray(self._solution.row_value)[rows]
        self.highs.changeRowsBounds(len(rows), rows, activity, activity)
        every = np.arange(len(self._values))
        self.set_costs(every, np.where(np.isin(every, stores.level), -1.0, 0.0))
        with contextlib.suppress(UnsolvedError):
            fuller = self._run()
            if fuller.unmet.max() <= ROUNDING_MW and not stores.overfilled(fuller.schedule).any():
                return replace(answer, schedule=fuller.schedule)
        return answer

    def _branch(self) -> Answer:
        """Choose the stores' directions as well as the time allows, and hold them."""
        assert self.rows.stores
        binaries, self._patience = self.rows.stores.add_binaries(), Deadline(_BRANCHING_SECONDS)
        self._branch_on(binaries, 1e-9)
        self._least_breaking()
        chosen = self._values[binaries].round()
        self.set_whole(binaries, False)
        self.limit_columns(binaries, chosen, chosen)
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("time_limit", math.inf)
        self._branches, self._patience = False, None
        return self._least_breaking()

    def _optimise(self) -> Floats:
        if self._patience:
            self.highs.setOptionValue("time_limit", self._patience.remaining_seconds)
        return super()._optimise()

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

    def _add_broken(self, answer: Answer, spread: int) -> bool:
        of_ramps = super()._add_broken(answer, spread)
        return self.rows.add_broken(self._values, answer.schedule) or of_ramps

    def _answer(self) -> Answer:
        answer, lines = super()._answer(), self.rows.lines
        charges = self.charges(self._row_dual)
        on_lines = lines.read(self._values, self._row_dual) if lines else None
        of_energy = (
            self.charges(self._row_dual, with_reserve=False) if charges.reserve.any() else charges
        )
        return replace(
            answer,
            charges=charges,
            energy_charges=of_energy,
            water_value=self.rows.stores.worth(self._row_dual) if self.rows.stores else None,
            on_lines=on_lines,
        )

    def with_more_where_cut_off(self, more_mw: float) -> tuple[Bools, Floats]:
        """(T, B): the buses that are cut off, and their parts' prices if those asked for more."""
        assert self.rows.lines
        surplus = self.rows.lines.surplus
        if not (is_cut_off := surplus >= 0).any():
            return is_cut_off, np.zeros(surplus.shape)
        columns = np.unique(surplus[is_cut_off])
        self.limit_columns(columns, 0.0, more_mw)
        self.set_costs(columns, np.full(len(columns), -_PENALTY[Priority.RESERVE] * self._steepest))
        answer = self._run()
        assert answer.on_lines
        price = answer.prices.energy[:, None] + answer.on_lines.of_parts
        return is_cut_off, np.where(self._values[surplus] > more_mw - ROUNDING_MW, price, np.nan)

    def prices_in_doubt(self) -> Bools:
        """(T,): where more demand would at once change which limits bind."""
        status, basic = self.highs.getBasicVariables()
        if status != highspy.HighsStatus.kOk:
            raise UnsolvedError("there is no basis")
        lp, basic = self.highs.getLp(), np.asarray(basic)
        place = np.where(basic >= 0, basic, lp.num_col_ - 1 - basic)
        value = np.append(self._values, self._solution.row_value)[place]
        low, high = np.append(lp.col_lower_, lp.row_lower_), np.append(lp.col_upper_, lp.row_upper_)
        is_stuck = np.minimum(value - low[place], high[place] - value) < 10 * ROUNDING_MW
        moves = (self.highs.getBasisInverseCol(int(row))[1] for row in self.balance_rows)
        return np.array([is_stuck.any() and (np.abs(own[is_stuck]) > 1e-9).any() for own in moves])
