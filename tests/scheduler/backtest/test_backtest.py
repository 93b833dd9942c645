import subprocess
import sys

import pytest

from tests.support.commands import dispatchd, in_new_process
from tests.support.fleets import bundled
from tests.support.site import hour

CLUSTER = """
import sys
from distributed import LocalCluster
local = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as c:
    print(c.scheduler_address, flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def demand(tmp_path):
    lines = [f"{hour(k).isoformat()},{mw}" for k, mw in enumerate(bundled("day-10")["demand_mw"])]
    (tmp_path / "demand.csv").write_text("\n".join(["time,mw", *lines[:2], *lines[3:]]))
    return "demand.csv"


def costs(ran):
    return {entry["method"]: entry["cost"] for entry in ran.json["methods"]}


def test_each_method_beats_the_convex_baseline_without_a_violation(demand, tmp_path):
    flags = ["--method", "auto", "--method", "qtable", "--json", "--plot", "saving.svg"]
    ran = dispatchd("backtest", "day-10", demand, *flags)
    convex, auto, table = ran.json["methods"]
    assert (ran.json["intervals"], "Backtest: 100%" in ran.err) == (24, True)
    assert convex["cost"] == pytest.approx(1_036_877, rel=1e-4)  # as PyPSA has it
    assert auto["saving_ratio"] > max(table["saving_ratio"], 0.015)
    assert [entry["violations"] for entry in (convex, auto, table)] == [0, 0, 0]
    assert "auto: " in (tmp_path / "saving.svg").read_text()


def test_a_dask_cluster_gives_the_same_figures_and_forecast_error_changes_them(demand, tmp_path):
    command = ["backtest", "day-10", demand, "--to", hour(8).isoformat(), "--json"]
    command += ["--baseline", "none"]
    exact, blurred = (dispatchd(*command, "--forecast-error", error) for error in (0, 0.1))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    (elsewhere := tmp_path / "elsewhere").mkdir()
    with subprocess.Popen([sys.executable, "-c", CLUSTER], cwd=elsewhere, **pipes) as cluster:
        address = cluster.stdout.readline().strip()
        remote = in_new_process(*command, "--forecast-error", 0.1, "--dask", address)
    assert costs(remote) == costs(blurred) != costs(exact)
