"""Running `dispatchd`, in this process for speed or in a new one for real."""

import contextlib
import io
import json
import logging
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from scheduler.cli.app import main

PROGRAM = str(Path(sys.executable).with_name("dispatchd"))
PATIENCE_SECONDS = 240  # for what takes a second or two on an idle host


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def dispatchd(*arguments):
    out, err = io.StringIO(), io.StringIO()
    argv = sys.argv
    sys.argv = ["dispatchd", *map(str, arguments)]
    try:
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            main()
    except SystemExit as stop:
        return Ran(stop.code or 0, out.getvalue(), err.getvalue())
    finally:
        sys.argv = argv
        logging.getLogger().handlers.clear()
    raise AssertionError("main() returned without an exit status")


def in_new_process(*arguments, **options):
    done = subprocess.run(
        [PROGRAM, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
        **options,
    )
    return Ran(done.returncode, done.stdout, done.stderr)


def eventually(probe, seconds=PATIENCE_SECONDS):
    """Wait until `probe()` is true, and return what it gave."""
    deadline = time.monotonic() + seconds
    while not (value := probe()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value
