"""An installation as its users see it: a config file, commands, and plain SQL."""

import json
import subprocess
import sys
from collections import defaultdict
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from http.client import HTTPConnection

import sqlalchemy as sa
import tomli_w
from prometheus_client.parser import text_string_to_metric_families

from scheduler.cycles.dispatcher import Dispatcher
from scheduler.cycles.lease import for_command
from scheduler.cycles.reading.forecasts import ForecastSource
from scheduler.files.config import load_settings
from scheduler.store.engine.database import Database
from tests.support import forking
from tests.support.commands import PATIENCE_SECONDS, PROGRAM, dispatchd, eventually
from tests.support.databases import engine_for
from tests.support.paths import ROOT

START = datetime(2026, 3, 1, tzinfo=UTC)
_LONG_AGO = datetime(2000, 1, 1, tzinfo=UTC)
# The time limit is too long to matter, yet within the lead time, as `check` wants it.
ONE_ROUND = {"max_rounds": 1, "time_limit_seconds": 120}
# For many cycles of which only validity is asked: the search ends at its first fair schedule.
ANY_FAIR_SCHEDULE = {"gap_target": 0.1}
DRIVEN = [sys.executable, "-m", "tests.support.driven"]
_FORKED_DAEMON = "import sys; from tests.support.driven import daemon; daemon(sys.argv[1])"


def hour(count):
    return START + timedelta(hours=count)


