"""The period as a case file, and each trial's commitments as a result, for any checker."""

import json
from pathlib import Path
from typing import Any

from scheduler.backtest.report import Report
from scheduler.backtest.score import Score
from scheduler.domain.cases.problem_keys import case_keys, problem_keys
from scheduler.domain.errors import InputError
from scheduler.domain.fleet.fleet import Fleet
from scheduler.files.case_writing import case_text
from scheduler.files.results import by_name, online_of, store_names, where_any
from solvers.problem.dispatch import Problem


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made: {error.strerror}") from None


def write_output(folder: Path, fleet: Fleet, report: Report) -> None:
    texts = {f"{score.method}.json": json.dumps(_result(score)) for score in report.scores}
    texts["case.toml"] = _case(fleet, report.problem)
    for name, text in texts.items():
        try:
            (folder / name).write_text(text, encoding="utf-8")
        except OSError as error:
            raise InputError(f"{folder / name}: cannot be written: {error.strerror}") from None


def _case(fleet: Fleet, problem: Problem) -> str:
    keys = case_keys(fleet, problem_keys(problem))
    del keys["commits"]  # the period is no run
    return case_text(keys)


def _result(score: Score) -> dict[str, Any]:
    problem = score.problem
    result = {
        "cost": score.verdict.cost,
        "setpoints_mw": by_name(problem.member_names, score.setpoints_mw),
        "online": online_of(problem, score.online),
        "stored_mwh": by_name(store_names(problem), score.verdict.stored_mwh),
    }
    if problem.grid and score.unserved_mw is not None:
        result["unserved_mw"] = where_any(problem.grid.network.buses, score.unserved_mw)
    return result
