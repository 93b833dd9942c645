"""Dispatch rule 2, `redispatch` and `train`."""

import pytest

from tests.support.fleets import bundled, unit
from tests.support.oracle import breaches
from tests.support.site import hour

CHEAP, DEAR = unit("cheap", 0, 300, ramp=20), unit("dear", 0, 300, price=50)


def redispatch(site, hours):
    return site.run("redispatch", "--now", hour(hours).isoformat())


def runs(site):
    return [
        tuple(r) for r in site.sql("SELECT kind, committed_intervals FROM dispatch_run ORDER BY id")
    ]


def test_a_revision_is_appended_and_ramps_from_the_commitment_before(any_site):
    any_site.load(CHEAP, DEAR)
    any_site.forecast(100, 100, 100)
    any_site.cycle(0)
    any_site.cycle(1)
    any_site.forecast(200, 200, start=hour(1))
    assert redispatch(any_site, 1.5).status == 0
    assert any_site.setpoints("current_schedule") == {"cheap": [100, 120, 140], "dear": [0, 80, 60]}
    record = "SELECT revision, setpoint_mw FROM dispatch_commitment WHERE unit = 'cheap'"
    assert sorted(any_site.sql(record)) == [(0, 100), (0, 100), (1, 120)]
    assert runs(any_site)[2:] == [("fast", 1), ("rolling", 0)]
    assert redispatch(any_site, 1.6).status == 0
    assert any_site.setpoints()["cheap"] == [100, 120]


def test_a_revision_keeps_the_next_commitment_and_its_ramp(any_site):
    any_site.load(CHEAP, DEAR)
    any_site.forecast(100, 100, 85, 85)
    for k in range(3):
        any_site.cycle(k)
    any_site.forecast(200, start=hour(1))
    assert redispatch(any_site, 1.95).status == 0
    assert any_site.setpoints() == {"cheap": [100, 105, 85], "dear": [0, 95, 0]}
    assert any_site.column("SELECT count(*) FROM dispatch_commitment") == [8]
    assert len(any_site.setpoints("current_schedule")["cheap"]) == 4


@pytest.mark.parametrize(
    ("outage", "expected"),
    [
        ((1, None), [100, 0, 0, 0]),
        ((2, 3), [100, 100, 0, 20]),
        ((1, 2), [100, 0, 20, 40]),
        ((3, 4), [100, 100, 100, 0]),
        ((4, 5), [100, 100, 100, 100]),
    ],
)
def test_an_outage_revises_only_what_it_makes_unworkable(site, outage, expected):
    site.load(CHEAP, DEAR)
    site.forecast(*[100] * 6)
    for k in range(4):
        site.cycle(k)
    site.limit("cheap", hour(outage[0]), outage[1] and hour(outage[1]), max_mw=0)
    assert site.cycle(1.5).status == 0
    assert site.setpoints()["cheap"] == expected
    revised = site.column("SELECT count(*) FROM dispatch_commitment WHERE revision > 0")
    assert revised == [2 * sum(mw != 100 for mw in expected)]


def test_a_derate_or_a_new_forecast_revises_nothing_by_itself(site):
    site.load(CHEAP, DEAR)
    site.forecast(100, 100)
    site.cycle(0)
    site.limit("cheap", hour(0), max_mw=90)
    site.forecast(150)
    site.cycle(0.5)
    assert site.setpoints()["cheap"] == [100, 90]


def test_a_revision_starts_from_the_telemetry_that_the_commitment_started_from(site):
    site.load(CHEAP, DEAR)
    site.forecast(100, 200)
    site.cycle(0)
    site.measure("cheap", hour(0.99), 40)
    site.cycle(1)
    site.measure("cheap", hour(1.5), 52)  # on its way from 40 to 60
    redispatch(site, 1.5)
    assert site.setpoints()["cheap"] == [100, 60]


def test_with_nothing_committed_the_running_interval_is(site):
    site.load(CHEAP, DEAR)
    site.forecast(100, 110)
    assert redispatch(site, 0.5).status == 0
    assert site.setpoints() == {"cheap": [100], "dear": [0]}


