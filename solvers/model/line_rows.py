"""Lines in the linear model. For each limit that is watched, with shift factors f by bus:

    -limit - over <= base + sum of f · setpoint + sum of f · shed <= limit + over

A limit is watched only once an answer breaks it, since few ever bind. Each part that is cut off
from the main one has a balance of its own:

    sum of its setpoints + sum of its shed - surplus = its load

A shortfall is shared out like the demand, unless that leaves more unserved than shedding load at
the buses which the lines cannot supply.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.kernels.couplings.lines import FEASIBLE_FLOW_MW, INTACT, Flows, Lines, MonitoredLimits
from solvers.kernels.limits import ROUNDING_MW
from solvers.model.linear import LinearModel
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.problem.constraints import Quantity, Terms
from solvers.problem.priority import Priority

_MOST_NEW_ROWS = 12  # for each interval at a time; the worst few mend most of the others
_NEGLIGIBLE = 1e-11  # a shift factor
_SHEDDING = 1.001  # its penalty, over that of a shortfall which is shared out


class OnLines(NamedTuple):
    monitored: MonitoredLimits
    shadow_price: Floats  # for each limit watched: negative where it holds a positive flow back
    of_parts: Floats  # (T, B): what being cut off adds to a bus's price
    shed_mw: Floats  # (T, B)


class LineRows:
    def __init__(self, model: LinearModel, lines: Lines) -> None:
        self._model = model
        self._lines = lines
        self._bus = lines.grid.network.member_bus
        self.monitored = MonitoredLimits.empty()
        self._rows = np.empty(0, dtype=np.int64)
        # By interval and bus: its column for shedding, and its part's row and column; or -1.
        self._shed, self._part_row, self.surplus = np.full((3, *lines.load_mw.shape), -1)
        self._sheds = np.zeros(model.intervals, dtype=np.bool_)
        self._is_shared = np.ones(model.intervals, dtype=np.bool_)
        self._add_parts()
        if model.soft:
            self.let_shed(self._part_row.max(axis=1) >= 0)
        self.add(lines.monitored)

    def _add_parts(self) -> None:
        model = self._model
        lines = self._lines
        for circuit, when in lines.circuits:
            for part in np.flatnonzero(np.arange(len(circuit.references)) != circuit.main):
                is_in = circuit.part == part
                load_mw = (lines.load_mw + lines.allowed_mw)[when][:, is_in].sum(axis=1)
                cells = when[:, None] * model.members + np.flatnonzero(is_in[self._bus])
                in_balance = Terms.of((model.balance_rows[when], -1))
                surplus = model.add_slack(Priority.BALANCE, when, in_balance)
                given = {Quantity.SETPOINT: Terms.summing(cells)}
                rows = model.constrain(load_mw, load_mw, Terms.of((surplus, -1)), given)
                self.surplus[np.ix_(when, is_in)] = surplus[:, None]
                self._part_row[np.ix_(when, is_in)] = rows[:, None]

    def add(self, monitored: MonitoredLimits) -> bool:
        """Say whether any of these limits is new."""
        model = self._model
        self.monitored = self.monitored.joined(monitored)
        new = self.monitored.chosen(np.arange(len(self._rows), len(self.monitored.line)))
        if not len(new.line):
            return False
        factor, base_mw = self._lines.factors(new, self._bus)
        row, member = np.nonzero(np.abs(factor) > _NEGLIGIBLE)
        given = Terms(row, new.interval[row] * model.members + member, factor[row, member])
        over, under = np.full((2, len(new.line)), -1)
        is_intact = new.lost == INTACT
        for priority, chosen in (Priority.LINE, is_intact), (Priority.CONTINGENCY, ~is_intact):
            over[chosen] = model.slack_if_soft(priority, new.interval[chosen])
            under[chosen] = model.slack_if_soft(priority, new.interval[chosen])
        columns = Terms.joined([Terms.of((over, -1), (under, 1)), self._relief(new, self._shed)])
        limit_mw = self._lines.limits_mw(new)
        rows = model.constrain(
            -limit_mw - base_mw, limit_mw - base_mw, columns, {Quantity.SETPOINT: given}
        )
        self._rows = np.append(self._rows, rows)
        return True

    def _relief(self, monitored: MonitoredLimits, shed: Ints) -> Terms:
        """What the columns for shedding do to these limits."""
        relieved = np.flatnonzero(shed.max(axis=1)[monitored.interval] >= 0)
        if not relieved.size:
            return Terms()
        buses = np.flatnonzero((shed >= 0).any(axis=0))
        factor, _ = self._lines.factors(monitored.chosen(relieved), buses)
        columns = shed[np.ix_(monitored.interval[relieved], buses)]
        row, k = np.nonzero((np.abs(factor) > _NEGLIGIBLE) & (columns >= 0))
        return Terms(relieved[row], columns[row, k], factor[row, k])

    def let_shed(self, intervals: Bools) -> bool:
        """Say whether that adds any column."""
        model = self._model
        load_mw = self._lines.load_mw
        t, bus = np.nonzero((intervals & ~self._sheds)[:, None] & (load_mw > 0))
        self._sheds |= intervals
        if not t.size:
            return False
        place = np.full(load_mw.shape, -1)
        place[t, bus] = np.arange(len(t))
        limit, column, factor = self._relief(self.monitored, place)
        in_balance = Terms.of((model.balance_rows[t], 1), (self._part_row[t, bus], 1))
        entries = Terms.joined([in_balance, Terms(column, self._rows[limit], factor)]).present()
        self._shed[t, bus] = model.add_slack(Priority.BALANCE, t, entries, load_mw[t, bus])
        model.set_costs(self._shed[t, bus], _SHEDDING * model.penalty(Priority.BALANCE, t))
        return True

    def _shed_mw(self, values: Floats) -> Floats:
        mw = np.where(self._shed >= 0, values[self._shed], 0.0)
        return np.where(mw > ROUNDING_MW, mw, 0.0)

    def add_broken(self, values: Floats, schedule: Floats) -> bool:
        model = self._model
        shed_mw = self._shed_mw(values)
        is_unmet = model.unmet(values)[: Priority.BALANCE + 1].sum(axis=0) > ROUNDING_MW
        flows = replace(self._lines, shed_mw=shed_mw).flows(schedule)
        if self.add(self._worst_unwatched(flows)):
            return True
        if not (model.soft and is_unmet.any()):
            return False
        is_watched = np.bincount(self.monitored.interval, minlength=model.intervals) > 0
        overshed = self._overshed(values, shed_mw)
        return self.let_shed(is_unmet & is_watched | overshed) or bool(overshed.any())

    def _worst_unwatched(self, flows: Flows) -> MonitoredLimits:
        t, line, lost, _ = self.monitored
        count = flows.over_mw.shape[1]
        over_mw = np.hstack([flows.over_mw, flows.over_after_loss_mw])
        is_worst = (lost == INTACT) | (flows.lost[t, line] == lost)
        over_mw[t[is_worst], (line + count * (lost != INTACT))[is_worst]] = 0.0
        worst = np.argsort(-over_mw, axis=1, kind="stable")[:, :_MOST_NEW_ROWS]
        t, rank = np.nonzero(np.take_along_axis(over_mw, worst, axis=1) > FEASIBLE_FLOW_MW / 10)
        is_after_loss, line = np.divmod(worst[t, rank], max(count, 1))
        lost = np.where(is_after_loss, flows.lost[t, line], INTACT)
        return MonitoredLimits(t, line, lost, flows.taken[t, line] * is_after_loss)

    def _overshed(self, values: Floats, shed_mw: Floats) -> Bools:
        """Where sharing a shortfall out takes more from a bus than it has, none is shared."""
        shortfall = self._model.shortfall
        shared_mw = values[shortfall][:, None] * self._lines.weight * (self._part_row < 0)
        too_much_mw = (shed_mw + shared_mw - self._lines.load_mw.clip(min=0)).max(axis=1)
        where: Bools = self._is_shared & (too_much_mw > FEASIBLE_FLOW_MW)
        self._model.limit_columns(shortfall[where], 0.0, 0.0)
        self._is_shared &= ~where
        return where

    def read(self, values: Floats, row_dual: Floats) -> OnLines:
        of_parts = np.where(self._part_row >= 0, row_dual[self._part_row], 0.0)
        return OnLines(self.monitored, row_dual[self._rows], of_parts, self._shed_mw(values))
