"""Whatever becomes of the pages, dispatch, health and metrics go on."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor, as_completed

import pytest

from scheduler.files.config import load_settings
from scheduler.store.engine.database import Database, DatabaseError
from scheduler.web.server import page_process
from tests.support.commands import eventually
from tests.support.fleets import unit
from tests.support.processes import is_gone, stop
from tests.support.relay import Relay
from tests.support.site import fetch, get, hour
from tests.support.standby import standby


def stock(site):
    site.configure(day_ahead={"enabled": False})
    site.load(unit("old faithful", 0, 500))
    site.forecast(100, 110, 120)
    site.cycle(0)


def test_requests_pile_up_behind_a_stopped_process_and_hold_up_nothing_else(site):
    stock(site)
    site.set_clock(0.5)
    with ThreadPoolExecutor(50) as pool, site.daemon(from_scratch=True) as daemon:
        url = daemon.url
        assert get(url)[0] == 200
        pid = daemon.wait_for("pages_started")["pid"]
        assert os.getpriority(os.PRIO_PROCESS, pid) > os.getpriority(os.PRIO_PROCESS, 0)
        stop(pid)
        asked = [pool.submit(fetch, f"{url}/api/v1/runs") for _ in range(50)]
        status, text, headers = next(as_completed(asked)).result()
        assert (status, "too many" in text, headers["Retry-After"]) == (503, True, "2")
        site.set_clock(0.95)
        eventually(lambda: daemon.metrics()["dispatchd_demand_megawatts"] == 110)
        assert get(f"{url}/healthz") == get(f"{url}/readyz") == (200, "ok\n")

        os.kill(pid, signal.SIGKILL)
        assert {own.result()[0] for own in asked} == {200, 503}
        assert "status -9" in daemon.wait_for("pages_failed")["error"]

        pid = daemon.events("pages_started")[-1]["pid"]
        stop(pid)
        daemon.process.kill()
        eventually(lambda: is_gone(pid))


def test_a_hung_process_is_replaced(site, monkeypatch, forks):
    site.configure(database={"timeout_seconds": 1})
    started = []
    monkeypatch.setattr(page_process.log, "info", lambda _, pid: started.append(pid), False)
    with standby(site, 0) as url:
        assert get(url)[0] == 200
        with monkeypatch.context() as patch:
            patch.setattr(page_process, "_HUNG_SECONDS", 0)
            stop(started[0])
            assert get(url) == (503, "the pages are being restarted\n")
        assert get(url)[0] == 200
    assert [is_gone(pid) for pid in started] == [True, True]


@pytest.mark.parametrize("database_url", ["postgresql", "mariadb"], indirect=True)
def test_without_its_database_the_page_shows_the_last_schedule(any_site, forks):
    stock(any_site)
    any_site.set_clock(0.5)
    with Relay(any_site.url) as relay:
        any_site.configure(database={"url": relay.url})
        with any_site.daemon() as daemon:
            assert get(f"{daemon.url}/api/v1/runs")[0] == 200
            relay.cut()
            eventually(lambda: "does not answer" in get(f"{daemon.url}/readyz")[1])
            status, page = get(daemon.url)
            assert (status, "does not answer" in page, "old faithful" in page) == (200, True, True)
            assert get(f"{daemon.url}/api/v1/runs")[0] == 503
            relay.is_down = False
            eventually(lambda: get(f"{daemon.url}/api/v1/runs")[0] == 200)


def test_a_reader_cannot_write_blocks_no_writer_and_sees_one_moment(any_site):
    stock(any_site)
    count = "SELECT count(*) FROM dispatch_run"
    with Database.for_reading(load_settings().database) as database:
        with database.reading() as connection:
            before = connection.exec_driver_sql(count).scalar()
            assert any_site.run("run", "--once", "--now", hour(1).isoformat()).status == 0
            assert connection.exec_driver_sql(count).scalar() == before
        with (
            pytest.raises(DatabaseError, match=r"(?i)read.?only"),
            database.reading() as connection,
        ):
            connection.exec_driver_sql("DELETE FROM demand_forecast")
