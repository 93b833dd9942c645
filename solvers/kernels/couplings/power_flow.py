"""DC power flow on the lines that are in service, by one sparse factorisation.

Row l of A is 1 at line l's from-bus and -1 at its to-bus; b is its MW per radian, and φ its phase
shift. For injections p, with the angle θ at 0 at each reference bus:

    (Aᵀ diag(b) A) θ = p + Aᵀ (b φ)
    flow = b (A θ - φ)
    shift factors (PTDF)    H = diag(b) A (Aᵀ diag(b) A)⁻¹
    outage factors (LODF)   taken_lk = H_l · A_k / (1 - H_k · A_k), and -1 where l = k
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from solvers.problem.arrays import Bools, Floats, Ints
from solvers.problem.network import Network
from solvers.problem.options import RefusedError

_BLOCK_ENTRIES = 1_000_000  # of outage factors, lines by lines
_KEPT_ENTRIES = 10_000_000
_AT_ONCE = 8  # SuperLU is ten times slower on hundreds of right-hand sides together
_BRIDGE = 1e-8  # a line that carries all but this of a transfer between its ends is the only way


class Circuit:
    """Each part's first bus is its reference: it takes whatever the part's injections add up to."""

    def __init__(self, network: Network, serving: Bools) -> None:
        self._network = network
        count = len(network.buses)
        self._mw_per_radian = np.where(serving, network.mw_per_radian, 0.0)
        start, end = network.from_bus[serving], network.to_bus[serving]
        b = self._mw_per_radian[serving]
        graph = sparse.coo_array((np.ones(len(b)), (start, end)), shape=(count, count))
        self.part: Ints = connected_components(graph, directed=False)[1].astype(np.int64)
        self.references: Ints = np.unique(self.part, return_index=True)[1]
        self.main = int(np.bincount(self.part, network.demand_share).argmax())
        rows, columns = np.r_[start, end, start, end], np.r_[start, end, end, start]
        is_free = ~(np.isin(rows, self.references) | np.isin(columns, self.references))
        values = np.r_[np.r_[b, b, -b, -b][is_free], np.ones(len(self.references))]
        at = np.r_[rows[is_free], self.references], np.r_[columns[is_free], self.references]
        matrix = sparse.csc_array((values, at), shape=(count, count))
        try:
            self._factorised = splu(matrix, permc_spec="MMD_AT_PLUS_A", relax=1)
        except RuntimeError:
            culprits = np.flatnonzero(self._mw_per_radian < 0)[:5]
            negative = ", ".join(network.lines[k] for k in culprits)
            raise RefusedError(
                f"no power flow exists: the negative reactance of {negative} cancels the others"
            ) from None
        shifted_mw = self._mw_per_radian * network.shift_radians
        pushed_mw = np.zeros(count)
        np.add.at(pushed_mw, network.from_bus, shifted_mw)
        np.add.at(pushed_mw, network.to_bus, -shifted_mw)
        self.circulating_mw: Floats = self._driven(pushed_mw[:, None])[:, 0] - shifted_mw
        self._outage_blocks: list[tuple[Ints, Floats]] | None = None

    def flows_mw(self, injected_mw: Floats) -> Floats:
        """(k, L) from (k, B)."""
        return self._driven(injected_mw.T).T + self.circulating_mw

    def _angles(self, injected_mw: Floats) -> Floats:
        injected_mw = np.array(injected_mw, order="F")
        injected_mw[self.references] = 0.0
        for k in range(0, injected_mw.shape[1], _AT_ONCE):
            block = injected_mw[:, k : k + _AT_ONCE]
            block[:] = self._factorised.solve(block)
        return injected_mw

    def _driven(self, injected_mw: Floats) -> Floats:
        angles = self._angles(injected_mw)
        across = angles[self._network.from_bus] - angles[self._network.to_bus]
        return self._mw_per_radian[:, None] * across

    def _transfers(self, lines: Ints) -> Floats:
        """(B, k): a MW sent from one end of each line to the other."""
        sent = np.zeros((len(self.part), len(lines)))
        column = np.arange(len(lines))
        sent[self._network.from_bus[lines], column], sent[self._network.to_bus[lines], column] = (
            1.0,
            -1.0,
        )
        return sent

    def shift_factors(self, lines: Ints) -> Floats:
        """(k, B): the share of an injection at each bus that flows on each of these lines."""
        factors: Floats = (self._angles(self._transfers(lines)) * self._mw_per_radian[lines]).T
        return factors

    def outage_factors(self) -> Iterator[tuple[Ints, Floats]]:
        """Lines whose loss splits nothing, and (L, k) the share of their flow that each line takes.

        They come in blocks, which only a small network keeps.
        """
        if self._outage_blocks is not None:
            yield from self._outage_blocks
            return
        serving = np.flatnonzero(self._mw_per_radian)
        count = len(self._mw_per_radian)
        size = max(_BLOCK_ENTRIES // max(count, 1), 1)
        is_small = count**2 <= _KEPT_ENTRIES
        blocks = []
        for first in range(0, len(serving), size):
            lost = serving[first : first + size]
            taken = self._driven(self._transfers(lost))
            column = np.arange(len(lost))
            elsewhere = 1 - taken[lost, column]
            taken[lost, column] = -elsewhere
            is_meshed = np.abs(elsewhere) > _BRIDGE
            block = lost[is_meshed], taken[:, is_meshed] / elsewhere[is_meshed]
            if is_small:
                blocks.append(block)
            yield block
        self._outage_blocks = blocks if is_small else None
