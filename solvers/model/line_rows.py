"""Lines in a programme. A limit gets a row only once an answer breaks it, since few ever bind.

A shortfall is shared out like the demand, unless that leaves more unserved than shedding load at
the buses which the lines cannot supply.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.kernels.couplings.lines import FEASIBLE_FLOW_MW, INTACT, Flows, Lines, Watch
from solvers.kernels.limits import ROUNDING_MW
from solvers.model.linear import Linear, Terms
from solvers.problem.arrays import Bools, Floats, Ints
from solvers.problem.priority import Priority

_MOST_NEW_ROWS = 12  # for each interval at a time; the worst few mend most of the others
_NEGLIGIBLE = 1e-11  # a shift factor
_SHEDDING = 1.001  # its penalty, over that of a shortfall which is shared out


class OnLines(NamedTuple):
    watch: Watch
    shadow_price: Floats  # for each limit watched: negative where it holds a positive flow back
    of_parts: Floats  # (T, B): what being cut off adds to a bus's price
    shed_mw: Floats  # (T, B)


class LineRows:
    def __init__(self, host: Linear, lines: Lines) -> None:
        self._host, self._lines, self._bus = host, lines, lines.grid.network.member_bus
        self.watch, self._rows = Watch.empty(), np.empty(0, dtype=np.int64)
        self._shed = np.full(lines.load_mw.shape, -1)  # (T, B) columns, as the next has rows
        self._part_row = np.full(lines.load_mw.shape, -1)
        self.surplus = self._shed.copy()  # the column of each bus's part, if that is cut off
        self._sheds = np.zeros(host.intervals, dtype=np.bool_)
        self._is_shared = ~self._sheds
        self._add_parts()
        if host.soft:
            self.let_shed(self._part_row.max(axis=1) >= 0)
        self.add(lines.watch)

    def _add_parts(self) -> None:
        """Each part that is cut off from the main one balances alone."""
        host, lines = self._host, self._lines
        for circuit, when in lines.circuits:
            for part in np.flatnonzero(np.arange(len(circuit.references)) != circuit.main):
                is_in = circuit.part == part
                load_mw = (lines.load_mw + lines.allowed_mw)[when][:, is_in].sum(axis=1)
                members = np.flatnonzero(is_in[self._bus])
                row = np.repeat(np.arange(len(when)), len(members))
                cells = (when[:, None] * host.members + members).ravel()
                surplus = host.add_slack(
                    Priority.BALANCE, when, Terms.of((host.balance_rows[when], -1))
                )
                self.surplus[np.ix_(when, is_in)] = surplus[:, None]
                given = Terms(row, cells, np.ones(len(row)))
                rows = host.couple(load_mw, load_mw, Terms.of((surplus, -1)), setpoint=given)
                self._part_row[np.ix_(when, is_in)] = rows[:, None]

    def add(self, watch: Watch) -> bool:
        """Say whether any of these limits is new."""
        host, lines, known = self._host, self._lines, len(self._rows)
        self.watch = self.watch.joined(watch)
        new = self.watch.chosen(np.arange(known, len(self.watch.line)))
        if not len(new.line):
            return False
        factor, base_mw = lines.factors(new, self._bus)
        row, member = np.nonzero(np.abs(factor) > _NEGLIGIBLE)
        given = Terms(row, new.interval[row] * host.members + member, factor[row, member])
        ways = np.full((2, len(new.line)), -1)
        for priority, own in (
            (Priority.OVERLOAD, new.lost == INTACT),
            (Priority.CONTINGENCY, new.lost != INTACT),
        ):
            ways[:, own] = [host.slack_if_soft(priority, new.interval[own]) for _ in ways]
        own_terms = [Terms.of((ways[0], -1), (ways[1], 1)), self._relief(new, self._shed)]
        terms, limit_mw = (
            Terms(*map(np.concatenate, zip(*own_terms, strict=True))),
            lines.limits_mw(new),
        )
        rows = host.couple(-limit_mw - base_mw, limit_mw - base_mw, terms, setpoint=given)
        self._rows = np.append(self._rows, rows)
        return True

    def _relief(self, watch: Watch, shed: Ints) -> Terms:
        """What the columns for shedding do to these limits."""
        own = np.flatnonzero(shed.max(axis=1)[watch.interval] >= 0)
        buses = np.flatnonzero((shed >= 0).any(axis=0))
        if not own.size:
            return Terms()
        factor, columns = self._lines.factors(watch.chosen(own), buses)[0], shed[:, buses]
        row, k = np.nonzero((np.abs(factor) > _NEGLIGIBLE) & (columns[watch.interval[own]] >= 0))
        return Terms(own[row], columns[watch.interval[own[row]], k], factor[row, k])

    def let_shed(self, intervals: Bools) -> bool:
        host, load_mw = self._host, self._lines.load_mw
        new, self._sheds = intervals & ~self._sheds, intervals | self._sheds
        t, bus = np.nonzero(new[:, None] & (load_mw > 0))
        if not t.size:
            return False
        place = np.full(load_mw.shape, -1)
        place[t, bus] = np.arange(len(t))
        row, column, value = self._relief(self.watch, place)
        own = Terms.of((host.balance_rows[t], 1), (self._part_row[t, bus], 1))
        both = zip(own, Terms(column, self._rows[row], value), strict=True)
        entries = Terms._make(map(np.concatenate, both))
        entries = Terms._make(x[entries.at >= 0] for x in entries)
        self._shed[t, bus] = columns = host.add_slack(Priority.BALANCE, t, entries, load_mw[t, bus])
        host.set_costs(columns, _SHEDDING * host.penalty(Priority.BALANCE, t))
        return True

    def _shed_mw(self, values: Floats) -> Floats:
        mw = np.where(self._shed >= 0, values[self._shed], 0.0)
        return np.where(mw > ROUNDING_MW, mw, 0.0)

    def add_broken(self, values: Floats, schedule: Floats) -> bool:
        host, shed_mw = self._host, self._shed_mw(values)
        unmet = host.unmet(values)[: Priority.CONTINGENCY].sum(axis=0) > ROUNDING_MW
        flows = replace(self._lines, shed_mw=shed_mw).flows(schedule)
        if self.add(self._worst_unwatched(flows)):
            return True
        if not (host.soft and unmet.any()):
            return False
        is_watched = np.bincount(self.watch.interval, minlength=host.intervals) > 0
        overshed = self._overshed(values, shed_mw)
        return self.let_shed(unmet & is_watched | overshed) or bool(overshed.any())

    def _worst_unwatched(self, flows: Flows) -> Watch:
        (t, line, lost, _), count = self.watch, flows.over_mw.shape[1]
        over_mw = np.hstack([flows.over_mw, flows.over_after_loss_mw])
        is_that = (lost == INTACT) | (flows.lost[t, line] == lost)
        over_mw[t[is_that], (line + count * (lost != INTACT))[is_that]] = 0.0
        worst = np.argsort(-over_mw, axis=1, kind="stable")[:, :_MOST_NEW_ROWS]
        t, rank = np.nonzero(np.take_along_axis(over_mw, worst, axis=1) > FEASIBLE_FLOW_MW / 10)
        is_after_loss, line = np.divmod(worst[t, rank], max(count, 1))
        lost = np.where(is_after_loss, flows.lost[t, line], INTACT)
        return Watch(t, line, lost, flows.taken[t, line] * is_after_loss)

    def _overshed(self, values: Floats, shed_mw: Floats) -> Bools:
        """Where sharing a shortfall out takes more from a bus than it has, none is shared."""
        host, lines = self._host, self._lines
        taken_mw = shed_mw + values[host.shortfall][:, None] * lines.weight * (self._part_row < 0)
        too_much_mw = (taken_mw - lines.load_mw.clip(min=0)).max(axis=1)
        where: Bools = self._is_shared & (too_much_mw > FEASIBLE_FLOW_MW)
        host.limit_columns(host.shortfall[where], 0.0, 0.0)
        self._is_shared &= ~where
        return where

    def read(self, values: Floats, row_dual: Floats) -> OnLines:
        of_parts = np.where(self._part_row >= 0, row_dual[self._part_row], 0.0)
        return OnLines(self.watch, row_dual[self._rows], of_parts, self._shed_mw(values))
