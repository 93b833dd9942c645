"""Outside material, kept beside the checkout. Tests that need it skip without it."""

import functools
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"


def shared(name):
    if not (SHARED / name).exists():
        pytest.skip(f"../shared/{name} is absent")
    return SHARED / name


@functools.cache
def outside_checker():
    return runpy.run_path(str(shared("check_schedule.py")))["judge_result"]


@functools.cache
def system_checker():
    return runpy.run_path(str(shared("check_system.py")))["judge"]
