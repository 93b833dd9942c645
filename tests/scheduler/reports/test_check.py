import socket
import sqlite3
import threading
import uuid
from contextlib import ExitStack, closing
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import sqlalchemy as sa

from tests.support.commands import dispatchd
from tests.support.fleets import unit
from tests.support.programs import free_port
from tests.support.site import hour

pytestmark = pytest.mark.usefixtures("quick_commands")

BATTERY = {"name": "battery", "max_charge_mw": 5, "max_discharge_mw": 5, "max_mwh": 5}


def checked(site, hours=0):
    """The exit status, and what is said of each thing that is not in order."""
    ran = site.run("check", "--json", "--now", hour(hours).isoformat())
    assert ran.json["ok"] == (ran.status == 0)
    found = {}
    for own in ran.json["checks"]:
        if own["status"] in ("warning", "fault"):
            found[own["name"]] = f"{found.get(own['name'], '')}{own['status']}: {own['message']} "
    return ran.status, found


def contents(site):
    tables = ("dispatch_fleet", "dispatch_run", "dispatch_commitment", "operator_action")
    return [site.sql(f"SELECT * FROM {table}") for table in tables]


def test_check_follows_an_installation_from_empty_to_badly_fed(any_site):
    site = any_site
    site.configure(schedule={"horizon_hours": 3})
    status, found = checked(site)
    assert (status, list(found)) == (2, ["fleet"])
    units = unit("coal", 0, 100, fuel_price="coal"), unit("wind", 0, 50, 0)
    site.load(*units, storage=[BATTERY | {"initial_mwh": 1}], prices={"coal": 1})
    site.limit("wind", hour(0), hour(3), max_mw=20)
    status, found = checked(site)
    assert (status, list(found)) == (2, ["forecast"])
    site.forecast(50, 50, 50)
    assert checked(site) == (0, {})

    site.cycle(0)
    site.limit("cole", hour(0), max_mw=0)
    site.measure("coal", hour(-3), 50)
    site.insert("price_forecast", {"name": "coal", "interval_start": hour(-48), "price": 2})
    site.insert("inflow_forecast", {"unit": "battery", "interval_start": hour(1), "inflow_mw": -1})
    site.insert("bus_demand_forecast", {"bus": "city", "interval_start": hour(1), "demand_mw": 1})
    before = contents(site)
    status, found = checked(site, 0.5)
    assert (status, contents(site)) == (0, before)
    for name, said in (
        ("forecast", "ends at 2026-03-01 03:00 UTC"),
        ("availability", "'cole'"),
        ("telemetry", "the newest is of 2026-02-28 21:00 UTC"),
        ("prices", "no row for 'coal' since 2026-02-27"),
        ("inflow", "is unusable"),
        ("bus_demand", "'city'"),
    ):
        assert said in found[name]
    status, found = checked(site, 9)
    assert (status, "kept to the last commitment" in found["forecast"]) == (0, True)
    assert "no forecast for 'wind'" in found["availability"]

    site.configure(forecast={"query": "SELECT t, mw FROM absent WHERE t BETWEEN :start AND :end"})
    status, found = checked(site, 0.5)
    assert (status, found["forecast"].startswith("fault: forecast.query failed")) == (2, True)
    site.configure(forecast={"url": "oracle://me:hunter2@host/x"})
    assert checked(site) == (
        2,
        {"forecast": "fault: forecast.url must start with sqlite, postgresql or mariadb "},
    )


def test_a_database_that_takes_no_writes_is_a_fault(any_site):
    url = sa.make_url(any_site.url)
    with ExitStack() as stack:
        if url.get_backend_name() == "sqlite":
            stuck = stack.enter_context(closing(sqlite3.connect(url.database)))
            stuck.execute("BEGIN IMMEDIATE")
        elif url.get_backend_name() == "postgresql":
            url = url.set(query={"options": "-c default_transaction_read_only=on"})
        else:
            url = url.set(query={"init_command": "SET SESSION TRANSACTION READ ONLY"})
        spelt = url.render_as_string(hide_password=False)
        any_site.configure(database={"url": spelt, "timeout_seconds": 2})
        status, found = checked(any_site)
    assert (status, "takes no writes" in found["database"]) == (2, True), found


