import json
import re
import subprocess
import urllib.parse
from contextlib import suppress

from tests.support.commands import PROGRAM, eventually
from tests.support.fleets import bundled
from tests.support.programs import free_port, program
from tests.support.shared import ROOT
from tests.support.site import get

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


def test_prometheus_scrapes_a_daemon_and_every_dashboard_query_has_data(site):
    case = bundled("day-10")
    site.load(*case["units"])
    site.forecast(*case["demand_mw"])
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
        daemon.wait_for("table_trained")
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
