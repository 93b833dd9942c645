"""What each trial's commitments really cost, verified as one schedule."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from scheduler.backtest.choice import Baseline
from scheduler.backtest.rolling import Cycle
from scheduler.backtest.rule.thresholds import Thresholds
from scheduler.backtest.rule.tuning import tune, without_final_levels
from scheduler.backtest.stored import cost_of_drawing
from scheduler.files.results import cost_parts
from scheduler.planning.inputs.curtailment import curtailed_mw
from solvers import verify_schedule
from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.problem.verdict import Verdict


@dataclass(frozen=True, eq=False)
class Score:
    method: str
    problem: Problem  # of the whole period
    setpoints_mw: Floats
    online: Bools
    unserved_mw: Floats | None
    verdict: Verdict
    cycles: Sequence[Cycle] = ()  # the rule has none
    thresholds: Thresholds | None = None  # and only it has these

    @classmethod
    def of_cycles(cls, method: str, problem: Problem, cycles: Sequence[Cycle]) -> "Score":
        setpoints_mw = np.array([cycle.setpoints_mw for cycle in cycles])
        online = np.array([cycle.online for cycle in cycles])
        unserved_mw = None
        if problem.grid:
            unserved_mw = np.zeros_like(problem.grid.own_demand_mw)
            for t, cycle in enumerate(cycles):
                unserved_mw[t] = 0.0 if cycle.unserved_mw is None else cycle.unserved_mw
        verdict = verify_schedule(problem, setpoints_mw, online, unserved_mw)
        return cls(method, problem, setpoints_mw, online, unserved_mw, verdict, cycles)

    @classmethod
    def of_rule(cls, problem: Problem) -> "Score":
        tuned = tune(problem)
        mw, online = tuned.setpoints_mw, tuned.online
        verdict = verify_schedule(without_final_levels(problem), mw, online)
        return cls(Baseline.RULE, problem, mw, online, None, verdict, (), tuned.thresholds)

    @property
    def solve_seconds(self) -> list[float]:
        return [cycle.solve_seconds for cycle in self.cycles] or [0.0]

    def summary(self, baseline: "Score | None", stored_price: float) -> dict[str, Any]:
        problem, verdict, hours = self.problem, self.verdict, self.problem.interval_hours
        cycle_seconds = [cycle.seconds for cycle in self.cycles] or [0.0]
        summary = {
            "method": self.method,
            "cost": verdict.cost,
            "saving_ratio": baseline and self._saving_ratio(baseline, stored_price),
            "violations": len(verdict.violations),
            "unserved_mwh": float(verdict.shortfall_mw.sum()) * hours,
            "fallbacks": sum(cycle.fell_back for cycle in self.cycles),
            "degraded_plans": sum(cycle.is_degraded for cycle in self.cycles),
            "cost_parts": cost_parts(verdict),
            "co2_t": float(verdict.co2_t.sum()),
            "curtailed_mwh": float(curtailed_mw(problem, self.setpoints_mw).sum()) * hours,
            "median_solve_seconds": float(np.median(self.solve_seconds)),
            "max_solve_seconds": max(self.solve_seconds),
            "median_cycle_seconds": float(np.median(cycle_seconds)),
            "max_cycle_seconds": max(cycle_seconds),
        }
        if problem.statuses:
            started = self.online & ~problem.online_before(self.online) & problem.switchable
            summary["starts"] = int(started.sum())
        if problem.storage:
            summary["final_mwh"] = float(verdict.stored_mwh[-1].sum())
            summary["drawn_cost"] = cost_of_drawing(problem, verdict, stored_price)
        if self.thresholds:
            summary["thresholds"] = asdict(self.thresholds)
        return summary

    def _saving_ratio(self, baseline: "Score", stored_price: float) -> float:
        ours, theirs = (
            own.verdict.cost + cost_of_drawing(own.problem, own.verdict, stored_price)
            for own in (self, baseline)
        )
        return (theirs - ours) / abs(theirs) if theirs else 0.0
