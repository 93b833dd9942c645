"""Verifying lines, by DC power flow.

Losses, and any imbalance that the schedule does not place at a bus, are drawn like the demand that
is shared out. Where outages split the network, each part balances alone, and the one with the
largest share of the demand has the losses. With A the incidence of lines on buses, b their MW per
radian and φ their phase shifts:

    (Aᵀ diag(b) A) θ = injections + Aᵀ (b φ),   flow = b (A θ - φ)

If a MW sent across line k's ends puts x_l on each line l, losing k adds flow_k · x_l / (1 - x_k).
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from solvers.problem.arrays import Bools, Floats, Ints
from solvers.problem.network import LINE_TOLERANCE_MW, Grid, Network
from solvers.problem.priority import Kind

_AT_ONCE = 8  # cases that are solved together; SuperLU is slow on many
_SPLITS = 1e-8  # a line with so little of a way round it is the only way


class Flows(NamedTuple):
    flow_mw: Floats  # (T, L), as is each excess
    surplus_mw: Floats  # (T, B): that of each part, at its first bus; negative for a shortfall
    is_split: Bools  # (T,)
    excess: dict[Kind, Floats]


class Balance(NamedTuple):
    setpoints_mw: Floats  # (T, M)
    demand_mw: Floats  # (T,)
    loss_mw: Floats  # (T,)
    unserved_mw: Floats  # (T, B)


def judge_network(grid: Grid, balance: Balance) -> Flows:
    network = grid.network
    in_service = grid.in_service
    share = np.where(np.isnan(grid.own_demand_mw), network.demand_share, 0.0)
    local_mw = np.nan_to_num(grid.own_demand_mw)
    shared_mw = balance.demand_mw - local_mw.sum(axis=1)
    injected_mw = balance.unserved_mw - local_mw - shared_mw[:, None] * _weights(share)
    np.add.at(injected_mw.T, network.member_bus, balance.setpoints_mw.T)
    flow_mw, after_loss_mw = np.zeros((2, *in_service.shape))
    surplus_mw = np.zeros_like(local_mw)
    is_split = np.zeros(len(local_mw), dtype=np.bool_)
    alike: dict[bytes, list[int]] = {}
    for t, serving in enumerate(in_service):
        alike.setdefault(serving.tobytes(), []).append(t)
    for when in alike.values():
        circuit = _Circuit(network, in_service[when[0]])
        injected = injected_mw[when]
        parts = np.bincount(circuit.part, network.demand_share)
        for part, first in enumerate(circuit.first_buses):
            buses = np.flatnonzero(circuit.part == part)
            left_mw = injected[:, buses].sum(axis=1)
            injected[:, buses] -= left_mw[:, None] * _weights(share[when][:, buses])
            surplus_mw[when, first] = left_mw - balance.loss_mw[when] * (part == parts.argmax())
        flow_mw[when] = circuit.flows(injected)
        is_split[when] = len(parts) > 1
        if network.secure:
            after_loss_mw[when] = circuit.worst_after_a_loss(flow_mw[when])
    over_mw = {
        Kind.OVERLOAD: np.abs(flow_mw) - grid.max_mw,
        Kind.CONTINGENCY: after_loss_mw - grid.emergency_mw,
    }
    excess = {kind: np.where(mw > LINE_TOLERANCE_MW, mw, 0.0) for kind, mw in over_mw.items()}
    return Flows(flow_mw, surplus_mw, is_split, excess)


def _weights(share: Floats) -> Floats:
    """Rows that sum to 1. With no shares, all falls to the first bus."""
    total = share.sum(axis=1, keepdims=True)
    first = np.arange(share.shape[1]) == 0
    return np.where(total > 0, share / np.where(total > 0, total, 1.0), first)


class _Circuit:
    """The lines in service."""

    def __init__(self, network: Network, serving: Bools) -> None:
        lines = np.flatnonzero(serving)
        buses = len(network.buses)
        ends = np.concatenate([network.from_bus[lines], network.to_bus[lines]])
        entries = np.repeat([1.0, -1.0], len(lines)), (np.tile(lines, 2), ends)
        self._incidence = sparse.csr_array(entries, shape=(len(serving), buses))
        self._mw_per_radian = (network.mw_per_radian * serving)[:, None]
        self._shifted = self._mw_per_radian * network.shift_radians[:, None]
        self.part: Ints = connected_components(abs(self._incidence.T) @ abs(self._incidence))[
            1
        ].astype(int)
        self.first_buses = np.unique(self.part, return_index=True)[1]
        self._free = np.setdiff1d(np.arange(buses), self.first_buses)
        matrix = (self._incidence.T @ (self._incidence * self._mw_per_radian)).tocsc()
        self._factors = (
            splu(matrix[self._free][:, self._free].tocsc(), permc_spec="MMD_AT_PLUS_A", relax=1)
            if len(self._free)
            else None
        )

    def _driven(self, injected: Floats) -> Floats:
        """(L, k) from (B, k), with no phase shift."""
        angle = np.zeros_like(injected)
        for k in range(0, injected.shape[1], _AT_ONCE):
            block = self._free, slice(k, k + _AT_ONCE)
            angle[block] = self._factors.solve(injected[block]) if self._factors else 0.0
        driven: Floats = self._mw_per_radian * (self._incidence @ angle)
        return driven

    def flows(self, injected_mw: Floats) -> Floats:
        return (self._driven(injected_mw.T + self._incidence.T @ self._shifted) - self._shifted).T

    def worst_after_a_loss(self, flow_mw: Floats) -> Floats:
        """A lost line's flow takes the other ways between its ends."""
        worst_mw = np.zeros_like(flow_mw)
        serving = np.flatnonzero(self._mw_per_radian)
        for lost in np.split(serving, range(_AT_ONCE, len(serving), _AT_ONCE)):
            taken = self._driven(self._incidence[lost].T.toarray())
            column = np.arange(len(lost))
            round_it = 1 - taken[lost, column]
            has_way_round = np.abs(round_it) > _SPLITS
            taken[lost, column] = -round_it
            moved = taken[:, has_way_round] / round_it[has_way_round]
            lost = lost[has_way_round]
            for line, share in zip(lost, moved.T, strict=True):
                np.maximum(worst_mw, np.abs(flow_mw + flow_mw[:, [line]] * share), out=worst_mw)
        return worst_mw
