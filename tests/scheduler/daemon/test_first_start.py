"""With nothing compiled, a schedule is committed at once and improved later."""

import os
import shutil

import numpy as np

import solvers
from tests.support.commands import eventually
from tests.support.fleets import bundled, problem_of, strained_case
from tests.support.oracle import breaches


def _lend_kernels(cache):
    """Spare the compilation what it has not yet begun, which this session has compiled already."""
    ours, (theirs,) = solvers.cache_folder(), cache.glob("dispatchd/kernels-*")
    for path in sorted(ours.glob("*/*.nb[ci]"), key=lambda path: path.suffix):  # an index goes last
        (theirs / path.parent.name).mkdir(exist_ok=True)
        shutil.copy(path, theirs / "part").replace(theirs / path.relative_to(ours))


def test_the_daemon_commits_before_it_has_compiled_and_improves_after(site):
    case = bundled("day-10")
    site.load(*case["units"])
    site.forecast(*case["demand_mw"])
    site.set_clock(0.5)
    with site.daemon(env=os.environ | {"NUMBA_CACHE_DIR": str(site.folder / "empty")}) as daemon:
        daemon.wait_for("run_published")
        assert daemon.events("compiling_finished") == []
        first = site.last_run()
        assert (first.method, first.fallback, first.status) == ("guide", None, "feasible")
        assert site.of_last_run("dispatch_notice", "kind") == [("compiling",)]
        assert breaches(case, site.setpoints("current_schedule")) == {}
        advised = sum(cost for (cost,) in site.of_last_run("interval_result", "cost")[1:])
        _lend_kernels(site.folder / "empty")
        eventually(lambda: len(daemon.events("run_published")) == 2, seconds=900)
        assert daemon.events("compiling_finished")
    assert (site.last_run().method, site.of_last_run("dispatch_notice", "kind")) == ("auto", [])
    assert site.last_run().cost < advised


def test_interpreted_kernels_give_the_schedule_that_compiled_ones_do(kernels):
    for seed in range(25):
        problem = problem_of(strained_case(seed))
        compiled = solvers.without_search(problem, None)
        with solvers.without_compiling(problem):
            interpreted = solvers.without_search(problem, None)
        assert np.allclose(interpreted.setpoints_mw, compiled.setpoints_mw, atol=1e-6), seed
