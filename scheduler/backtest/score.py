"""What each trial's commitments really cost, verified as one schedule."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from scheduler.backtest.choice import Baseline
from scheduler.backtest.past import Past
from scheduler.backtest.rule.thresholds import Thresholds
from scheduler.backtest.rule.tuning import tune
from scheduler.backtest.running import TrialRecord
from scheduler.backtest.simulator import Cycle
from scheduler.backtest.stored import costs_of_drawing
from scheduler.domain.records.inputs import History, Inputs, Job, RunKind
from scheduler.files.results import cost_parts
from scheduler.planning.outcome.curtailment import curtailed_mw
from scheduler.planning.plan import make_plan
from solvers import verify_schedule
from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import Problem
from solvers.problem.verdict import Verdict


def _whole_period(record: TrialRecord, past: Past) -> Problem:
    """The problem that the first cycle would pose if its horizon were all of the period.

    It has no commitments or readings to go on, so it begins as the fleet file says, and trusts
    nothing that the cycles carried over.
    """
    settings = record.trial.settings
    first = record.cycles[0].start
    history = History(
        availability=past.availability,
        line_availability=past.line_availability,
        inflow=past.inflow,
        zone=settings.fleet.zone,
    )
    demand = {cycle.start: cycle.planned for cycle in record.cycles}
    inputs = Inputs(record.trial.fleet, demand, history, prices=past.prices)
    job = Job(RunKind.ROLLING, first - settings.schedule.lead, first, len(demand), commits=1)
    return make_plan(inputs, settings, job).problem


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
    def of_trial(cls, record: TrialRecord, past: Past) -> "Score":
        problem = _whole_period(record, past)
        cycles = record.cycles
        output_mw = np.array([operation.output_mw for operation in record.operations])
        online = np.array([operation.online for operation in record.operations])
        unserved_mw = None
        if problem.grid:
            unserved_mw = np.zeros((len(cycles), len(problem.grid.network.buses)))
            for t, cycle in enumerate(cycles):
                unserved_mw[t] = 0.0 if cycle.unserved_mw is None else cycle.unserved_mw
        verdict = verify_schedule(problem, output_mw, online, unserved_mw)
        return cls(record.trial.name, problem, output_mw, online, unserved_mw, verdict, cycles)

    @classmethod
    def of_rule(cls, problem: Problem) -> "Score":
        tuned = tune(problem)
        return cls(
            method=Baseline.RULE,
            problem=problem,
            setpoints_mw=tuned.setpoints_mw,
            online=tuned.online,
            unserved_mw=None,
            verdict=tuned.verdict,
            thresholds=tuned.thresholds,
        )

    @property
    def solve_seconds(self) -> list[float]:
        return [cycle.solve_seconds for cycle in self.cycles] or [0.0]

    def summary(self, baseline: "Score | None", stored_price: float) -> dict[str, Any]:
        problem = self.problem
        verdict = self.verdict
        hours = problem.interval_hours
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
            summary["drawn_cost"] = float(costs_of_drawing(problem, verdict, stored_price)[-1])
        if self.thresholds:
            summary["thresholds"] = asdict(self.thresholds)
        return summary

    def cost_so_far(self, stored_price: float) -> Floats:
        """(T,): with what has been drawn from the stores."""
        drawn = costs_of_drawing(self.problem, self.verdict, stored_price)
        return np.cumsum(self.verdict.interval_cost) + drawn

    def _saving_ratio(self, baseline: "Score", stored_price: float) -> float:
        ours, theirs = (float(score.cost_so_far(stored_price)[-1]) for score in (self, baseline))
        return (theirs - ours) / abs(theirs) if theirs else 0.0
