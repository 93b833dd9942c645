"""Each test compiles one small kernel in a new process."""

import os
import shutil
import subprocess
import sys

from tests.support.shared import ROOT

PROBE = """
from solvers import costs, kernel_cache, warmup
from solvers.problem import Curve, Unit
import numpy as np
packed = costs.pack_costs([Unit("A", 0.0, 9.0, (Curve(0.0, 9.0, 1.0, 2.0),))])
warmup._use_kernels = lambda _: print(costs.hourly_costs(packed, np.full((1, 1), 3.0)).item())
warmup.warm_up(warmup.Options(refine=False))
print(sum(costs.hourly_costs.stats.cache_hits.values()), kernel_cache.folder())
"""


def probe(cache, **environment):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache), **environment}
    out = subprocess.check_output([sys.executable, "-c", PROBE], env=environment, text=True)
    value, hits, folder = out.split()
    assert value == "7.0"
    return int(hits), folder


def test_kernels_are_cached_and_a_damaged_cache_is_rebuilt(tmp_path):
    assert [probe(tmp_path)[0] for _ in range(2)] == [0, 1]
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert [probe(tmp_path)[0] for _ in range(2)] == [0, 1]


def test_a_change_to_any_solver_source_starts_a_new_cache(tmp_path):
    shutil.copytree(ROOT / "solvers", tmp_path / "solvers")
    _, before = probe(tmp_path / "cache")
    with (tmp_path / "solvers/losses.py").open("a") as file:
        file.write("# changed\n")
    assert probe(tmp_path / "cache")[1] != before


def test_without_a_writable_home_the_cache_goes_to_the_temporary_folder(tmp_path):
    blocked = tmp_path / "file"
    blocked.touch()
    _, folder = probe(blocked, HOME=str(blocked), XDG_CACHE_HOME=str(blocked), TMPDIR=str(tmp_path))
    assert folder.startswith(str(tmp_path / "dispatchd-"))
