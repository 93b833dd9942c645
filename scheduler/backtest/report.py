"""What each trial's commitments really cost, as figures and as a chart."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from scheduler.backtest.rolling import Cycle, Trial
from scheduler.monitoring.drawing import COLOURS, new_figure, save
from solvers import verify_schedule
from solvers.problem.arrays import Floats
from solvers.problem.verdict import Verdict


@dataclass(frozen=True, eq=False)
class Score:
    method: str
    interval_hours: float
    verdict: Verdict  # of all commitments as one schedule, on the true costs
    solve_seconds: Floats
    fallbacks: int
    starts: int | None  # None unless a unit is switchable

    @classmethod
    def of(cls, trial: Trial, cycles: Sequence[Cycle]) -> "Score":
        minutes, demand_mw = trial.settings.schedule.interval_minutes, [c.demand_mw for c in cycles]
        problem = trial.fleet.problem_for(demand_mw, minutes)
        online = np.array([cycle.online for cycle in cycles])
        verdict = verify_schedule(
            problem, np.array([cycle.setpoints_mw for cycle in cycles]), online
        )
        seconds = np.array([cycle.solve_seconds for cycle in cycles])
        fallbacks = sum(cycle.fell_back for cycle in cycles)
        started = online & ~problem.online_before(online) & problem.switchable
        starts = int(started.sum()) if problem.statuses else None
        return cls(trial.name, minutes / 60, verdict, seconds, fallbacks, starts)

    def summary(self, baseline: "Score") -> dict[str, Any]:
        cost, theirs = self.verdict.cost, baseline.verdict.cost
        return {
            "method": self.method,
            "cost": cost,
            "saving_ratio": (theirs - cost) / abs(theirs) if theirs else 0.0,
            "violations": len(self.verdict.violations),
            "unserved_mwh": float(self.verdict.shortfall_mw.sum()) * self.interval_hours,
            "fallbacks": self.fallbacks,
            **({} if self.starts is None else {"starts": self.starts}),
            "median_solve_seconds": float(np.median(self.solve_seconds)),
            "max_solve_seconds": float(self.solve_seconds.max()),
        }


def save_chart(scores: Sequence[Score], path: Path) -> None:
    """The first score is the baseline's."""
    baseline = scores[0]
    days = np.arange(1, len(baseline.solve_seconds) + 1) * baseline.interval_hours / 24
    with new_figure(11, 4) as figure:
        saving, times = figure.subplots(1, 2, width_ratios=[5, 2])
        for score, colour in zip(scores[1:], COLOURS, strict=False):
            saved = np.cumsum(baseline.verdict.interval_cost - score.verdict.interval_cost)
            label = f"{score.method}: {score.summary(baseline)['saving_ratio']:.2%}"
            saving.plot(days, saved, color=colour, label=label)
        saving.set(xlabel="days", ylabel="fuel cost saved against the convex baseline")
        saving.yaxis.set_major_formatter("{x:,.0f}")
        saving.legend()
        times.boxplot(
            [1000 * s.solve_seconds for s in scores],
            tick_labels=[s.method for s in scores],
            whis=(0, 100),
        )
        times.set(ylabel="ms a solve", ylim=(0, None))
        save(figure, path)
