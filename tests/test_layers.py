"""The import contract can fail: each wrong import, added to a copy of the source, breaks it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.paths import ROOT


@pytest.mark.parametrize(
    ("file", "module"),
    [
        ("scheduler/store/runs/publish.py", "scheduler.planning.plan"),
        ("scheduler/store/runs/publish.py", "scheduler.cycles.decision"),
        ("scheduler/settings.py", "scheduler.files.text"),
        ("scheduler/cycles/decision.py", "solvers.pipeline.quick"),
        ("scheduler/cycles/decision.py", "sqlalchemy"),
        ("solvers/verify/schedule.py", "solvers.runtime.jit"),
        ("solvers/kernels/repair.py", "solvers.verify.schedule"),
        ("solvers/problem/units.py", "scheduler.domain.errors"),
    ],
)
def test_a_wrong_import_breaks_the_contract(tmp_path, file, module):
    for package in ("dispatchd", "scheduler", "solvers"):
        shutil.copytree(ROOT / package, package, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    with Path(file).open("a") as source:
        source.write(f"import {module}\n")
    program = Path(sys.executable).with_name("lint-imports")
    done = subprocess.run(
        [program, "--no-cache"], capture_output=True, text=True, env=os.environ | {"COLUMNS": "200"}
    )
    assert done.returncode == 1
    assert f"{file.removesuffix('.py').replace('/', '.')} -> {module}" in done.stdout
