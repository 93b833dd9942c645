"""A run's problem, exported as a case, is the problem that it solved."""

import dataclasses
import os
import random
import shlex
import tomllib
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from scheduler.cycles.publishing import recording
from scheduler.files.cases import read_case
from solvers.problem.dispatch import Problem
from tests.support.commands import dispatchd
from tests.support.fleets import unit
from tests.support.judge import judge
from tests.support.sampling import seeds
from tests.support.site import ANY_FAIR_SCHEDULE, START, hour
from tests.support.small_systems import triangle, written
from tests.support.storage import GRID, battery, prices, read_level, series
from tests.support.triangle import load_triangle, take_out

HISTORIES, STEPS = int(os.environ.get("DISPATCHD_TEST_HISTORIES", "2")), 16
GAS = {"switchable": True, "start_cost": [[0, 100], [3, 300]], "min_up_hours": 2}


def exported(site, run_id):
    """The case's keys, and the published result."""
    assert site.run("export", "--run", run_id, "--output", "run.toml").status == 0
    result = site.run("export", "--run", run_id, "--format", "json").json
    return tomllib.loads(Path("run.toml").read_text()), result


def flat(value, where="problem"):
    if dataclasses.is_dataclass(value):
        value = {own.name: getattr(value, own.name) for own in dataclasses.fields(value)}
    if isinstance(value, tuple) and value and dataclasses.is_dataclass(value[0]):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {where: value}
    return {k: v for key, own in value.items() for k, v in flat(own, f"{where}.{key}").items()}


def fields_of(problem: Problem):
    """All that counts. `may_start` is what holds a plan to a notice, and lines have no order."""
    found = {k: v for k, v in flat(problem).items() if not k.endswith("notice_hours")}
    if problem.statuses:
        found["problem.statuses.was_on"] = problem.was_on
        for key in [key for key in found if key.startswith("problem.statuses.")]:
            found[key] = found[key][..., problem.switchable]
    if problem.grid:
        order = np.argsort(problem.grid.network.lines)
        of_lines = ("lines", "from_bus", "to_bus", "mw_per_radian", "shift_radians", "max_mw")
        for key in ("derated_mw", *(f"network.{own}" for own in (*of_lines, "emergency_mw"))):
            found[f"problem.grid.{key}"] = np.array(found[f"problem.grid.{key}"])[..., order]
    return found


class History:
    """Every kind of member, and everything that can happen to them."""

    def __init__(self, site, seed):
        self.site, self.rng, self.now = site, random.Random(seed), hour(20)
        self.minutes, self.has_lines = self.rng.choice([30, 60]), seed % 2
        self.names = ["coal", "gas", "peak", "battery", "grid"]
        site.configure(schedule={"interval_minutes": self.minutes, "horizon_hours": 4})
        self.load()
        self.forecast(60)
        self.cycle()

    def load(self):
        rng = self.rng
        states = [{}, {"initial_mw": 0}, {"initially_on_hours": 1}, {"initially_off_hours": 0.5}]
        notice = {"start_notice_minutes": rng.choice([0, 45, 100]), "min_down_hours": 1.5}
        keys = {
            "units": [
                unit("coal", 60, 200, 10, ramp=40, initial_mw=120),
                unit(
                    "gas", 30, 100, 2, 60, fuel_price="gas", **GAS, **notice, **rng.choice(states)
                ),
                unit("peak", 10, 80, 70, **GAS, **rng.choice(states)),
            ],
            "storage": [battery(min_mwh=1, initial_mwh=4, max_charge_mw=rng.choice([6, 12]))],
            "ties": [GRID | {"max_import_mw": 60}],
        }
        if self.has_lines:
            buses = iter(["west", "north", "city", "city", "north"])
            keys = {kind: [own | {"bus": next(buses)} for own in keys[kind]] for kind in keys}
            keys["network"] = triangle()["network"]
            keys["network"]["lines"][0]["max_mw"] = 150
        self.site.load(*keys.pop("units"), prices={"gas": 15, "spot": 50}, **keys)

    def at(self, *minutes):
        return self.now + timedelta(minutes=self.rng.choice(minutes))

    def forecast(self, count=8):
        when = {"start": self.now.replace(minute=0), "minutes": self.minutes}
        self.site.forecast(
            *(self.rng.uniform(150, 290) for _ in range(count)), **when, reserve_mw=5
        )
        prices(self.site, *(self.rng.uniform(-5, 90) for _ in range(8)), **when)
        series(self.site, "inflow_forecast", [self.rng.choice([0, 1])], **when, unit="battery")
        if self.has_lines and self.rng.random() < 0.3:
            when["start"] += timedelta(hours=self.rng.choice([0, 2]))
            series(self.site, "bus_demand_forecast", [20] * 80, **when, bus="north")

    def limit(self):
        limit = self.rng.choice([{"max_mw": 0}] * 3 + [{"max_mw": 5}, {"max_mw": 90}])
        name = self.rng.choice(self.names)
        if name in self.names[:3] and self.rng.random() < 0.3:
            limit = {"min_mw": self.rng.choice([5, 70, 250])}
        self.site.limit(name, self.at(0, 5, 70), self.at(75, 100, 200), **limit)
        self.cycle()

    def line_limit(self):
        line = self.rng.choice(triangle()["network"]["lines"])["name"]
        row = {"line": line, "starts_at": self.at(0, 90), "ends_at": self.at(120, 400)}
        self.site.insert("line_availability", row | {"max_mw": self.rng.choice([0, 0, 100])})
        self.cycle()

    def pin(self):
        name = self.rng.choice(self.names)
        mw = self.rng.choice([0, 5, -5] if name in self.names[3:] else [65, 80])
        self.ran("pin", name, mw, "--from", self.at(0, 60).isoformat(), "--to", "+3h")
        self.cycle()

    def readings(self):
        self.now = self.at(7, 20)
        self.site.measure(self.rng.choice(self.names[:3]), self.now, self.rng.choice([0, 45, 75]))
        read_level(self.site, self.now, self.rng.uniform(0, 8.5))
        self.ran("redispatch")

    def redispatch(self):
        self.now = self.at(3, 25, 55)
        self.ran("redispatch")

    def next_cycle(self):
        self.now = self.at(self.minutes - 5, self.minutes, 150)
        self.cycle()

    def cycle(self):
        self.ran("run", "--once")

    def ran(self, *arguments):
        ran = self.site.run(*arguments, "--now", self.now.isoformat())
        assert ran.status in (0, 3), ran.err


