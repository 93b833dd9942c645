"""Getting the solver ready without holding up a commitment."""

import structlog

import solvers
from solvers.problem.options import Method, Options

log = structlog.get_logger(__name__)

_IN_THIS_PROCESS = Options(Method.QTABLE)  # what fast runs and fallbacks use


class Startup:
    """Compiles in the background whatever the cache lacks, from the moment it is made."""

    def __init__(self, options: Options) -> None:
        self._compilation = solvers.Compilation(options, _IN_THIS_PROCESS)
        self._was_cached, self._is_loaded = self._compilation.is_over, False
        if not self._was_cached:
            log.info("compiling_started")

    def is_ready(self) -> bool:
        """Load the kernels if they have just been compiled, and say whether they are loaded."""
        if not self._is_loaded and self._compilation.is_over:
            self._compilation.close()
            solvers.warm_up(_IN_THIS_PROCESS)
            self._is_loaded = True
            if not self._was_cached:
                log.info("compiling_finished")
        return self._is_loaded

    def close(self) -> None:
        self._compilation.close()
