"""Getting the solver ready without holding up a commitment."""

from dataclasses import replace

import structlog

import solvers
from solvers.problem.options import Method, Options

log = structlog.get_logger(__name__)

_IN_THIS_PROCESS = Options(Method.QTABLE)  # what fast runs and fallbacks use


class Startup:
    """Compiles in the background whatever the cache lacks.

    The kernels for starts and stops wait until a fleet has a switchable unit.
    """

    def __init__(self, options: Options) -> None:
        self._options = options
        self._compiling: dict[bool, solvers.Compilation] = {}  # by whether it is with starts
        self._loaded: set[bool] = set()

    def is_ready(self, with_starts: bool = False) -> bool:
        """Begin to compile, or load what has been compiled; and say whether that is loaded."""
        if with_starts in self._loaded:
            return True
        of_worker = replace(self._options, with_starts=with_starts)
        of_daemon = replace(_IN_THIS_PROCESS, with_starts=with_starts)
        if compilation := self._compiling.get(with_starts):
            if not compilation.is_over:
                return False
            self._compiling.pop(with_starts).close()
        elif solvers.cache_folder() and not solvers.is_compiled(of_worker, of_daemon):
            self._compiling[with_starts] = solvers.Compilation(of_worker, of_daemon)
            log.info("compiling_started")
            return False
        solvers.warm_up(of_daemon)
        self._loaded.add(with_starts)
        if compilation:
            log.info("compiling_finished")
        return True

    def close(self) -> None:
        for compilation in self._compiling.values():
            compilation.close()
