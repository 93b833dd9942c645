"""Each test loads one small kernel, or none, in a new process."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.paths import ROOT

PROBE = """
from solvers.kernels import costs
from solvers.pipeline import warmup
from solvers.problem.units import Curve, Unit
from solvers.runtime import kernel_cache
import numpy as np
units = [Unit("A", 0.0, 9.0, (Curve(0.0, 9.0, 1.0, 2.0),))]
warmup.use_kernels = lambda _: print(costs.plain_costs(units, np.full((1, 1), 3.0)).item())
warmup._load("auto")
print(sum(costs.hourly_costs.compiled.stats.cache_hits.values()), kernel_cache.cache_folder())
"""

WITHOUT_KERNELS = """
from solvers.pipeline import warmup
from solvers.runtime import kernel_cache
warmup.use_kernels = lambda _: None
warmup._load("auto")
print(kernel_cache.cache_folder())
"""


def output_of(program, cache, **environment):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache), **environment}
    return subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)


def folder_in(cache):
    return Path(output_of(WITHOUT_KERNELS, cache).strip())


def probe(cache, **environment):
    value, hits, folder = output_of(PROBE, cache, **environment).split()
    assert value == "7.0"
    return int(hits), folder


def test_kernels_are_cached_and_a_damaged_cache_is_rebuilt(tmp_path):
    assert [probe(tmp_path)[0] for _ in range(2)] == [0, 1]
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert [probe(tmp_path)[0] for _ in range(2)] == [0, 1]


def test_a_change_to_any_solver_source_replaces_the_cache(tmp_path):
    shutil.copytree(ROOT / "solvers", tmp_path / "solvers")
    before = folder_in(tmp_path / "cache")
    with (tmp_path / "solvers/kernels/losses.py").open("a") as file:
        file.write("# changed\n")
    after = folder_in(tmp_path / "cache")
    assert (before.exists(), after.exists()) == (False, True)


def test_old_caches_go_but_that_of_another_installation_stays(tmp_path, monkeypatch):
    unmarked = tmp_path / "cache/dispatchd/kernels-0123456789abcdef"
    unmarked.mkdir(parents=True)
    folders = {}
    for name in ("kept", "removed"):
        shutil.copytree(ROOT / "solvers", tmp_path / name / "solvers")
        monkeypatch.chdir(tmp_path / name)
        folders[name] = folder_in(tmp_path / "cache")
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(tmp_path / "removed")
    folder_in(tmp_path / "cache")
    assert [path.exists() for path in (unmarked, *folders.values())] == [False, True, False]


def test_without_a_writable_home_the_cache_goes_to_the_temporary_folder(tmp_path):
    blocked = tmp_path / "file"
    blocked.touch()
    _, folder = probe(blocked, HOME=str(blocked), XDG_CACHE_HOME=str(blocked), TMPDIR=str(tmp_path))
    assert folder.startswith(str(tmp_path / "dispatchd-"))
