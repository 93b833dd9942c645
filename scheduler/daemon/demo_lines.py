"""What the demo prints: a line for each commitment, and what they add up to."""

from scheduler.cycles.dispatcher import Published
from scheduler.domain.fleet.fleet import Case
from scheduler.planning.inputs.curtailment import curtailed_mw

_SMALL_MW = 100  # a fleet with less demand is shown to a tenth of a MW


class Lines:
    def __init__(self, case: Case) -> None:
        self._case, self._decimals = case, int(max(case.demand_mw) < _SMALL_MW)
        self._titles = [*case.member_names, *("MWh" for _ in case.storage)]
        self._widths = [max(len(title) + 1, 5) for title in self._titles]
        self.count, self._cost, self._co2_t, self._curtailed_mwh = 0, 0.0, 0.0, 0.0

    def heading(self) -> str:
        return f"UTC   demand{self._aligned(self._titles)}    cost  status"

    def of(self, run: Published) -> str:
        problem, solution = run.decision.plan.problem, run.decision.solution
        verdict, unused_mw = solution.verdict, curtailed_mw(problem, solution.setpoints_mw)
        self.count += 1
        self._cost += verdict.interval_cost[0]
        self._co2_t += verdict.co2_t[0]
        self._curtailed_mwh += unused_mw[0] * problem.interval_hours
        values = [*solution.setpoints_mw[0], *verdict.stored_mwh[0]]
        cells = [f"{value:z.{self._decimals}f}" for value in values]
        for i, unit in enumerate(problem.units):
            cells[i] = "off" if unit.switching and not solution.online[0, i] else cells[i]
        return (
            f"{run.job.start:%H:%M} {problem.demand_mw[0]:6.{self._decimals}f}"
            f"{self._aligned(cells)}{verdict.interval_cost[0]:8,.0f}  {run.decision.status}"
        )

    def _aligned(self, cells: list[str]) -> str:
        return "".join(cell.rjust(width) for cell, width in zip(cells, self._widths, strict=True))

    def summary(self) -> str:
        hours = self.count * self._case.interval_minutes / 60
        if self._case.has_fixed_costs:
            return f"Committed {hours:g} verified hours, at a fuel cost of {self._cost:,.0f}."
        return (
            f"Committed {hours:g} verified hours, at a cost of {self._cost:,.0f}.\n"
            f"CO2: {self._co2_t:.1f} t. Wind and sun curtailed: {self._curtailed_mwh:.1f} MWh."
        )
