"""Dispatch rules 1, 3, 4 and 5, through the commands and plain SQL."""

import numpy as np
import pytest

import solvers
from tests.support.commands import in_new_process
from tests.support.fleets import bundled, unit
from tests.support.forking import in_forked_process
from tests.support.judge import judge
from tests.support.oracle import breaches
from tests.support.site import hour

CHEAP, DEAR = unit("cheap", 0, 300, ramp=20), unit("dear", 0, 300, price=50)


def test_a_cycle_commits_one_interval_and_advises_the_rest(any_site):
    any_site.load(CHEAP, DEAR)
    any_site.forecast(100, 110, 125)
    assert any_site.cycle(-0.5).status == 0
    assert any_site.setpoints() == {"cheap": [100], "dear": [0]}
    assert any_site.setpoints("current_schedule", "NOT committed")["cheap"] == [110, 125]
    assert any_site.of_last_run("interval_result", "demand_mw, cost, price") == [
        (100, 1000, 10),
        (110, 1100, 10),
        (125, 1250, 10),
    ]
    run = any_site.last_run()
    assert (run.kind, run.cost, run.fleet_version, run.ramp_source) == ("rolling", 3350, 1, "free")


def test_repeating_a_cycle_changes_nothing(any_site):
    any_site.load(CHEAP, DEAR)
    any_site.forecast(100, 110)
    any_site.cycle(0)
    before = any_site.sql("SELECT * FROM current_schedule"), any_site.last_run()
    any_site.forecast(150, 150)
    assert any_site.cycle(0).status == 0
    assert (any_site.sql("SELECT * FROM current_schedule"), any_site.last_run()) == before


def test_the_past_is_never_filled_in(site):
    site.load(CHEAP, DEAR)
    site.forecast(100, 100, 100)
    site.cycle(0)
    site.cycle(2)
    ran = site.cycle(1)
    assert (ran.status, len(site.setpoints()["cheap"])) == (2, 2)
    assert "never filled in" in ran.err


def test_a_new_process_ramps_from_the_commitment(any_site, forks):
    any_site.load(CHEAP, DEAR)
    any_site.forecast(100, 200)
    any_site.cycle(0)
    assert in_forked_process("run", "--once", "--now", hour(1).isoformat()).wait() == 0
    assert any_site.setpoints() == {"cheap": [100, 120], "dear": [0, 80]}
    assert any_site.last_run().ramp_source == "commitment"


def test_initial_output_counts_only_without_history_and_missed_hours_give_no_ramp(site):
    site.load(CHEAP | {"initial_mw": 50}, DEAR)
    site.forecast(*[250] * 6)
    site.cycle(0)
    site.cycle(5)
    assert site.setpoints()["cheap"] == [70, 90]
    assert site.column("SELECT source FROM dispatch_ramp_origin WHERE unit = 'cheap'") == [
        "initial",
        "held",
    ]


def test_a_shortfall_is_published_as_degraded(any_site):
    any_site.load(unit("A", 0, 200), unit("B", 0, 100))
    any_site.forecast(350)
    assert any_site.cycle(0).status == 3
    assert any_site.setpoints() == {"A": [200], "B": [100]}
    assert any_site.of_last_run("dispatch_violation", "unit, kind, amount_mw") == [
        (None, "shortfall", 50)
    ]
    assert any_site.last_run().status == "degraded"


def test_the_stored_population_and_plan_start_the_next_cycle(site, monkeypatch):
    case = bundled("day-10")
    site.load(*case["units"])
    site.forecast(*case["demand_mw"])
    calls, solve = [], solvers.solve

    def watched(problem, options, warm_start, **_):
        calls.append((warm_start, solve(problem, options, warm_start)))
        return calls[-1][1]

    monkeypatch.setattr(solvers, "solve", watched)
    site.cycle(0)
    site.cycle(1)
    (cold, first), (warm, _) = calls
    assert cold is None
    assert len(first.population) > 1
    assert np.array_equal(warm.population, first.population)
    assert np.array_equal(warm.schedule, first.setpoints_mw[1:])


def test_a_database_that_alters_a_setpoint_gets_no_run(site):
    site.load(CHEAP, DEAR)
    site.forecast(100.25)
    site.sql(
        "CREATE TRIGGER rounds AFTER INSERT ON dispatch_commitment "
        "BEGIN UPDATE dispatch_commitment SET setpoint_mw = round(setpoint_mw); END"
    )
    assert site.cycle(0).status == 1
    assert site.setpoints("current_schedule") == {}
    assert site.sql("SELECT id FROM dispatch_run WHERE status <> 'failed'") == []


@pytest.mark.parametrize(("load", "hint"), [(False, "fleet load"), (True, "forecast import")])
def test_a_missing_step_is_named(site, load, hint):
    if load:
        site.load(CHEAP)
    ran = site.cycle(0)
    assert ran.status == 2
    assert hint in ran.err


def test_three_days_of_demand_from_a_file_are_one_valid_schedule(site):
    case = bundled("day-10")
    mean_mw = np.mean(case["demand_mw"])
    swings = np.repeat([0.9, 0.6, 0.95, 0.8], 24)  # of the bundled day's
    noise_mw = np.random.default_rng(0).normal(0, 10, len(swings))
    demand_mw = (mean_mw + swings * (np.tile(case["demand_mw"], 4) - mean_mw) + noise_mw).round(1)
    rows = [f"{hour(k).isoformat()},{mw}" for k, mw in enumerate(demand_mw)]
    (site.folder / "demand.csv").write_text("\n".join(["interval_start,demand_mw", *rows]))
    site.configure(schedule={"horizon_hours": 6}, solver={"iterations": 5, "refine": False})
    assert site.run("fleet", "load", "day-10").status == 0
    assert site.run("forecast", "import", "demand.csv").status == 0
    for k in range(72):
        ran = in_new_process("run", "--once", "--now", hour(k)) if k == 40 else site.cycle(k)
        assert ran.status == 0, ran
    case["demand_mw"] = demand_mw[:72].tolist()
    assert breaches(case, site.setpoints()) == {}
    assert judge(case, {"setpoints_mw": site.setpoints()})[1] == []
