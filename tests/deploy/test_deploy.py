import json
import os
import pwd
import re
import subprocess
import urllib.parse
from contextlib import suppress

import pytest
import sqlalchemy as sa

from scheduler.store.engine.database import Database
from tests.support.commands import PROGRAM, eventually
from tests.support.fleets import unit
from tests.support.paths import ROOT
from tests.support.programs import free_port, program
from tests.support.site import Site, get, hour, scrape
from tests.support.small_systems import BATTERY, TIE, triangle
from tests.support.standby import standby

DEPLOY = ROOT / "deploy"


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    return done.returncode, (done.stdout + done.stderr).strip()


def test_each_alert_fires_and_stays_quiet():
    folder = DEPLOY / "prometheus"
    status, said = run(program("promtool"), "test", "rules", "alerts_test.yml", cwd=folder)
    assert status == 0, said
    tests, manual = (
        (folder / "alerts_test.yml").read_text(),
        (ROOT / "docs/monitoring.md").read_text(),
    )
    for name in re.findall(r"alert: (\w+)", (folder / "alerts.yml").read_text()):
        assert (
            f"{{alertname: {name}," in tests,
            f"- alertname: {name}" in tests,
            name in manual,
        ) == (True,) * 3


def test_prometheus_scrapes_a_daemon_and_every_dashboard_query_has_data(site, forks):
    case = triangle()
    members = {"storage": [BATTERY | {"bus": "city"}], "ties": [TIE | {"bus": "city"}]}
    site.load(*case["units"], network=case["network"], prices={"spot": 99}, **members)
    site.forecast(150, 150, 150)
    site.set_clock(0.5)
    dashboard = json.loads((DEPLOY / "grafana/dashboards/dispatchd.json").read_text())
    queries = [
        t["expr"].replace("$fleet", "main") for p in dashboard["panels"] for t in p["targets"]
    ]
    address = f"127.0.0.1:{free_port()}"

    def answers(query):
        with suppress(OSError, ValueError):
            reply = get(f"http://{address}/api/v1/query?{urllib.parse.urlencode({'query': query})}")
            return json.loads(reply[1])["data"]["result"]

    with site.daemon() as daemon:
        daemon.wait_for("run_published")
        exposed = get(f"{daemon.url}/metrics")[1]
        assert run(program("promtool"), "check", "metrics", input=exposed) == (0, "")
        config = (DEPLOY / "prometheus/prometheus.yml").read_text().replace("15s", "1s")
        config = config.replace("alerts.yml", str(DEPLOY / "prometheus/alerts.yml"))
        config = re.sub(
            r"targets: .*", f'targets: ["{daemon.url.removeprefix("http://")}"]', config
        )
        (site.folder / "prometheus.yml").write_text(config)
        flags = [
            f"--web.listen-address={address}",
            "--config.file=prometheus.yml",
            "--log.level=error",
        ]
        with subprocess.Popen([program("prometheus"), *flags], cwd=site.folder) as server:
            try:
                eventually(lambda: answers("count_over_time(dispatchd_build_info[1m]) > 2"))
                assert [query for query in queries if not answers(query)] == []
            finally:
                server.kill()
    manual = (ROOT / "docs/monitoring.md").read_text()
    names = re.findall(r"# TYPE dispatchd_(\w+)", exposed)
    assert [
        n
        for n in names
        if f"`{n}" not in manual.replace("`dispatchd_", "`") and not n.endswith("_created")
    ] == []


def test_systemd_accepts_the_unit(tmp_path):
    text = (DEPLOY / "dispatchd.service").read_text()
    (tmp_path / "dispatchd.service").write_text(
        text.replace("/opt/dispatchd/bin/dispatchd", PROGRAM)
    )
    assert run(program("systemd-analyze"), "verify", tmp_path / "dispatchd.service") == (0, "")


def test_the_unit_outlives_its_worker_and_has_a_home_that_it_can_enter():
    lines = (DEPLOY / "dispatchd.service").read_text().splitlines()
    assert {"OOMPolicy=continue", "Environment=HOME=/var/lib/dispatchd"} <= set(lines)


def test_a_home_that_cannot_be_entered_does_not_cost_tls(own_server_site, tmp_path, monkeypatch):
    (home := tmp_path / "home").symlink_to(home)  # a loop, which is closed even to root
    monkeypatch.setenv("HOME", str(home))
    query = "SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()"
    with Database(own_server_site.url) as database, database.reading() as connection:
        assert connection.exec_driver_sql(query).scalar() is True


def test_the_grants_in_the_manual_let_another_system_write_and_read(own_server_site, tmp_path):
    own_server_site.sql("CREATE ROLE feeder LOGIN")
    for grant in re.findall(r"^GRANT .*;$", (ROOT / "docs/deploying.md").read_text(), re.MULTILINE):
        own_server_site.sql(grant)
    feeder = Site(tmp_path, str(sa.make_url(own_server_site.url).set(username="feeder")))
    feeder.forecast(100)
    feeder.limit("A", hour(0), max_mw=0)
    feeder.measure("A", hour(0), 0)
    assert feeder.setpoints("current_schedule") == {}


@pytest.mark.skipif(os.geteuid() != 0, reason="runuser needs root")
def test_the_admin_script_uses_the_environment_file(tmp_path):
    script = (DEPLOY / "dispatchd-admin").read_text()
    for theirs, ours in {
        "/opt/dispatchd/bin/dispatchd": PROGRAM,
        "/etc/dispatchd": tmp_path,
        "/var/lib/dispatchd": tmp_path,
        "/var/cache": tmp_path,
        "-u dispatchd": f"-u {pwd.getpwuid(0).pw_name}",
    }.items():
        script = script.replace(theirs, str(ours))
    (tmp_path / "environment").write_text(
        f'# ours\nDISPATCHD_HTTP__PORT="80"\n\nDISPATCHD_DATABASE__URL=sqlite:///{tmp_path}/a&$b.db'
    )
    status, said = run("sh", "-c", script, "dispatchd-admin", "init")
    assert (status, (tmp_path / "a&$b.db").exists()) == (0, True), said


def test_an_uncommitted_running_interval_alerts_though_the_next_is_committed(site, forks):
    site.load(unit("A", 0, 500))
    site.forecast(100, 100, 100)
    site.cycle(0)
    site.cycle(2)
    with standby(site, 1.5) as url:
        metrics = scrape(url)
    until = "dispatchd_committed_until_timestamp_seconds"
    metrics[until] -= hour(1.5).timestamp() - 600  # promtool's clock starts at 0
    alert = {
        "exp_labels": {"fleet": "main", "severity": "critical"},
        "exp_annotations": {"summary": "The running interval has no commitment."},
    }
    check = {"alertname": "DispatchdNoCommitment", "eval_time": "10m", "exp_alerts": [alert]}
    tests = [
        {
            "interval": "1m",
            "input_series": [
                {"series": f'{name}{{fleet="main"}}', "values": f"{metrics[name]}x11"}
            ],
            "alert_rule_test": [check],
        }
        for name in (until, "dispatchd_running_interval_committed")
    ]
    rules = {"rule_files": [str(DEPLOY / "prometheus/alerts.yml")], "tests": tests}
    (site.folder / "test.yml").write_text(json.dumps(rules))
    status, said = run(program("promtool"), "test", "rules", "test.yml")
    assert status == 0, said
