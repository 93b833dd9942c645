"""Sharing one interval's load among a given set of engines, the stores and the ties."""

from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from scheduler.backtest.rule.battery import Battery
from scheduler.backtest.rule.engines import Reach
from scheduler.backtest.rule.merit import Merit, Offer, hourly_cost, load_in_order
from solvers.problem.dispatch import Problem
from solvers.problem.features import Feature

_DECIMALS = 7  # of a MW; finer than the verifier's tolerance
_LOSS_STEPS = 12

Online = tuple[bool, ...]


class Lack(NamedTuple):
    """In the order in which they matter."""

    balance_mw: float
    units: int
    reserve_mw: float


class Loading(NamedTuple):
    online: Online
    mw: list[float]
    lack: Lack


class Moment:
    """One interval, as the controller sees it."""

    def __init__(
        self,
        problem: Problem,
        t: int,
        merit: Merit,
        reaches: Sequence[Reach],
        batteries: Sequence[Battery],
    ) -> None:
        self._problem = problem
        self._merit = merit
        self._batteries = batteries
        self.reaches = reaches
        self._demand_mw = float(problem.demand_mw[t])
        self._reserve_mw = float(problem.reserve_mw[t])
        self._export_mw = (-problem.trade.max_export_mw[t]).tolist() if problem.trade else []
        self._import_mw = problem.trade.max_import_mw[t].tolist() if problem.trade else []
        self._most_held_mw = [0.0 if u.prohibited_mw else u.max_reserve_mw for u in problem.units]
        of_stores = [offer for battery in batteries for offer in battery.offers]
        self._offers = sorted(merit.offers + of_stores, key=itemgetter(0))
        # To keep reserve: first what holds none, then the engines, and the stores last.
        holders = {i for i, mw in enumerate(self._most_held_mw) if mw > 0}
        self._sparing = sorted(merit.offers, key=lambda offer: offer.member in holders) + of_stores

    def load(self, online: Online, ratio: float | None = None) -> Loading:
        """With a `ratio`, an engine counts for so much of itself, and a store for what lasts."""
        low_mw = []
        high_mw = []
        ceiling_mw = []
        for unit, reach, on in zip(self._problem.units, self.reaches, online, strict=True):
            top_mw = reach.ceiling_mw * (ratio if ratio and unit.switching else 1.0)
            low_mw.append(reach.low_mw * on)
            high_mw.append(max(min(reach.high_mw, top_mw), reach.low_mw) * on)
            ceiling_mw.append(top_mw * on)
        low_mw += [battery.low_mw for battery in self._batteries] + self._export_mw
        high_mw += [b.lasting_mw if ratio else b.high_mw for b in self._batteries] + self._import_mw
        loadings = []
        for offers in self._offers, self._sparing:
            mw, excess_mw = self._balanced(offers, low_mw, high_mw)
            lack = Lack(
                round(abs(excess_mw), _DECIMALS),
                self._units_lacking(online),
                round(self._reserve_lacking_mw(mw, ceiling_mw), _DECIMALS),
            )
            loadings.append(Loading(online, mw, lack))
            if lack.balance_mw or not lack.reserve_mw:
                break
        return min(loadings, key=lambda loading: loading.lack)

    def hourly_cost(self, loading: Loading, stored_price: float) -> float:
        drawn_mw = sum(loading.mw[battery.member] for battery in self._batteries)
        return hourly_cost(self._merit, loading.mw, loading.online) + stored_price * drawn_mw

    def _balanced(
        self, offers: Sequence[Offer], low_mw: list[float], high_mw: list[float]
    ) -> tuple[list[float], float]:
        """The setpoints, and what they give beyond the demand and the losses."""
        losses = self._problem.losses
        units = self._problem.units
        lost_mw = 0.0
        for _ in range(_LOSS_STEPS if losses else 1):
            mw = load_in_order(offers, low_mw, high_mw, self._demand_mw + lost_mw)
            if losses:
                output_mw = np.array(mw[: len(units)])
                lost_mw = float(
                    output_mw @ losses.b @ output_mw + output_mw @ losses.b0 + losses.b00
                )
        for i, unit in enumerate(units):
            for bottom_mw, top_mw in unit.prohibited_mw:
                if bottom_mw < mw[i] < top_mw and low_mw[i] <= bottom_mw:
                    lowered_mw = [*high_mw[:i], bottom_mw, *high_mw[i + 1 :]]
                    return self._balanced(offers, low_mw, lowered_mw)
                if bottom_mw < mw[i] < top_mw <= high_mw[i]:
                    return self._balanced(offers, [*low_mw[:i], top_mw, *low_mw[i + 1 :]], high_mw)
        return mw, sum(mw) - lost_mw - self._demand_mw

    def _units_lacking(self, online: Online) -> int:
        groups = self._problem.groups
        return sum(max(fewest - sum(online[i] for i in units), 0) for units, fewest in groups)

    def _reserve_lacking_mw(self, mw: list[float], ceiling_mw: list[float]) -> float:
        held_mw = [
            max(min(top_mw - output_mw, most_mw), 0.0)
            for top_mw, output_mw, most_mw in zip(ceiling_mw, mw, self._most_held_mw, strict=False)
        ]
        held_mw += [battery.held_mw(mw[battery.member]) for battery in self._batteries]
        needed_mw = self._reserve_mw
        if Feature.COVER in self._problem.features:
            of_each = held_mw + [0.0] * len(self._import_mw)
            needed_mw = max(needed_mw, *(a + b for a, b in zip(mw, of_each, strict=True)))
        return max(needed_mw - sum(held_mw), 0.0)