class Site:
    def __init__(self, folder, url, solver=ONE_ROUND):
        self.folder = folder
        self.url = url
        self.config = folder / "config.toml"
        self.settings = {
            "database": {"url": url},
            "http": {"port": 0},
            "solver": dict(solver),
        }
        self.configure()
        self._engine = engine_for(url)

    def __enter__(self):
        assert self.run("init").status == 0
        return self

    def __exit__(self, *_):
        self.disconnect()

    @contextmanager
    def connected(self):
        """For a database that has its tables. One connection stays open, as a feeder's would.

        That spares each query a login, and each command the making and removing of SQLite's log.
        """
        self._engine = engine_for(self.url, sa.QueuePool)
        try:
            yield self
        finally:
            self.disconnect()

    def disconnect(self):
        """From now on, no connection outlasts its query."""
        self._engine.dispose()
        self._engine = engine_for(self.url)

    def configure(self, **sections):
        for name, values in sections.items():
            self.settings.setdefault(name, {}).update(values)
        self.config.write_text(tomli_w.dumps(self.settings))

    def run(self, *arguments):
        return dispatchd(*arguments, "--config", self.config)

    def cycle(self, when):
        """Commit the interval that starts at a time, or so many hours after START."""
        moment = when if isinstance(when, datetime) else hour(when)
        return self.run("run", "--once", "--now", moment.isoformat())

    @contextmanager
    def dispatcher(self):
        """That of a one-off command."""
        settings = load_settings(self.config)
        with (
            Database(self.url) as database,
            for_command(database, settings, borrows=False) as lease,
        ):
            yield Dispatcher(database, settings, lease, ForecastSource(settings))

    def load(self, *units, **keys):
        path = self.folder / "fleet.toml"
        path.write_text(tomli_w.dumps({"units": list(units), **keys}))
        ran = self.run("fleet", "load", path)
        assert ran.status == 0, ran.err

    def sql(self, statement, **values):
        with self._engine.begin() as connection:
            result = connection.execute(sa.text(statement), values)
            return result.all() if result.returns_rows else None

    def column(self, statement, **values):
        return [row[0] for row in self.sql(statement, **values)]

    def time(self, moment):
        """A time as a writer would spell it for this database."""
        text = moment.astimezone(UTC).strftime("%Y-%m-%d %H:%M:%S")
        return text + "+00:00" if self.url.startswith("postgresql") else text

    def insert(self, table, *rows):
        fleet = self.settings.get("fleet", {}).get("name", "main")
        spelt = [
            {"fleet": fleet}
            | {k: self.time(v) if isinstance(v, datetime) else v for k, v in row.items()}
            for row in rows
        ]
        names = list(spelt[0])
        statement = f"INSERT INTO {table} ({', '.join(names)}) VALUES (:{', :'.join(names)})"
        with self._engine.begin() as connection:
            connection.execute(sa.text(statement), spelt)

    def forecast(self, *demand_mw, start=START, minutes=60, **columns):
        rows = [
            {"interval_start": start + timedelta(minutes=minutes * k), "demand_mw": mw, **columns}
            for k, mw in enumerate(demand_mw)
        ]
        self.insert("demand_forecast", *rows)

    def limit(self, unit, starts_at, ends_at=None, **limits):
        self.insert(
            "unit_availability",
            {"unit": unit, "starts_at": starts_at, "ends_at": ends_at, **limits},
        )

    def measure(self, unit, at, mw):
        self.insert("unit_telemetry", {"unit": unit, "measured_at": at, "output_mw": mw})

    def setpoints(self, view="committed_setpoint", where="1 = 1"):
        series = defaultdict(list)
        query = f"SELECT unit, setpoint_mw FROM {view} WHERE {where} ORDER BY interval_start"
        for name, mw in self.sql(query):
            series[name].append(mw)
        return dict(series)

    def last_run(self):
        return self.sql("SELECT * FROM dispatch_run WHERE kind <> 'day_ahead' ORDER BY id DESC")[0]

    def of_last_run(self, table, columns):
        query = f"SELECT {columns} FROM {table} WHERE run_id = :id ORDER BY interval_start"
        return [tuple(row) for row in self.sql(query, id=self.last_run().id)]

    def expire_lease(self):
        """As if its holder had been silent for the lease's length."""
        self.sql("UPDATE dispatch_fleet SET lease_expires_at = :at", at=self.time(_LONG_AGO))

    def set_clock(self, hours):
        (self.folder / "next").write_text(hour(hours).isoformat())
        (self.folder / "next").replace(self.folder / "now")

    @contextmanager
    def daemon(self, name="daemon", *, from_scratch=False, **options):
        """A real daemon. It follows `set_clock` if that was called, and else the true time.

        It is forked, with its children, unless it is `from_scratch` or has options for Popen.
        """
        log = self.folder / f"{name}.log"
        is_driven = (self.folder / "now").exists()
        command = [*DRIVEN, "daemon"] if is_driven else [PROGRAM, "run", "--config"]
        start = subprocess.Popen
        if is_driven and forking.is_serving() and not (from_scratch or options):
            start = forking.Forked
            command = ["-c", _FORKED_DAEMON]
        with log.open("w") as file:
            process = start([*command, self.config], stderr=file, cwd=ROOT, **options)
        try:
            yield Running(process, log)
        finally:
            process.kill()
            process.wait()


class Running:
    def __init__(self, process, log):
        self.process = process
        self.log = log

    def events(self, name):
        lines = self.log.read_text().split("\n")[:-1]
        return [entry for entry in map(json.loads, lines) if entry["event"] == name]

    def wait_for(self, name):
        return eventually(lambda: self.events(name))[0]

    @property
    def url(self):
        return self.wait_for("daemon_started")["url"]

    def metrics(self):
        return scrape(self.url)


def fetch(url, method="GET", data=None, **headers):
    """The status, text and headers of a page on this machine. No redirect is followed."""
    _, _, address, *path = url.split("/", 3)
    with closing(HTTPConnection(address, timeout=PATIENCE_SECONDS)) as connection:
        connection.request(method, "/" + "".join(path), data, headers)
        response = connection.getresponse()
        return response.status, response.read().decode(), response.headers


def get(url, data=None):
    return fetch(url, "GET" if data is None else "POST", data)[:2]


def scrape(url):
    """Samples as {"name": value} or {("name", label values...): value}."""
    return {
        (s.name, *(s.labels[k] for k in sorted(s.labels))) if s.labels else s.name: s.value
        for family in text_string_to_metric_families(get(f"{url}/metrics")[1])
        for s in family.samples
    }
