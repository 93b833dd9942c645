"""Running HiGHS on the calling thread alone, and within a deadline.

HiGHS keeps a pool of workers for each calling thread, sized by the first solve there, and by
default half the cores. It times a linear programme from when its instance was made, and each run
of a MILP from that run's start.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import highspy

from solvers.runtime.deadline import Deadline


def new_highs() -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


def with_fresh_clock(highs: highspy.Highs) -> highspy.Highs:
    """A copy. HiGHS completes a MILP's start by a linear programme, which is timed as any other."""
    fresh = highspy.Highs()
    fresh.passOptions(highs.getOptions())
    fresh.passModel(highs.getLp())
    return fresh


def run(highs: highspy.Highs, deadline: Deadline, *, is_whole: bool) -> bool:
    """Say whether it came to its end."""
    spent_seconds = 0.0 if is_whole else highs.getRunTime()
    highs.setOptionValue("time_limit", spent_seconds + deadline.remaining_seconds)
    has_failed = highs.run() == highspy.HighsStatus.kError
    if has_failed and highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
        highspy.Highs.resetGlobalScheduler(True)  # the caller's own solves sized this thread's pool
        highs.run()
    return bool(highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)


def has_answer(highs: highspy.Highs) -> bool:
    return bool(highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)


@contextmanager
def leaving_no_pool() -> Iterator[None]:
    """Afterwards, the caller's own solves may ask for any number of threads."""
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)