@pytest.mark.parametrize("seed", seeds(HISTORIES))
def test_every_run_of_a_random_history_comes_back_field_by_field(site, seed, monkeypatch):
    solved, keys_of = [], recording.problem_keys
    monkeypatch.setattr(recording, "problem_keys", lambda own: solved.append(own) or keys_of(own))
    site.configure(solver=ANY_FAIR_SCHEDULE)
    history = History(site, seed)
    steps = {
        history.next_cycle: 6,
        history.limit: 4,
        history.readings: 3,
        history.redispatch: 2,
        history.pin: 2,
        history.line_limit: 2 * history.has_lines,
        history.forecast: 1,
        history.load: 1,
    }
    for step in history.rng.choices(list(steps), list(steps.values()), k=STEPS):
        step()
    runs = site.sql("SELECT id, cost, status, kind, error FROM dispatch_run ORDER BY id")
    assert {run.kind for run in runs} == {"rolling", "fast", "day_ahead"}
    for run, problem in zip(runs, solved, strict=True):
        case, result = exported(site, run.id)
        np.testing.assert_equal(fields_of(read_case("run.toml").problem()), fields_of(problem))
        assert (run.error, result["cost"]) == (None, pytest.approx(run.cost, rel=1e-12))
        assert bool(result["violations"]) == (run.status == "degraded")
        if not result["violations"]:
            assert judge(case, result) == (pytest.approx(run.cost), [])
        assert site.run("fleet", "load", "run.toml", "--dry-run").status == 0
    for minutes in range(-240, 180, 30):  # and whatever happened can be put into words
        at = history.at(minutes).isoformat()
        ran = site.run("explain", history.rng.choice(history.names), "--at", at)
        assert ran.status == 0 or "nothing is committed or advised" in ran.err
        assert "no longer on record" not in ran.out


def test_a_run_with_telemetry_a_derate_a_store_and_starts_passes_the_judge(any_site):
    site, name = any_site, 'k\N{LATIN SMALL LETTER O WITH DIAERESIS}l "1"'
    site.configure(day_ahead={"enabled": False}, solver={"seed": 7})
    gas = unit("gas", 30, 100, 50, **GAS, initially_off_hours=9, start_notice_minutes=100)
    site.load(unit(name, 60, 200, 10, ramp=30), gas, storage=[battery(initial_mwh=4)])
    site.forecast(150, 150, 220, 230, 150, 150)
    assert site.cycle(0).status == 0
    site.measure(name, hour(0.9), 131)
    read_level(site, hour(0.9), 6.5)
    site.limit(name, hour(2), hour(4), max_mw=165)
    assert site.cycle(0.95).status == 0
    run = site.last_run()
    site.forecast(1, 1, 1, 1, 1, 1)  # none of which may show
    site.limit(name, hour(0), max_mw=0)
    site.load(unit("other", 0, 1))

    case, result = exported(site, run.id)
    assert judge(case, result) == (pytest.approx(run.cost), [])
    assert result["setpoints_mw"] == site.setpoints("current_schedule", f"run_id = {run.id}")
    assert result["online"]["gas"][:2] == [False, True]  # inside its notice, but firm
    coal, gas = case["units"]
    assert (coal["initial_mw"], coal["available_mw"]) == (131, [200, 165, 165, 200, 200])
    assert (gas["must_be_on"], gas["start_notice_minutes"]) == ([1], 100 - 40)
    assert case["demand_mw"] == [150, 220, 230, 150, 150]
    command = next(line for line in Path("run.toml").read_text().split("\n") if " solve " in line)
    assert "--seed 7" in command
    solved = dispatchd(*shlex.split(command)[2:], "--json").json
    assert solved["cost"] == pytest.approx(run.cost, rel=1e-3)
    assert site.run("export", "--run", run.id, "--output", "run.json").status == 0
    assert dispatchd("verify", "run.toml", "run.json").status == 0
    rows = site.run("export", "--run", run.id, "--layout", "wide").out.splitlines()
    assert [row.split(",")[1] for row in rows] == ["committed", "true", *["false"] * 4]
    results = site.run("export", "--run", run.id, "--table", "results", "--format", "json").json
    assert sum(row["cost"] for row in results) == pytest.approx(run.cost)

    loaded = site.run("fleet", "load", "run.toml")
    assert loaded.status == 0
    assert "Passed over the keys of a run: commits, must_be_on" in loaded.err