def test_the_stored_table_is_used_for_its_own_fleet_and_never_for_another(any_site):
    case = bundled("day-10")
    any_site.load(*case["units"])
    any_site.forecast(*case["demand_mw"])
    trained = any_site.run("train")
    assert (trained.status, "0.0000% more" in trained.out) == (0, True)
    assert any_site.column("SELECT count(*) FROM dispatch_q_table")[0] > 1

    def fast_method():
        assert redispatch(any_site, 0.2).status == 0
        assert breaches(case, any_site.setpoints("current_schedule")) == {}
        return any_site.column("SELECT method FROM dispatch_run WHERE kind = 'fast' ORDER BY id")[
            -1
        ]

    assert fast_method() == "qtable"
    case["units"][0]["cost"]["linear"] += 1
    any_site.load(*case["units"])
    any_site.sql("UPDATE dispatch_advice SET setpoint_mw = 0")
    assert fast_method() in ("previous_plan", "guide")


def test_a_damaged_table_counts_as_missing(site):
    site.load(CHEAP, DEAR)
    site.forecast(100, 110)
    assert site.run("train", "--step", 10).status == 0
    site.sql("UPDATE dispatch_q_table SET content = substr(content, 1, 900)")
    assert redispatch(site, 0.5).status == 0
    assert site.column("SELECT method FROM dispatch_run WHERE kind = 'fast'") == ["guide"]


def test_training_shows_progress_and_refuses_what_would_not_fit(site):
    site.load(CHEAP, DEAR)
    ran = site.run("train", "--learner", "pursuit", "--episodes", 500, "--noise", 0.02)
    assert (ran.status, "Training: 100%" in ran.err, "exact table" in ran.out) == (0, True, True)
    ran = site.run("train", "--step", 0.001)
    assert (ran.status, "MW would fit" in ran.err) == (2, True)


@pytest.mark.parametrize("method", ["clpso", "sea", "qtable"])
def test_each_method_is_chosen_by_its_setting(site, method):
    site.configure(
        solver={
            "method": method,
            "strategy": "d2",
            "variant": 1,
            "learner": "traces",
            "step_mw": 20,
        }
    )
    site.load(CHEAP, DEAR)
    site.forecast(100, 200)
    assert site.cycle(0).status == 0
    assert site.last_run().method == method


def test_a_cancelled_outage_does_not_leave_a_jump_into_the_next_commitment(site):
    site.load(unit("A", 70, 200, ramp=20, initial_mw=160), DEAR)
    site.forecast(250, 250, 250)
    site.limit("A", hour(0), hour(2), max_mw=0)
    site.cycle(0)
    site.cycle(1)
    site.limit("A", hour(0), hour(2))
    assert redispatch(site, 0.95).status == 0
    assert site.setpoints()["A"] == [180, 200]


@pytest.mark.parametrize("change", [{"ramp_up_mw_per_h": 29}, {"max_mw": 150}, {"name": "new"}])
def test_a_new_fleet_does_not_free_a_revision_from_the_next_commitment(site, change):
    old = unit("A", 0, 300, ramp=30, initial_mw=100)
    site.load(old, DEAR)
    site.forecast(250, 250, 250)
    site.cycle(0)
    site.cycle(1)
    site.load(old | change, DEAR)
    site.forecast(140)
    redispatch(site, 0.95)
    assert site.setpoints() == {"A": [130, 160], "dear": [10, 90]}


def test_a_revision_uses_what_forecast_there_is(site):
    site.load(CHEAP, DEAR)
    site.forecast(100)
    site.cycle(0)
    site.cycle(1)
    site.forecast(200)
    site.limit("cheap", hour(0), max_mw=0)
    assert redispatch(site, 0.95).status == 3
    assert site.setpoints()["dear"] == [200, 100]


def test_a_commitment_of_an_earlier_length_is_revised_at_that_length(site):
    site.load(CHEAP, DEAR)
    site.forecast(*[100] * 12, minutes=15)
    site.cycle(0)
    site.configure(schedule={"interval_minutes": 15})
    site.limit("cheap", hour(0.6), max_mw=0)
    assert redispatch(site, 0.7).status == 0
    assert (site.setpoints(), site.last_run().interval_minutes) == (
        {"cheap": [0], "dear": [100]},
        15,
    )


def test_a_revision_reaches_the_next_commitment_by_the_ramp_that_holds_then(site):
    site.load(unit("A", 0, 300, ramp=60, initial_mw=200), DEAR)
    site.forecast(200, 200)
    site.cycle(0)
    site.load(unit("A", 0, 300, ramp=10, initial_mw=200), DEAR)
    site.cycle(1)
    site.forecast(150)
    redispatch(site, 0.95)
    assert site.setpoints()["A"] == [190, 200]
