"""The limits of lines, which tie the members of each interval together.

Whatever a part of the network makes beyond its load, losses included, is drawn like the demand
that is shared out. So a MW from a member is a MW sent to those buses. In each interval:

    net_b = (setpoints at bus b) + shed_b - load_b
    flow = the power flow of net_b - weight_b · (Σ net over b's part)
    |flow_l| ≤ max_mw_l
    |flow_l + taken_lk · flow_k| ≤ emergency_mw_l    if `secure`, for the loss of each line k

`power_flow` gives the flows, and the outage factors `taken`.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from solvers.problem.arrays import Floats, Ints
from solvers.problem.network import LINE_TOLERANCE_MW, Grid

if TYPE_CHECKING:
    from solvers.kernels.couplings.power_flow import Circuit

FEASIBLE_FLOW_MW = LINE_TOLERANCE_MW / 10
INTACT = -1  # in place of a lost line
_AfterLoss = tuple[Floats, Ints, Floats]  # the middle three of `Flows`


class MonitoredLimits(NamedTuple):
    """Limits that have been seen broken, and so get a row in each programme."""

    interval: Ints
    line: Ints
    lost: Ints
    taken: Floats  # the share of the lost line's flow that the line takes

    @classmethod
    def empty(cls) -> "MonitoredLimits":
        none = np.empty(0, dtype=np.int64)
        return cls(none, none, none, np.empty(0))

    def chosen(self, which: Ints) -> "MonitoredLimits":
        return MonitoredLimits._make(column[which] for column in self)

    def joined(self, other: "MonitoredLimits") -> "MonitoredLimits":
        """These limits in their order, and then those of `other` that are new."""
        both = MonitoredLimits._make(np.concatenate(pair) for pair in zip(self, other, strict=True))
        size = both.line.max(initial=0) + both.lost.max(initial=0) + 3
        keys = (both.interval * size + both.line) * size + both.lost
        return both.chosen(np.sort(np.unique(keys, return_index=True)[1]))


class Flows(NamedTuple):
    """What a schedule does to the network. Each is of shape (T, L), but for the last."""

    over_mw: Floats  # past its limit; not positive where that holds
    over_after_loss_mw: Floats  # after the loss that is worst for it
    lost: Ints
    taken: Floats
    cut_off_mw: Floats  # (T, B): at its reference bus, the surplus of each part but the main one


@dataclass(frozen=True, eq=False)
class Lines:
    grid: Grid
    idle_mw: Floats  # (M,): the output that stands for a setpoint of 0
    circuits: "list[tuple[Circuit, Ints]]"  # each with its intervals
    load_mw: Floats  # (T, B), as are the next three
    weight: Floats  # adds up to 1 in each part
    shed_mw: Floats  # load that a schedule leaves unserved, which counts as unmet
    allowed_mw: Floats  # the `cut_off_mw` that the problem has been relaxed to allow
    unserved_mw: Floats  # the `shed_mw` that it has, which is no longer in `load_mw`
    max_mw: Floats  # (T, L), as is the next
    emergency_mw: Floats
    monitored: MonitoredLimits

    @classmethod
    def of(cls, grid: Grid, demand_mw: Floats, idle_mw: Floats) -> Self:
        from solvers.kernels.couplings.power_flow import Circuit  # SciPy is slow to load

        in_service = grid.in_service
        patterns: dict[bytes, list[int]] = {}
        for t, serving in enumerate(in_service):
            patterns.setdefault(serving.tobytes(), []).append(t)
        circuits = [
            (Circuit(grid.network, in_service[when[0]]), np.array(when))
            for when in patterns.values()
        ]
        share = np.isnan(grid.own_demand_mw) * grid.network.demand_share
        weight = np.empty_like(share)
        for circuit, when in circuits:
            weight[when] = _weights(share[when], circuit.part, circuit.references)
        local_mw = np.nan_to_num(grid.own_demand_mw)
        shared_mw = demand_mw - local_mw.sum(axis=1)
        as_one_part = _weights(share, np.zeros(share.shape[1], np.int64), np.zeros(1, np.int64))
        none = np.zeros_like(share)
        return cls(
            grid=grid,
            idle_mw=idle_mw,
            circuits=circuits,
            load_mw=local_mw + shared_mw[:, None] * as_one_part,
            weight=weight,
            shed_mw=none,
            allowed_mw=none,
            unserved_mw=none,
            max_mw=grid.max_mw,
            emergency_mw=grid.emergency_mw,
            monitored=MonitoredLimits.empty(),
        )

    def flows(self, schedule: Floats) -> Flows:
        network = self.grid.network
        injected_mw = self.shed_mw - self.load_mw
        np.add.at(injected_mw.T, network.member_bus, (schedule - self.idle_mw).T)
        flow_mw = np.empty(self.max_mw.shape)
        cut_off_mw = np.zeros_like(injected_mw)
        after = np.zeros_like(flow_mw), np.full(flow_mw.shape, INTACT), np.zeros_like(flow_mw)
        for circuit, when in self.circuits:
            left_mw = _by_part(injected_mw[when], circuit.part)
            drawn_mw = left_mw[:, circuit.part] * self.weight[when]
            flow_mw[when] = circuit.flows_mw(injected_mw[when] - drawn_mw)
            left_mw[:, circuit.main] = 0.0
            cut_off_mw[when[:, None], circuit.references] = left_mw
            for lost, taken in circuit.outage_factors() if network.secure else ():
                self._note_worst(flow_mw[when], when, lost, taken, after)
        return Flows(np.abs(flow_mw) - self.max_mw, *after, cut_off_mw - self.allowed_mw)

    def _note_worst(
        self, flow_mw: Floats, when: Ints, lost: Ints, taken: Floats, worst: _AfterLoss
    ) -> None:
        """Only pairs of lines that could be over at their highest flows are looked at closely."""
        limit_mw = self.emergency_mw[when]
        room_mw = (limit_mw - np.abs(flow_mw)).min(axis=0)
        most_taken_mw = np.abs(taken) * np.abs(flow_mw[:, lost]).max(axis=0)
        line, k = np.nonzero(most_taken_mw > room_mw[:, None])
        lost = lost[k]
        taken = taken[line, k]
        for t, before_mw, most_mw in zip(when, flow_mw, limit_mw, strict=True):
            over_mw = np.abs(before_mw[line] + taken * before_mw[lost]) - most_mw[line]
            if (pairs := np.flatnonzero(over_mw > worst[0][t, line])).size:
                pairs = pairs[np.argsort(over_mw[pairs])]  # so that each line's worst is set last
                for noted, values in zip(worst, (over_mw, lost, taken), strict=True):
                    noted[t, line[pairs]] = values[pairs]

    def factors(self, monitored: MonitoredLimits, buses: Ints) -> tuple[Floats, Floats]:
        """For each limit: what a MW at each of `buses` adds to its flow, and that with none."""
        factor = np.empty((len(monitored.line), len(buses)))
        base_mw = np.empty(len(monitored.line))
        net_mw = self.shed_mw - self.load_mw
        for circuit, when in self.circuits:
            rows = np.flatnonzero(np.isin(monitored.interval, when))
            t, line, lost, taken = monitored.chosen(rows)
            pair = np.array([line, np.where(lost == INTACT, line, lost)])
            distinct, place = np.unique(pair, return_inverse=True)
            shift = circuit.shift_factors(distinct)
            place = place.reshape(pair.shape)
            by_weight = (shift @ self.weight.T)[place, t]
            by_load = (shift @ net_mw.T)[place, t]
            drawn = by_weight[0] + taken * by_weight[1]
            part = circuit.part[self.grid.network.from_bus[line]]
            at = shift[:, buses]
            factor[rows] = at[place[0]] + taken[:, None] * at[place[1]]
            factor[rows] -= drawn[:, None] * (circuit.part[buses] == part[:, None])
            steady_mw = by_load + circuit.circulating_mw[pair]
            left_mw = _by_part(net_mw, circuit.part)[t, part]
            base_mw[rows] = steady_mw[0] + taken * steady_mw[1] - drawn * left_mw
        return factor, base_mw

    def limits_mw(self, monitored: MonitoredLimits) -> Floats:
        at = monitored.interval, monitored.line
        return np.where(monitored.lost == INTACT, self.max_mw[at], self.emergency_mw[at])

    def relaxed(self, flows: Flows) -> Self:
        return replace(
            self,
            load_mw=self.load_mw - self.shed_mw,
            shed_mw=np.zeros_like(self.shed_mw),
            allowed_mw=self.allowed_mw + flows.cut_off_mw,
            unserved_mw=self.unserved_mw + self.shed_mw,
            max_mw=self.max_mw + flows.over_mw.clip(min=0.0),
            emergency_mw=self.emergency_mw + flows.over_after_loss_mw,
        )


def _by_part(values: Floats, part: Ints) -> Floats:
    """(k, parts) from (k, B)."""
    if not part.any():
        return np.array(values.sum(axis=1, keepdims=True))
    totals = np.zeros((len(values), part.max() + 1))
    np.add.at(totals.T, part, values.T)
    return totals


def _weights(share: Floats, part: Ints, references: Ints) -> Floats:
    """A part with no share of the demand draws all at its reference bus."""
    total = _by_part(share, part)[:, part]
    is_reference = np.isin(np.arange(len(part)), references)
    return np.where(total > 0, share / np.where(total > 0, total, 1.0), is_reference)
