"""Tuning the rule with hindsight, on the very period that it is then judged on."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scheduler.backtest.rule.controller import Controller
from scheduler.backtest.rule.merit import Merit, merit_orders, paid_price
from scheduler.backtest.rule.thresholds import Thresholds
from scheduler.backtest.stored import costs_of_drawing
from solvers import verify_schedule
from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.problem.verdict import Verdict

_OF_ENGINES = {
    "start_ratio": (0.8, 0.9, 0.95, 1.0),
    "stop_ratio": (0.7, 0.8, 0.9, 0.95, 1.0),
    "delay_hours": (0.0, 0.25, 0.5, 1.0, 2.0),
    "payback_hours": (0.5, 1.0, 2.0, 4.0, 8.0),
}
_OF_STORES = {
    "floor_ratio": (0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75),
    "cover_hours": (0.0, 0.5, 1.0, 2.0, 4.0),
}
_PRICE_QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9, 1.0)


@dataclass(frozen=True, eq=False)
class Tuned:
    thresholds: Thresholds
    setpoints_mw: Floats
    online: Bools
    verdict: Verdict
    rank: tuple[float, float]  # all that it breaks limits by; then its cost, with what it drew


def without_final_levels(problem: Problem) -> Problem:
    """A rule does not know when the period ends. What it leaves in the stores is priced instead."""
    if (storage := problem.storage) is None:
        return problem
    return replace(problem, storage=replace(storage, final_mwh=np.zeros_like(storage.final_mwh)))


def tune(problem: Problem) -> Tuned:
    """Try every value of one threshold after another, until none is an improvement."""
    problem = without_final_levels(problem)
    merits = merit_orders(problem)
    stored_price = paid_price(merits)

    @functools.cache
    def tried(thresholds: Thresholds) -> Tuned:
        setpoints_mw, online = Controller(problem, thresholds, stored_price).follow(merits)
        verdict = verify_schedule(problem, setpoints_mw, online)
        broken = sum(violation.amount_mw for violation in verdict.violations)
        cost = verdict.cost + costs_of_drawing(problem, verdict, stored_price)[-1]
        return Tuned(thresholds, setpoints_mw, online, verdict, (round(broken, 6), cost))

    candidates = _values(problem, merits)
    best = tried(Thresholds())
    before = None
    while best is not before:
        before = best
        for name, values in candidates.items():
            others = [tried(replace(best.thresholds, **{name: value})) for value in values]
            best = min([best, *others], key=lambda tuned: tuned.rank)
    return best


def _values(problem: Problem, merits: Sequence[Merit]) -> dict[str, Sequence[float]]:
    values: dict[str, Sequence[float]] = dict(_OF_ENGINES) if problem.statuses else {}
    if problem.storage:
        offered = [offer.price for merit in merits for offer in merit.offers] or [0.0]
        prices = np.quantile(offered, _PRICE_QUANTILES, method="higher").tolist()
        values |= {**_OF_STORES, "charge_price": sorted({0.0, *prices})}
    return values