def test_a_line_that_is_out_throughout_is_set_apart(site):
    load_triangle(site)
    site.forecast(150, 150)
    take_out(site, "west-city", START)
    site.cycle(0)
    case, result = exported(site, 1)
    assert [line["name"] for line in case["network"]["lines_out"]] == ["west-city"]
    assert judge(case, result) == (pytest.approx(3000), [])
    assert result["flow_mw"]["west-city"] == [0, 0]
    assert result["bus_price"]["city"] == pytest.approx([10, 10])
    assert len(site.run("fleet", "load", "run.toml", "--dry-run").json["network"]["lines"]) == 3


def test_a_pin_under_a_must_run_minimum_passes_the_judge(site):
    site.load(unit("coal", 50, 200, 10, 30, initial_mw=160), unit("oil", 0, 300, 80))
    site.forecast(*[250] * 4)
    site.limit("coal", START, min_mw=150)
    site.run("pin", "coal", 100, "--from", "+1h", "--to", "+2h", "--now", START.isoformat())
    assert site.cycle(0).status == 0
    case, result = exported(site, 1)
    np.testing.assert_equal(case["units"][0]["pinned_mw"], [np.nan, 100, np.nan, np.nan])
    assert judge(case, result) == (pytest.approx(site.last_run().cost), [])
    solved = dispatchd("solve", "run.toml", "--json").json
    assert solved["setpoints_mw"]["coal"] == pytest.approx([130, 100, 130, 160])


def test_a_run_without_its_problem_says_why_and_still_commits(site, monkeypatch):
    def refusal(*arguments):
        ran = site.run("export", *arguments, "--output", "run.toml")
        assert (ran.status, Path("run.toml").exists()) == (2, False)
        return ran.err

    site.configure(day_ahead={"enabled": False})
    site.load(unit("coal", 0, 200))
    site.forecast(*[100] * 5)
    site.cycle(0)
    site.configure(history={"keep_advice_days": 0})
    with monkeypatch.context() as patch:
        patch.setattr(recording, "problem_keys", lambda _: 1 / 0)
        assert site.cycle(1).status == 0
    assert site.setpoints() == {"coal": [100, 100]}
    assert site.column("SELECT run_id FROM dispatch_problem") == []
    assert "pruned" in refusal("--run", 1)
    assert len(site.run("export", "--run", 1).out.splitlines()) == 2
    assert "problem_not_stored" in refusal("--run", 2)
    site.sql("UPDATE dispatch_run SET last_action_id = NULL")
    assert "before dispatchd stored problems" in refusal("--run", 2)
    site.sql("UPDATE dispatch_run SET status = 'failed', error = 'no disk' WHERE id = 2")
    assert "failed, and published nothing: no disk" in refusal("--run", 2)
    assert "has no run 99999999999999999999; its latest is 2" in refusal("--run", "9" * 20)
    assert "needs --run ID; the latest is 2" in refusal("--format", "case")
    assert "written whole" in refusal("--run", 1, "--from", "now")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"pinned_mw": [1.0]}, "unit 'gas': pinned_mw: has 1 values, but demand_mw has 2"),
        ({"pinned_mw": float("inf")}, "pinned_mw: must be nan, or from"),
        ({"must_be_on": [2]}, "must_be_on: there is no interval 2"),
        ({"must_be_on": [0], "switchable": False}, "only for a unit with switchable = true"),
        ({"first_rise_mw": -1}, "first_rise_mw: must be greater than or equal to 0"),
        ({"initial_mw": 1, "final_mw": 9, "ramp_up_mw_per_h": 1}, "final_mw: a unit cannot get"),
        ({"initially": "on"}, "initially: must be 'out' or 'unknown'"),
    ],
)
def test_a_wrong_key_of_a_run_is_named(keys, words, kernels, quick_commands):
    units = [unit("gas", 0, 9, switchable=True) | keys]
    ran = dispatchd("solve", written({"demand_mw": [1, 2], "units": units}))
    assert (ran.status, words in ran.err) == (2, True), ran.err
