import fcntl
import gc
import os
from contextlib import closing

import pytest
from hypothesis import settings

from tests.support import databases, forking, solving, speed
from tests.support.reuse import Initialised
from tests.support.servers import scratch_postgresql
from tests.support.site import Site

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _isolated(tmp_path, monkeypatch):
    """No test sees the developer's config.toml or settings."""
    monkeypatch.chdir(tmp_path)
    for name in list(os.environ):
        if name.startswith("DISPATCHD_") and "__" in name:
            monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def kernels(tmp_path_factory):
    """For a test that solves: every kernel is loaded before any clock starts."""
    folder = tmp_path_factory.getbasetemp()
    of_all_workers = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder
    with (of_all_workers / "kernels.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # one worker compiles, on both cores, for all of them
        solving.load_kernels()
    gc.freeze()  # the collector need not search all that again and again
    thresholds = gc.get_threshold()
    gc.set_threshold(50_000)
    yield
    gc.set_threshold(*thresholds)
    gc.unfreeze()


@pytest.fixture
def quick_commands():
    """For a test that runs commands in this process."""
    with speed.shared_between_commands():
        yield


@pytest.fixture(scope="session")
def _fork_server(kernels):
    with forking.server() as address:
        yield address


@pytest.fixture
def forks(_fork_server):
    """For a test with a daemon, or `in_forked_process`: they start with everything loaded."""
    with forking.through(_fork_server):
        yield


@pytest.fixture(scope="session")
def _initialised():
    with closing(Initialised()) as initialised:
        yield initialised.database


@pytest.fixture(params=["sqlite", "postgresql", "mariadb"])
def database_url(request, tmp_path, _initialised):
    """An empty database of each kind; for `any_site`, one that has its tables."""
    make = _initialised if "any_site" in request.fixturenames else databases.empty
    with make(request.param, tmp_path) as url:
        yield url


@pytest.fixture(scope="session")
def _own_postgresql():
    with scratch_postgresql() as url:
        yield url


@pytest.fixture
def own_server_site(tmp_path, _own_postgresql, kernels, quick_commands):
    """An initialised installation on a PostgreSQL server that nobody else uses."""
    with (
        databases.empty("postgresql", tmp_path, _own_postgresql) as url,
        Site(tmp_path, url) as site,
    ):
        yield site


@pytest.fixture
def site(tmp_path, _initialised, kernels, quick_commands):
    """An initialised installation on SQLite."""
    with _initialised("sqlite", tmp_path) as url, Site(tmp_path, url).connected() as site:
        yield site


@pytest.fixture
def any_site(tmp_path, database_url, kernels, quick_commands):
    """The same, on each kind of database."""
    with Site(tmp_path, database_url).connected() as site:
        yield site
