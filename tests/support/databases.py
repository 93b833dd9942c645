"""Scratch databases. The servers' URLs come from the environment."""

import os
import uuid
from contextlib import contextmanager

import pytest
import sqlalchemy as sa

DRIVERS = {"postgresql": "postgresql+psycopg", "mariadb": "mysql+pymysql", "sqlite": "sqlite"}


def without_tls(url):
    """PyMySQL loads the system's certificates for each connection, which takes it 30 ms."""
    url = sa.make_url(url)
    is_plain_mariadb = url.get_backend_name() == "mariadb" and not url.query
    return url.set(query={"ssl_disabled": "true"}) if is_plain_mariadb else url


def engine_for(url, poolclass=sa.NullPool, **options):
    url = without_tls(url)
    driver = DRIVERS[url.get_backend_name()]
    return sa.create_engine(url.set(drivername=driver), poolclass=poolclass, **options)


def missing(reason):
    """Skip for want of something that .ci/run provides. In CI, that is a failure."""
    if os.environ.get("DISPATCHD_TEST_REQUIRE_ALL"):
        pytest.fail(reason)
    pytest.skip(reason)


@contextmanager
def empty(kind, folder, server_url=None, options=""):
    if kind == "sqlite":
        yield f"sqlite:///{folder}/dispatchd.db"
        return
    variable = f"DISPATCHD_TEST_{kind.upper()}_URL"
    if not (server_url := server_url or os.environ.get(variable)):
        missing(f"{variable} is not set")
    server = sa.make_url(server_url).set(drivername=kind)
    name = f"dispatchd_test_{uuid.uuid4().hex[:12]}"
    engine = engine_for(server, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name} {options}")
    try:
        yield server.set(database=name).render_as_string(hide_password=False)
    finally:
        with engine.connect() as connection:
            force = " WITH (FORCE)" if kind == "postgresql" else ""
            connection.exec_driver_sql(f"DROP DATABASE {name}{force}")
