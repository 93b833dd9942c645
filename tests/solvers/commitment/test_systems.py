"""Starts chosen together with stores and lines, on the outside cases whose best cost is known."""

import json
import tomllib

import pytest

from scheduler.files.results import result_document
from solvers import solve
from solvers.problem.options import Options
from tests.support.fleets import problem_of
from tests.support.shared import shared, system_checker


@pytest.mark.parametrize(
    ("name", "rounds"),
    [("island", 2), ("rts-grid-secure", 1), ("grid-300", 1), ("grid-2383-day", 1)],
)
def test_a_few_rounds_meet_the_target(name, rounds):
    target = tomllib.loads(shared("systems/targets.toml").read_text())[name]
    case = tomllib.loads(shared(f"systems/{name}.toml").read_text())
    problem = problem_of(case)
    solution = solve(problem, Options(max_rounds=rounds, time_limit_seconds=600))
    cost, faults = system_checker()(
        case, json.loads(json.dumps(result_document(problem, solution)))
    )
    assert faults == []
    assert cost <= target["best_known"] * (1 + target["within"])
    assert solution.gap <= target["gap"]
