"""Outside programs that tests run."""

import shutil
import socket

from tests.support.databases import missing


def program(name):
    return shutil.which(name) or missing(f"{name} is not installed")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]
