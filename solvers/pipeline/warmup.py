"""Compiling the kernels, or loading them from the cache, before any clock starts.

Each method's kernels are prepared apart, so that a command waits only for those it uses.
"""

import functools
import time
from collections.abc import Callable
from contextlib import closing

from solvers.pipeline.compiling import Compilation
from solvers.pipeline.exercise import use_kernels
from solvers.problem.options import Options
from solvers.runtime import kernel_cache

_POLL_SECONDS = 0.1


def warm_up(
    *solves: Options, on_progress: Callable[[int, int], None] = lambda _done, _total: None
) -> None:
    with closing(Compilation(*solves)) as compilation:
        while not compilation.is_over:
            time.sleep(_POLL_SECONDS)
            if compilation.total:
                on_progress(compilation.done, compilation.total)
    for group in kernel_cache.groups_for(*solves):
        _load(group)


@functools.cache
def _load(group: str) -> None:
    """Whatever the cache lacks is compiled here."""
    try:
        use_kernels(group)
    except Exception:  # numba raises whatever unpickling a damaged cache file raises
        kernel_cache.clear()
        use_kernels(group)
    kernel_cache.mark_compiled(group)
    kernel_cache.remove_outdated()
