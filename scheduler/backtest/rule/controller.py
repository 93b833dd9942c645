"""Following the rule through a period. It sees each interval as it comes, and no forecast."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from scheduler.backtest.rule.battery import Battery
from scheduler.backtest.rule.engines import Engine
from scheduler.backtest.rule.loading import Loading, Moment, Online
from scheduler.backtest.rule.merit import Merit
from scheduler.backtest.rule.thresholds import Thresholds
from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem


class Controller:
    def __init__(self, problem: Problem, thresholds: Thresholds, stored_price: float) -> None:
        self._problem = problem
        self._thresholds = thresholds
        self._stored_price = stored_price
        self._engines = [Engine.at_first(problem, i) for i in range(len(problem.units))]
        self._batteries = []
        if storage := problem.storage:
            self._batteries = [
                Battery(storage, k, len(problem.units) + k, problem.interval_hours)
                for k in range(len(storage.stores))
            ]
        self._waited_hours = 0.0

    def follow(self, merits: Sequence[Merit]) -> tuple[Floats, Bools]:
        """The setpoints, and which units are on."""
        loadings = [self._step(t, merit) for t, merit in enumerate(merits)]
        online = np.array([loading.online for loading in loadings], dtype=np.bool_)
        return np.array([loading.mw for loading in loadings]), online

    def _step(self, t: int, merit: Merit) -> Loading:
        for battery in self._batteries:
            battery.begin(t, self._thresholds)
        reaches = [engine.reach(t) for engine in self._engines]
        moment = Moment(self._problem, t, merit, reaches, self._batteries)
        as_before = tuple(
            reach.may_run and (bool(engine.on) or not reach.may_rest)
            for engine, reach in zip(self._engines, reaches, strict=True)
        )
        online = self._enough(moment, as_before)
        if online == as_before and (cheaper := self._cheaper(moment, online)):
            if self._waited_hours >= self._thresholds.delay_hours:
                online = cheaper
            self._waited_hours += self._problem.interval_hours
        else:
            self._waited_hours = 0.0
        loading = moment.load(online)
        for engine, on, mw in zip(self._engines, online, loading.mw, strict=False):
            engine.run(on, mw)
        for battery in self._batteries:
            battery.run(loading.mw[battery.member])
        return loading

    def _enough(self, moment: Moment, online: Online) -> Online:
        """Start engines, the cheapest that will do, until load and reserve are under the threshold.

        One stops here only if its minimum is more than there is room for.
        """
        ratio = self._thresholds.start_ratio
        loading = moment.load(online, ratio)
        while any(loading.lack):
            others = [moment.load(changed, ratio) for changed in _changes(moment, loading.online)]
            if not (better := [other for other in others if other.lack < loading.lack]):
                break
            loading = min(better, key=lambda other: (other.lack, self._cost(moment, other, online)))
        return loading.online

    def _cheaper(self, moment: Moment, online: Online) -> Online | None:
        """With an engine fewer, or another in its place, or one in place of imports."""
        ratio = min(self._thresholds.stop_ratio, self._thresholds.start_ratio)
        enough = [on for on in _changes(moment, online) if not any(moment.load(on, ratio).lack)]
        if not enough:
            return None
        best = min([online, *enough], key=lambda on: self._cost(moment, moment.load(on), online))
        return None if best == online else best

    def _cost(self, moment: Moment, loading: Loading, before: Online) -> float:
        engines = zip(moment.reaches, loading.online, before, strict=True)
        starts = sum(reach.start_cost for reach, on, was_on in engines if on and not was_on)
        hourly = moment.hourly_cost(loading, self._stored_price)
        return starts + hourly * self._thresholds.payback_hours


def _changes(moment: Moment, online: Online) -> Iterator[Online]:
    """Each set with one engine stopped, one started, or both."""
    stopping = [i for i, reach in enumerate(moment.reaches) if online[i] and reach.may_rest]
    starting = [i for i, reach in enumerate(moment.reaches) if not online[i] and reach.may_run]
    for changed in product([None, *stopping], [None, *starting]):
        if changed != (None, None):
            yield tuple(on != (i in changed) for i, on in enumerate(online))
