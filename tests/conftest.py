import os
from contextlib import closing

import pytest
from hypothesis import settings

from tests.support import databases, forking, speed
from tests.support.reuse import Initialised
from tests.support.servers import scratch_postgresql
from tests.support.site import Site

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _warm():
    speed.load_kernels()
    speed.share_between_commands()
    forking.fork_children()
    with forking.server():
        yield


@pytest.fixture(autouse=True)
def _isolated(tmp_path, monkeypatch):
    """No test sees the developer's config.toml or settings."""
    monkeypatch.chdir(tmp_path)
    for name in list(os.environ):
        if name.startswith("DISPATCHD_") and "__" in name:
            monkeypatch.delenv(name)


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
def own_server_site(tmp_path, _own_postgresql):
    """An initialised installation on a PostgreSQL server that nobody else uses."""
    with (
        databases.empty("postgresql", tmp_path, _own_postgresql) as url,
        Site(tmp_path, url) as site,
    ):
        yield site


@pytest.fixture
def site(tmp_path, _initialised):
    """An initialised installation on SQLite."""
    with _initialised("sqlite", tmp_path) as url, Site(tmp_path, url) as site:
        yield site


@pytest.fixture
def any_site(tmp_path, database_url):
    """The same, on each kind of database."""
    with Site(tmp_path, database_url) as site:
        yield site
