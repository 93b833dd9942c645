"""Filling the kernel cache in the background, on two cores.

numba compiles one function at a time in a process, so there are two processes. Each learns the
kernels and their types from an interpreted solve, and compiles those that nobody else has locked.
"""

import contextlib
import json
import os
import subprocess
import sys
import threading
from collections import defaultdict
from pathlib import Path
from typing import IO, Any

import numba

from solvers.pipeline.exercise import use_kernels
from solvers.problem.options import Options
from solvers.runtime import kernel_cache
from solvers.runtime.jit import Kernel, interpreted
from solvers.runtime.threads import TASKS

_PROGRAM = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from solvers.pipeline.compiling import compile_groups; compile_groups(sys.argv[2:])"
)


class Compilation:
    """Starts when made. It is over at once if all is cached, or if there is no cache to fill."""

    def __init__(self, *solves: Options) -> None:
        self.total = 0  # kernels; 0 until they have been counted
        self._compiled: set[bytes] = set()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._readers: list[threading.Thread] = []
        if kernel_cache.cache_folder() and not kernel_cache.is_compiled(*solves):
            with contextlib.suppress(OSError):  # `warm_up` then compiles in this process
                for _ in range(TASKS):
                    self._start(kernel_cache.groups_for(*solves))

    def _start(self, groups: list[str]) -> None:
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, json.dumps(list(map(str, sys.path))), *groups],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # a fault is met again, and reported, by `warm_up`
        )
        reader = threading.Thread(target=self._count, args=[process.stdout], daemon=True)
        self._processes.append(process)
        self._readers.append(reader)
        reader.start()

    def _count(self, lines: IO[bytes]) -> None:
        for line in lines:
            total, name = line.split()
            self._compiled.add(name)
            self.total = int(total)

    @property
    def done(self) -> int:
        return len(self._compiled)

    @property
    def is_over(self) -> bool:
        return not any(reader.is_alive() for reader in self._readers)

    def close(self) -> None:
        """Stop. The kernels that are finished stay cached."""
        for process, reader in zip(self._processes, self._readers, strict=True):
            with process:
                process.kill()
                reader.join()


def compile_groups(groups: list[str]) -> None:
    """The work of one process. It prints a line for each kernel, and ends when its parent does."""
    import fcntl

    def exit_with_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    def note_types(kernel: Kernel, arguments: tuple[Any, ...]) -> None:
        signatures[kernel].add(tuple(map(numba.typeof, arguments)))

    threading.Thread(target=exit_with_parent, daemon=True).start()
    signatures: defaultdict[Kernel, set[Any]] = defaultdict(set)
    with interpreted(note_types):
        for group in groups:
            use_kernels(group)
    waiting = list(reversed(signatures))  # the searches come last in a solve, and take longest
    for lock_mode in (fcntl.LOCK_NB, 0):
        for kernel in waiting.copy():
            lock_path = f"{kernel_cache.cache_folder()}/{kernel.name}.lock"
            with Path(lock_path).open("w") as lock, contextlib.suppress(BlockingIOError):
                fcntl.flock(lock, fcntl.LOCK_EX | lock_mode)
                for signature in signatures[kernel]:
                    kernel.compiled.compile(signature)
                waiting.remove(kernel)
                print(len(signatures), kernel.name, flush=True)
    for group in groups:
        kernel_cache.mark_compiled(group)
