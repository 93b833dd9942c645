import os
import subprocess
import sys

import numpy as np
import pytest

import dispatchd
from tests.support.commands import in_new_process

pytestmark = pytest.mark.usefixtures("kernels")


def test_a_case_is_solved_into_frames():
    case = dispatchd.load_case("look-ahead-2")
    result = dispatchd.solve(case, method="auto", time_limit_seconds=600)
    assert (case.units, result.status, result.cost, result.gap) == (
        ["cheap", "slow"],
        "optimal",
        6000,
        0,
    )
    assert result.setpoints_mw["slow"].tolist() == [20, 40, 60]
    assert result.intervals["demand_mw"].tolist() == case.demand_mw
    assert result.violations.empty


def test_other_demand_can_be_given_and_what_gives_way_is_listed():
    result = dispatchd.solve(dispatchd.load_case("table-3", demand_mw=np.array([300, 600])))
    assert result.status == "degraded"
    assert result.violations[["interval", "kind", "amount_mw"]].values.tolist() == [
        [1, "shortfall", 75]
    ]


@pytest.mark.parametrize(
    "settings", [{"metod": "sea"}, {"seed": -1}, {"method": "qtable", "step_mw": 1e-4}]
)
def test_bad_settings_raise_input_error(settings):
    with pytest.raises(dispatchd.InputError):
        dispatchd.solve(dispatchd.load_case("table-3"), **settings)


@pytest.mark.parametrize("file", ["scheduler.py", "solvers.py", "solvers/__init__.py"])
def test_a_file_that_hides_one_of_our_packages_is_named(tmp_path, file):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("SHIFTS = 3")
    script = subprocess.run(
        [sys.executable, "-c", "from dispatchd import solve"], capture_output=True, text=True
    )
    command = in_new_process("--help", env=os.environ | {"PYTHONPATH": str(tmp_path)})
    said = f"{tmp_path / file.removesuffix('/__init__.py')} hides dispatchd's own package"
    assert f"ImportError: {said}" in script.stderr
    assert command.status == 2
    assert command.err.startswith(f"error: {said}")
    assert command.err.endswith("rename it\n")


def test_it_solves_after_the_script_has_run_highs_on_threads_of_its_own():
    script = """
import dispatchd, highspy
own = highspy.Highs()
own.silent()
own.setOptionValue("threads", 3)
own.addVar(0, 1)
own.run()
result = dispatchd.solve(dispatchd.load_case("look-ahead-2"))
print(result.status, round(result.cost))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "optimal 6000\n"
