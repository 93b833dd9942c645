"""The period as a case file, and each trial's commitments as a result, for any checker."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from scheduler.backtest.report import Report
from scheduler.backtest.score import Score
from scheduler.domain.errors import InputError
from scheduler.domain.fleet import Fleet
from scheduler.files.results import by_name, online_of, store_names, where_any
from solvers.problem.arrays import Floats
from solvers.problem.dispatch import Problem


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made: {error.strerror}") from None


def write_output(folder: Path, fleet: Fleet, report: Report) -> None:
    texts = {f"{score.method}.json": json.dumps(_result(score)) for score in report.scores}
    texts["case.toml"] = tomli_w.dumps(_case(fleet, report.problem))
    for name, text in texts.items():
        try:
            (folder / name).write_text(text, encoding="utf-8")
        except OSError as error:
            raise InputError(f"{folder / name}: cannot be written: {error.strerror}") from None


def _case(fleet: Fleet, problem: Problem) -> dict[str, Any]:
    """A case file has no keys for the outages of stores, ties and lines."""
    keys: dict[str, Any] = json.loads(fleet.to_json())
    for i, unit in enumerate(keys.get("units", [])):
        if (problem.max_mw[:, i] < unit["max_mw"]).any():
            unit["available_mw"] = _series(problem.max_mw[:, i])
        if problem.must_run[:, i].any():
            unit["must_run_mw"] = _series(problem.min_mw[:, i] * problem.must_run[:, i])
    for k, store in enumerate(keys.get("storage", [])):
        if problem.storage and ("inflow_mw" in store or problem.storage.inflow_mw[:, k].any()):
            store["inflow_mw"] = _series(problem.storage.inflow_mw[:, k])
    return keys | {
        "interval_minutes": round(60 * problem.interval_hours),
        "demand_mw": problem.demand_mw.tolist(),
        "reserve_mw": _series(problem.reserve_mw),
        "prices": {name: _series(price) for name, price in problem.prices.items()},
    }


def _series(values: Floats) -> float | list[float]:
    return float(values[0]) if np.ptp(values) == 0 else list(values.tolist())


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
