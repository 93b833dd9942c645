"""Outside programs that tests run."""

import os
import shutil
import socket
import subprocess

from tests.support.databases import missing


def program(name):
    return shutil.which(name) or missing(f"{name} is not installed")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def browse(url, folder, *actions):
    """Open a page in headless Chromium, and return what it prints."""
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-sync",
        "--disable-background-networking",
        "--disable-component-update",
        "--no-proxy-server",
        f"--user-data-dir={folder / 'chromium'}",
        "--window-size=1200,1500",
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
    ]
    command = [program("chromium"), *flags, *actions, url]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
