"""The trials side by side, as figures and as a chart."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scheduler.backtest.choice import Baseline
from scheduler.backtest.past import Past
from scheduler.backtest.rule.merit import merit_orders, paid_price
from scheduler.backtest.running import TrialRecord
from scheduler.backtest.score import Score
from scheduler.reports.charts.drawing import COLOURS, new_figure, save
from solvers.problem.dispatch import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Report:
    scores: Sequence[Score]  # the baseline's first, if there is one
    baseline: Score | None

    @classmethod
    def of(cls, records: Sequence[TrialRecord], past: Past, baseline: Baseline) -> "Report":
        scores = [Score.of_trial(record, past) for record in records]
        if baseline == Baseline.RULE:
            scores.insert(0, Score.of_rule(scores[0].problem))
        return cls(scores, None if baseline == Baseline.NONE else scores[0])

    @property
    def problem(self) -> Problem:
        return self.scores[-1].problem

    @cached_property
    def stored_price(self) -> float:
        """What a MWh left in a store counts for."""
        return paid_price(merit_orders(self.problem)) if self.problem.storage else 0.0

    @cached_property
    def summaries(self) -> list[dict[str, Any]]:
        return [score.summary(self.baseline, self.stored_price) for score in self.scores]

    def save_chart(self, path: Path) -> None:
        solved = [score for score in self.scores if score.cycles]
        with new_figure(11, 4) as figure:
            costs, times = figure.subplots(1, 2, width_ratios=[5, 2])
            self._draw_costs(costs)
            times.boxplot(
                [1000 * np.array(score.solve_seconds) for score in solved],
                tick_labels=[score.method for score in solved],
                whis=(0, 100),
            )
            times.set(ylabel="ms a solve", ylim=(0, None))
            save(figure, path)

    def _draw_costs(self, axes: "Axes") -> None:
        baseline = self.baseline
        days = np.arange(1, len(self.problem.demand_mw) + 1) * self.problem.interval_hours / 24
        others = [score for score in self.scores if score is not baseline]
        for score, colour in zip(others, COLOURS, strict=False):
            cost = score.cost_so_far(self.stored_price)
            if baseline is None:
                axes.plot(days, cost, color=colour, label=score.method)
                continue
            ratio = self.summaries[self.scores.index(score)]["saving_ratio"]
            saved = baseline.cost_so_far(self.stored_price) - cost
            axes.plot(days, saved, color=colour, label=f"{score.method}: {ratio:.2%}")
        against = f"cost saved against the {baseline.method} baseline" if baseline else "cost"
        axes.set(xlabel="days", ylabel=against)
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.legend()
