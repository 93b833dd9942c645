"""Starting Python programs by forking a server that has done their imports and loaded the kernels.

A daemon, its worker and its page process each take seconds to start, and most tests are about what
they do next. They are still processes of their own, to be signalled and killed.
"""

import fcntl
import functools
import gc
import importlib
import json
import os
import pkgutil
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support.paths import ROOT

_ADDRESS = "DISPATCHD_TEST_FORK_SERVER"
_STARTERS = "scheduler.daemon.worker", "scheduler.web.server.page_process"
_BACKENDS = "scheduler.store.engine.backends."  # which may lack their drivers


class Forked:
    """What is used of `subprocess.Popen`, for a command that ends in `-c CODE ARGUMENT...`."""

    def __init__(self, command, *, stdin=subprocess.DEVNULL, stderr=None, cwd=None, pass_fds=()):
        code, *arguments = map(str, command[command.index("-c") + 1 :])
        self.returncode = None
        self._lock = threading.Lock()
        reader, self._writer = os.pipe()
        if stdin != subprocess.PIPE:
            self._close_stdin()
        given = {0: reader, 1: 1, 2: stderr.fileno() if stderr else 2} | {n: n for n in pass_fds}
        order = [code, arguments, dict(os.environ), str(cwd or Path.cwd()), list(given)]
        self._line = socket.socket(socket.AF_UNIX)
        self._line.connect(os.environ[_ADDRESS])
        socket.send_fds(self._line, [b"."], list(given.values()))
        self._line.sendall(json.dumps(order).encode() + b"\n")
        os.close(reader)
        self.pid = self._receive()

    def _receive(self):
        return int.from_bytes(self._line.recv(4, socket.MSG_WAITALL), signed=True)

    def _close_stdin(self):
        if self._writer is not None:
            os.close(self._writer)
            self._writer = None

    def _ends_within(self, seconds):
        with self._lock:
            if self.returncode is None and select.select([self._line], [], [], seconds)[0]:
                self.returncode = self._receive()
                self._line.close()
                self._close_stdin()
            return self.returncode is not None

    def poll(self):
        self._ends_within(0)
        return self.returncode

    def wait(self, timeout=None):
        if not self._ends_within(timeout):
            raise subprocess.TimeoutExpired(str(self.pid), timeout)
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.wait()


def in_forked_process(*arguments):
    """Start `dispatchd` in a process that remembers no earlier command."""
    return Forked(["-c", "from scheduler.cli.app import as_process; as_process()", *arguments])


def is_serving():
    return _ADDRESS in os.environ


@contextmanager
def through(address):
    """Within it, `Site.daemon` forks from that server, as do the children of any daemon."""
    stand_in = SimpleNamespace(Popen=Forked, PIPE=subprocess.PIPE, DEVNULL=subprocess.DEVNULL)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(_ADDRESS, address)
        for module in _STARTERS:
            patch.setattr(f"{module}.subprocess", stand_in)
        yield


@contextmanager
def server():
    """Its address. It loads when it is first asked, and ends when its standard input does."""
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
        listener.bind(f"{folder}/socket")
        listener.listen()
        command = [sys.executable, "-m", __name__, str(listener.fileno())]
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, cwd=ROOT, pass_fds=[listener.fileno()]
        ):
            listener.close()
            yield f"{folder}/socket"


@functools.cache
def _load():
    import highspy

    import scheduler
    from tests.support.solving import load_kernels

    for module in pkgutil.walk_packages(scheduler.__path__, "scheduler."):
        with suppress(ImportError if module.name.startswith(_BACKENDS) else ()):
            importlib.import_module(module.name)
    load_kernels()
    highspy.Highs.resetGlobalScheduler(True)  # no thread survives a fork
    gc.freeze()


def _serve(listener):
    """Only a forked program returns from this, with its descriptors and order."""
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        _load()
        with listener.accept()[0] as line:
            if os.fork() == 0:
                listener.close()
                return _keep(line)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                continue
    sys.exit()


def _keep(line):
    """Fork the program and stay as its parent, to tell its id and then how it ended."""
    descriptors = socket.recv_fds(line, 1, 16)[1]
    with line.makefile() as file:
        order = json.loads(file.readline())
    if (pid := os.fork()) == 0:
        return descriptors, *order
    for descriptor in descriptors:
        os.close(descriptor)
    with suppress(OSError):
        line.sendall(pid.to_bytes(4))
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        line.sendall(status.to_bytes(4, signed=True))
    os._exit(0)


def _run(descriptors, code, arguments, environment, folder, numbers):
    """`numbers` are those that the program knows its descriptors by."""
    first_free = max(*descriptors, *numbers) + 1
    moved = [fcntl.fcntl(descriptor, fcntl.F_DUPFD, first_free) for descriptor in descriptors]
    for descriptor in descriptors:
        os.close(descriptor)
    for descriptor, number in zip(moved, numbers, strict=True):
        os.dup2(descriptor, number)
        os.close(descriptor)
    os.environ.clear()
    os.environ.update(environment)
    time.tzset()
    os.chdir(folder)
    sys.argv = ["-c", *arguments]
    with through(environment[_ADDRESS]):
        exec(code, {"__name__": "__main__"})


if __name__ == "__main__":
    _run(*_serve(socket.socket(fileno=int(sys.argv[1]))))
