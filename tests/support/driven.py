"""Programs that tests start: a daemon on a clock that they set, and cycles that hang or die."""

import os
import random
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path

import solvers
from scheduler.cli.app import as_process, main
from scheduler.cycles import dispatcher
from scheduler.domain.calendar import times
from tests.support.speed import shared_between_commands


def daemon(config):
    """`dispatchd run`, taking the time from the file `now` beside the settings."""
    now = Path(config).with_name("now")
    times.system_clock = dispatcher.system_clock = lambda: datetime.fromisoformat(now.read_text())
    sys.argv = ["dispatchd", "run", "--config", config]
    main()


def hung(*arguments):
    """A command whose solver never returns, and holds a pool of threads as the real one does."""

    def solve(*_, **__):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(threading.Event().wait).result()

    solvers.solve, sys.argv = solve, ["dispatchd", *arguments]
    as_process()


@shared_between_commands()
def kills(config, count):
    """Commit hour after hour in a child process, and kill it at a random moment, so many times."""
    from tests.support.commands import dispatchd
    from tests.support.site import hour

    def cycle(k):
        return dispatchd("run", "--once", "--now", hour(k).isoformat(), "--config", config)

    cycle(0)
    began, done = time.monotonic(), 1
    cycle(1)
    seconds, rng = time.monotonic() - began, random.Random(0)
    for kill in range(int(count)):
        told, tell = os.pipe()
        if (child := os.fork()) == 0:
            while cycle(done := done + 1).status == 0:
                os.write(tell, b".")
            os._exit(1)
        os.close(tell)
        if kill % 5 == 0:  # some cycles get through, however slow the host has become
            done += len(os.read(told, 1))
        time.sleep(rng.uniform(0, 3 * seconds))
        os.kill(child, signal.SIGKILL)
        assert os.waitpid(child, 0)[1] == signal.SIGKILL, "a cycle failed after a kill"
        done += len(os.read(told, 1000))


if __name__ == "__main__":
    {"daemon": daemon, "hung": hung}[sys.argv[1]](*sys.argv[2:])
