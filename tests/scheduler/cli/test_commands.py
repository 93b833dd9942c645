import json
import subprocess
import sys

import pytest
import tomli_w

from scheduler.files.cases import bundled_cases
from tests.support.commands import dispatchd, in_new_process
from tests.support.fleets import bundled, many_units, unit
from tests.support.judge import judge
from tests.support.small_systems import written
from tests.support.solving import AMPLE_SECONDS

pytestmark = pytest.mark.usefixtures("kernels", "quick_commands")

ALWAYS_ON = [name for name in bundled_cases() if not name.startswith(("starts", "island"))]


@pytest.mark.parametrize("name", [*ALWAYS_ON, "hundreds of tables"])
def test_clpso_passes_the_judge(name):
    case = bundled(name) if name in ALWAYS_ON else many_units(300)
    one_pass = "--max-rounds", 1, "--time-limit", AMPLE_SECONDS
    ran = dispatchd("solve", written(case), "--method", "clpso", *one_pass, "--json")
    assert ran.status == 0
    assert judge(case, ran.json)[1] == []


def test_too_much_demand_exits_with_3(tmp_path):
    case = {"units": [unit("A", 0, 200), unit("B", 0, 100)], "demand_mw": [350]}
    (tmp_path / "short.toml").write_text(tomli_w.dumps(case))
    ran = dispatchd("solve", "short.toml", "--json")
    assert (ran.status, ran.json["status"], ran.json["shortfall_mw"]) == (3, "degraded", [50])
    assert ran.json["setpoints_mw"] == {"A": [200], "B": [100]}
    assert "shortfall of 50 MW" in dispatchd("solve", "short.toml").out


@pytest.mark.parametrize(
    ("change", "status", "text"),
    [
        ({}, 0, "valid: cost 6,000.0000"),
        ({"cost": 5999.0}, 1, "stated cost"),
        ({"lower_bound": 6001.0}, 1, "lower bound"),
        ({"setpoints_mw": {"cheap": [100, 100, 100], "slow": [0, 0, 60]}}, 1, "slow ramp_up of 40"),
        ({"setpoints_mw": {"cheap": [100, 100, 100]}}, 2, "'slow' has 0 setpoints"),
        ({"setpoints_mw": {"cheap": [100, None, 100]}}, 2, "must be a number"),
    ],
)
def test_verify(tmp_path, change, status, text):
    result = dispatchd("solve", "look-ahead-2", "--json").json
    (tmp_path / "result.json").write_text(json.dumps(result | change))
    ran = dispatchd("verify", "look-ahead-2", "result.json")
    assert ran.status == status
    assert text in ran.out + ran.err


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["solve", "day-10", "--time-limit", "nan"], "--time-limit: must be a finite number"),
        (["solve", "day-10", "--seed", "-1"], "--seed: must be greater"),
        (["solve", "."], "Is a directory"),
        (["run", "--once", "--now", "noon"], "--now: 'noon' is not a time"),
        (["status", "--config", "absent.toml"], "absent.toml: No such file"),
    ],
)
def test_bad_input_exits_with_2(arguments, text):
    ran = dispatchd(*arguments)
    assert ran.status == 2
    assert text in ran.err


def test_init_keeps_an_existing_config(tmp_path):
    assert "Wrote config.toml" in dispatchd("init").out
    (tmp_path / "config.toml").write_text("# mine\n")
    assert "up to date" in dispatchd("init").out
    assert (tmp_path / "config.toml").read_text() == "# mine\n"


def test_names_stay_text_from_the_file_to_the_status(any_site):
    names = ["[red]x[/bold]", "'; DROP TABLE dispatch_run; --", "Süd :fire: 🔥", "g1", "G1"]
    any_site.load(*(unit(name, 10, 10) for name in names))
    any_site.forecast(50)
    assert any_site.cycle(0).status == 0
    for command in (["fleet", "show"], ["status"]):
        out = any_site.run(*command).out
        assert [name for name in names if name not in out] == []


def test_a_fleet_gets_a_new_version_only_when_it_changes(any_site):
    for max_mw in (100, 100, 120):
        any_site.load(unit("A", 0, max_mw))
    assert "version 2" in any_site.run("fleet", "show").out


def test_importing_a_forecast_twice_changes_nothing(any_site, tmp_path):
    path = tmp_path / "demand.csv"
    path.write_text("interval_start,demand_mw\n2026-03-01T11:00:00+01:00,500.5\n")
    printed = any_site.run("forecast", "import", path, "--dry-run").out
    assert printed == "interval_start,demand_mw\n2026-03-01T10:00:00Z,500.5\n"
    assert any_site.sql("SELECT * FROM demand_forecast") == []
    assert [any_site.run("forecast", "import", path).status for _ in range(2)] == [0, 0]
    assert any_site.column("SELECT demand_mw FROM demand_forecast") == [500.5]


def test_the_demo_shows_each_hour_and_leaves_nothing_behind(tmp_path):
    ran = in_new_process("demo", "--hours", 2)
    assert (ran.status, ran.err, list(tmp_path.iterdir())) == (0, "", [])
    for text in ("/metrics", "00:00   1036", "01:00   1110", "What to try next"):
        assert text in ran.out


def test_the_island_demo_commits_each_quarter_of_an_hour():
    ran = in_new_process("demo", "island", "--hours", 1)
    assert (ran.status, ran.err, "degraded" in ran.out) == (0, "", False)
    for text in ("diesel-4 battery  MWh", "00:45    3.1  1.6  0.0", "Committed 1 verified hours"):
        assert text in ran.out


def test_an_import_can_set_the_reserve_and_a_later_one_keeps_it(site):
    path = site.folder / "demand.csv"
    for mw, flags in (5, []), (5, ["--reserve-mw", 1.5]), (6, []):
        path.write_text(f"time,mw\n2026-03-01T00:00Z,{mw}\n2026-03-01T01:00Z,5\n")
        assert site.run("forecast", "import", path, *flags).status == 0
    rows = site.sql("SELECT demand_mw, reserve_mw FROM demand_forecast ORDER BY id")
    assert rows == [(5, None), (5, None), (5, 1.5), (5, 1.5), (6, 1.5)]


def test_help_imports_nothing_slow():
    code = "import sys, scheduler.cli.app; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert loaded & {"numpy", "numba", "sqlalchemy", "pydantic", "pandas"} == set()
