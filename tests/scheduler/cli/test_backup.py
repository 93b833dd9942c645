"""Backing up and restoring as the manual says, beside a daemon that goes on committing."""

import os
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa

from tests.support import databases
from tests.support.commands import dispatchd, eventually
from tests.support.fleets import unit
from tests.support.programs import free_port, program
from tests.support.site import Site, hour

pytestmark = pytest.mark.usefixtures("quick_commands")

COMMITTED = "SELECT interval_start, unit, setpoint_mw FROM committed_setpoint ORDER BY 1, 2"


def client(name, url, *arguments, **options):
    """One of the server's own programs. The database's name comes last."""
    is_postgresql = url.get_backend_name() == "postgresql"
    user, secret = ("--username", "PGPASSWORD") if is_postgresql else ("--user", "MYSQL_PWD")
    given = {"--host": url.host, "--port": url.port, user: url.username}
    flags = [f"{flag}={value}" for flag, value in given.items() if value]
    environment = os.environ | {secret: url.password or ""}
    subprocess.run([program(name), *flags, *arguments], check=True, env=environment, **options)


def back_up(site, file):
    ran, url = site.run("backup", file, "--force"), sa.make_url(site.url)
    if url.get_backend_name() == "sqlite":
        assert ran.status == 0, ran.err
        return
    assert ran.status == 2
    name, *arguments = ran.err.split("`")[1].split()
    filled = [own.replace("FILE", str(file)).replace("DATABASE", url.database) for own in arguments]
    client(name, url, *filled)


def restore(file, url):
    if url.get_backend_name() == "sqlite":
        file.replace(url.database)
    elif url.get_backend_name() == "postgresql":
        client("pg_restore", url, "--single-transaction", f"--dbname={url.database}", file)
    else:
        with file.open("rb") as dump:
            client("mariadb", url, url.database, stdin=dump)


def test_each_command_that_reads_beside_a_daemon_and_dispatch_from_a_backup(
    any_site, tmp_path, forks
):
    site, file = any_site, tmp_path / "copy"
    site.configure(http={"port": free_port()}, day_ahead={"enabled": False})
    site.configure(schedule={"horizon_hours": 3}, lease={"seconds": 600})
    site.load(unit("köl", 0, 100, ramp=20), unit("gas", 0, 100, 30))
    site.forecast(*[80.1, 130.7] * 12)
    site.limit("gas", hour(0), max_mw=90)
    site.set_clock(0)
    with site.daemon() as daemon:
        for k in (1, 2):
            eventually(lambda k=k: len(site.sql(COMMITTED)) == 2 * k)
            so_far = site.sql(COMMITTED)
            site.set_clock(k)
            back_up(site, file)
        eventually(lambda: len(site.sql(COMMITTED)) == 6)
        flags = "--json", "--now", hour(2.5).isoformat()
        assert site.run("status", *flags).json["daemon"].startswith(f"daemon {daemon.process.pid}")
        assert {own["status"] for own in site.run("check", *flags).json["checks"]} == {"ok"}
        past = site.run("history", "--from", "2026-03-01", *flags).json
        assert (past["committed_intervals"], past["missed_intervals"]) == (3, 0)
        runs = site.sql("SELECT * FROM dispatch_run WHERE committed_intervals > 0")
        assert site.run("explain", "gas", *flags).json["run_id"] == runs[-1].id
        out = site.run("what-if", "--outage", "köl", *flags).json
        assert out["after"]["shortfall_mwh"] == pytest.approx(2 * (130.7 - 90))
        case = site.run("export", "--run", runs[-1].id, "--format", "case").out
        assert "demand_mw = [80.1, 130.7, 80.1]" in case
        assert site.sql("SELECT * FROM dispatch_run WHERE committed_intervals > 0") == runs
        assert len(daemon.events("lease_taken")) == 1
        assert not daemon.events("database_error")
        (folder := tmp_path / "restored").mkdir()
        with databases.empty(sa.make_url(site.url).get_backend_name(), folder) as url:
            restore(file, sa.make_url(url))
            with Site(folder, url) as restored:
                if url.startswith("sqlite"):
                    assert restored.column("SELECT lease_holder FROM dispatch_fleet") == [None]
                assert restored.sql(COMMITTED)[:4] == so_far
                restored.expire_lease()  # a server's dump has the live daemon's
                assert restored.cycle(3).status == 0
                assert restored.last_run().ramp_source in ("commitment", "held")


def test_a_backup_holds_what_only_the_log_has_and_waits_for_no_writer(site, tmp_path):
    site.disconnect()
    live = tmp_path / "dispatchd.db"
    live.chmod(0o640)
    with closing(sqlite3.connect(live, isolation_level=None)) as writer:
        writer.execute("INSERT INTO dispatch_fleet (fleet) VALUES ('kept')")
        writer.execute("BEGIN IMMEDIATE")
        writer.execute("INSERT INTO dispatch_fleet (fleet) VALUES ('unfinished')")
        ran = site.run("backup", "copy.db", "--json")
    assert ran.json["bytes"] == Path("copy.db").stat().st_size
    assert Path("copy.db").stat().st_mode & 0o777 == 0o640
    with closing(sqlite3.connect("copy.db")) as copy:
        assert copy.execute("SELECT fleet FROM dispatch_fleet").fetchall() == [("kept",)]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["config.toml", "copy.db", live.name]


def test_a_backup_goes_where_a_link_points(site):
    Path("latest.db").symlink_to("disk/copy.db")
    assert site.run("backup", "latest.db").status == 2  # the disk is not there
    Path("disk").mkdir()
    assert [site.run("backup", "latest.db").status for _ in range(2)] == [0, 2]
    assert (Path("latest.db").is_symlink(), Path("disk/copy.db").is_file()) == (True, True)


def test_a_backup_destroys_nothing(site, tmp_path):
    site.disconnect()
    Path("old.db").write_text("precious")
    Path("other.db-wal").touch()
    Path("link.db").symlink_to("dispatchd.db")
    for arguments, said in (
        (["dispatchd.db", "--force"], "the database itself"),
        (["dispatchd.db-wal", "--force"], "the database itself"),
        (["link.db", "--force"], "the database itself"),
        (["old.db"], "give --force"),
        (["other.db"], "other.db-wal exists"),
        ([tmp_path, "--force"], "is not a file"),
        (["absent/copy.db"], "No such file"),
    ):
        ran = site.run("backup", *arguments)
        assert (ran.status, said in ran.err) == (2, True), ran.err
    site.load(unit("A", 0, 9))
    site.forecast(*range(500))
    (page,) = site.column("SELECT rootpage FROM sqlite_master WHERE name = 'ix_demand_forecast'")
    (size,) = site.column("PRAGMA page_size")
    with Path("dispatchd.db").open("r+b") as damaged:
        damaged.seek((page - 1) * size)
        damaged.write(bytes(size))
    assert site.run("backup", "old.db", "--force").status == 1
    assert (Path("old.db").read_text(), list(tmp_path.glob(".*"))) == ("precious", [])
    Path("dispatchd.db").unlink()
    assert (dispatchd("backup", "new.db").status, Path("dispatchd.db").exists()) == (2, False)
