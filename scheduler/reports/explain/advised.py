"""The limit that advice touches, which is stored only for commitments."""

from collections.abc import Sequence

import numpy as np

from scheduler.domain.cases.problem_keys import Keys, member_keys
from scheduler.domain.cases.run_case import RunCase
from scheduler.domain.fleet.fleet import Member
from scheduler.domain.records.runs import ScheduleRow
from scheduler.planning.outcome.limiting import limited_by
from solvers import verify_schedule
from solvers.problem.solution import Solution, Stop


def advised_limit(
    keys: Member, added: Keys, trajectory: Sequence[ScheduleRow], t: int
) -> str | None:
    """By the run's problem, cut down to this member."""
    alone = member_keys(keys.model_dump(exclude_defaults=True), added)
    alone.pop("pinned_mw", None)  # judging a pin takes kernels, and the caller knows of it
    shared = {key: added[key] for key in ("interval_minutes", "demand_mw", "prices")}
    problem = RunCase.model_validate(shared | {keys.listed_in: [alone]}).problem()
    mw = np.array([[row.setpoint_mw] for row in trajectory])
    is_on = np.array([[row.online] for row in trajectory])
    online = is_on[:, : len(problem.units)]
    verdict = verify_schedule(problem, mw, online)
    solution = Solution("", mw, online, verdict, mw[:, 0], mw[:0], 0.0, Stop.FINISHED)
    return limited_by(problem, problem.out if problem.units else ~is_on, solution, t)[0]
