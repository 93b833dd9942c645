"""On MariaDB, an upgrade holds up only another of the same database."""

import sqlalchemy as sa

from scheduler.store.engine.database import Database
from scheduler.store.schema import versions
from tests.support import databases


def test_the_lock_is_for_one_database_however_long_its_name(tmp_path):
    with databases.empty("mariadb", tmp_path) as url, Database(url) as first:
        name = sa.make_url(url).database.ljust(64, "x")
        longest = sa.make_url(url).set(database=name).render_as_string(hide_password=False)
        with first.writing() as holder, versions._upgrade_lock(holder):
            holder.exec_driver_sql(f"CREATE DATABASE {name}")
            try:
                with Database(url) as same, same.reading() as connection:
                    assert not is_free(connection)
                with Database(longest) as other, other.writing() as connection:
                    assert is_free(connection)
                    with versions._upgrade_lock(connection):
                        assert not is_free(connection)
                    assert is_free(connection)
                    assert len(versions._lock_name(connection)) <= 64
            finally:
                holder.exec_driver_sql(f"DROP DATABASE {name}")


def is_free(connection):
    return connection.scalar(sa.select(sa.func.is_free_lock(versions._lock_name(connection))))