def test_a_port_that_a_stranger_holds_is_a_fault(site):
    site.load(unit("A", 0, 9))
    site.forecast(*[5] * 24)
    with socket.create_server(("127.0.0.1", 0)) as stranger:
        site.configure(http={"port": stranger.getsockname()[1]})
        status, found = checked(site)
    assert (status, list(found)) == (2, ["http"])
    assert checked(site) == (0, {})
    with site.dispatcher(), HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as stranger:
        site.configure(http={"port": stranger.server_port})  # while the lease is held
        threading.Thread(target=stranger.handle_request, daemon=True).start()
        status, found = checked(site)
    assert (status, "does not answer as dispatchd" in found["http"]) == (2, True)


def test_each_right_that_a_daemon_lacks_is_a_fault(own_server_site):
    site, role = own_server_site, f"weak_{uuid.uuid4().hex}"
    site.load(unit("A", 0, 9))
    site.forecast(*[5] * 24)
    site.sql(f"CREATE ROLE {role}")
    url = sa.make_url(site.url).update_query_dict({"options": f"-c role={role}"})
    site.configure(database={"url": url.render_as_string(hide_password=False)})
    for grant, lacking in (
        ("SELECT, INSERT, UPDATE ON ALL TABLES", "sequence public.dispatch_run_id_seq"),
        ("USAGE ON ALL SEQUENCES", "table dispatch_q_table"),
    ):
        site.sql(f"GRANT {grant} IN SCHEMA public TO {role}")
        status, found = checked(site)
        assert (status, f"permission denied for {lacking}" in found["database"]) == (2, True)
    site.sql(f"GRANT DELETE ON ALL TABLES IN SCHEMA public TO {role}")
    assert (checked(site), site.cycle(0).status) == ((0, {}), 0)


def test_times_are_in_the_fleets_zone_and_a_damaged_fleet_is_a_fault(site):
    site.configure(fleet={"timezone": "Europe/Amsterdam"})
    site.load(unit("A", 0, 9))
    assert "no forecast for 2026-03-01 01:00 CET" in checked(site)[1]["forecast"]
    site.insert("dispatch_fleet_version", {"version": 2, "definition": "{", "loaded_at": hour(0)})
    status, found = checked(site)
    assert (status, "cannot be read" in found["fleet"]) == (2, True)
    for command in ("status", "limits", "history", "fleet show", "run --once", "outage A"):
        ran = site.run(*command.split())
        assert (command, ran.status, "cannot be read" in ran.err) == (command, 2, True)
    site.load(unit("A", 0, 9))
    assert "fleet" not in checked(site)[1]


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ("", "database"),
        ("[database]\nurl = 'sqlite:///empty.db'", "database"),
        ("[database]\nurl = 'postgresql://me:hunter2@127.0.0.1:{port}/x'", "database"),
        ("[database]\nurl = 'mariadb://me:hunter2@127.0.0.1:{port}/x'", "database"),
        ("[database]\nurl = 'hunter2'", "database"),
        ("[database]\nurl = 'hunter2", "settings"),
        ("[http]\ntokn = 'hunter2'", "settings"),
    ],
)
def test_what_cannot_be_read_or_reached_is_a_fault_and_leaves_no_trace(tmp_path, settings, name):
    (tmp_path / "config.toml").write_text(settings.format(port=free_port()))
    (tmp_path / "empty.db").touch()
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    text, told = dispatchd("check"), dispatchd("check", "--json")
    assert (text.status, told.status) == (2, 2)
    assert [own["name"] for own in told.json["checks"] if own["status"] == "fault"] == [name]
    assert "hunter2" not in text.out + text.err + told.out + told.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
