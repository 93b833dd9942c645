"""A PostgreSQL server of the tests' own, with TLS, whose processes and roles they may upset."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.support.databases import missing
from tests.support.programs import free_port, program


def _tool(name):
    of_debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    return of_debian[-1] if of_debian else shutil.which(name) or missing(f"{name} is not installed")


@contextmanager
def scratch_postgresql():
    user, port = "nobody" if os.geteuid() == 0 else None, free_port()  # it will not run as root
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def run(tool, arguments):
            command = [tool, *arguments.split()]
            subprocess.run(command, cwd=folder, user=user, check=True, capture_output=True)

        run(_tool("initdb"), "--auth trust --username tests --no-locale -E UTF8 --no-sync data")
        run(
            program("openssl"),
            "req -x509 -nodes -subj /CN=localhost -keyout data/server.key -out data/server.crt",
        )
        with Path(folder, "data/postgresql.conf").open("a") as settings:
            settings.write(f"port = {port}\nssl = on\nfsync = off\nunix_socket_directories = ''\n")
        run(_tool("pg_ctl"), "start --wait --pgdata data --log log")
        try:
            yield f"postgresql://tests@127.0.0.1:{port}/postgres"
        finally:
            run(_tool("pg_ctl"), "stop --mode immediate --pgdata data")
