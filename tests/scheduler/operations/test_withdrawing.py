"""Taking back commitments that have not begun."""

import pytest

from scheduler.domain.records.inputs import Job, RunKind
from scheduler.store.reports.totals import Totals, read_totals
from scheduler.store.runs.publish import ConflictError
from tests.support.fleets import unit
from tests.support.site import hour
from tests.support.storage import prices, trader


def withdraw(site, start, now):
    return site.run("withdraw", "--from", hour(start).isoformat(), "--now", hour(now).isoformat())


def mistyped(site):
    """01:00 was committed for 900 MW, with a start, where 190 was meant."""
    peaker = unit("peaker", 50, 700, 90, switchable=True, min_up_hours=3, initial_mw=0)
    site.load(unit("coal", 100, 400, 10, ramp=30, initial_mw=200), peaker)
    site.forecast(200, 200, 200, 200)
    site.cycle(0)
    site.forecast(900, start=hour(1))
    site.cycle(0.92)
    assert site.setpoints() == {"coal": [200, 200], "peaker": [0, 700]}
    site.forecast(190, start=hour(1))


def test_the_next_cycle_commits_afresh_and_the_old_commitment_stays_on_record(any_site):
    mistyped(any_site)
    ran = withdraw(any_site, 0, 0.95)
    assert (ran.status, "Withdrew 1 commitment" in ran.out, "has begun" in ran.out) == (0, 1, 1)
    assert any_site.setpoints() == {"coal": [200], "peaker": [0]}
    assert any_site.setpoints("current_schedule") == {"coal": [200] * 4, "peaker": [0] * 4}
    assert any_site.sql("SELECT * FROM unit_event") == []
    assert any_site.cycle(0.96).status == 0
    assert any_site.setpoints() == {"coal": [200, 190], "peaker": [0, 0]}
    assert (any_site.last_run().missed_intervals, any_site.last_run().ramp_source) == (
        0,
        "commitment",
    )
    (action,) = any_site.column("SELECT id FROM operator_action WHERE action = 'withdraw'")
    on_record = any_site.sql(
        "SELECT revision, setpoint_mw, withdrawn_by FROM dispatch_commitment "
        "WHERE unit = 'coal' ORDER BY interval_start, revision"
    )
    assert [tuple(row) for row in on_record] == [(0, 200, None), (0, 200, action), (1, 190, None)]


def test_what_has_begun_stays(site):
    mistyped(site)
    ran = withdraw(site, 1, 1.1)
    assert (ran.status, "has begun" in ran.err) == (2, True)
    assert site.setpoints()["coal"] == [200, 200]
    assert site.sql("SELECT * FROM operator_action") == []


def test_one_that_is_never_committed_again_counts_as_missed(site):
    mistyped(site)
    with site.dispatcher() as dispatcher, dispatcher.database.reading() as connection:
        before = read_totals(connection, "main", Totals())
    withdraw(site, 1, 0.95)
    site.cycle(2)
    assert (site.last_run().missed_intervals, site.setpoints()["peaker"]) == (1, [0, 0])
    with site.dispatcher() as dispatcher, dispatcher.database.reading() as connection:
        kept_up, afresh = (read_totals(connection, "main", own) for own in (before, Totals()))
    assert kept_up == afresh
    assert [(p.start, p.end) for p in afresh.coverage.periods] == [
        (hour(0), hour(1)),
        (hour(2), hour(3)),
    ]


def test_a_run_that_began_before_the_withdrawal_is_not_published(any_site):
    mistyped(any_site)
    with any_site.dispatcher() as dispatcher:
        prepared = dispatcher.prepare(
            Job(RunKind.ROLLING, hour(0.95), hour(2), 2, commits=0, watch_from=hour(1))
        )
        assert withdraw(any_site, 1, 0.95).status == 0
        with pytest.raises(ConflictError, match="withdrew"):
            dispatcher.run(prepared, dispatcher.solve_here)


def test_a_start_that_the_plant_was_told_of_before_stays_firm(site):
    keys = {"switchable": True, "initial_mw": 0, "start_notice_minutes": 120}
    site.load(unit("coal", 100, 400, 10), unit("peaker", 50, 200, 90, **keys))
    site.forecast(200, 200, 450, 200)
    site.cycle(-0.08), site.cycle(0.92)
    site.forecast(300, start=hour(2))
    withdraw(site, 1, 0.95)
    site.cycle(0.96)
    assert site.setpoints("current_schedule")["peaker"] == [0, 0, 50, 0]


def test_a_stores_energy_does_not_count_what_was_withdrawn(site):
    trader(site, 10, 80, 90, 40)
    for hours in (0, 0.92, 1.92):
        site.cycle(hours)
    (first,) = site.column(
        "SELECT stored_mwh FROM committed_setpoint WHERE setpoint_mw = -10 AND unit = 'battery'"
    )
    assert "2 commitments" in withdraw(site, 1, 0.95).out
    prices(site, 95, start=hour(1))
    site.cycle(0.96), site.cycle(1.92)
    levels = site.column("SELECT stored_mwh FROM dispatch_store_origin ORDER BY run_id")
    assert levels[-2:] == pytest.approx([first, 0])
    assert site.setpoints()["battery"] == pytest.approx([-10, 8, 0])


def test_the_only_commitment_can_be_withdrawn(site):
    site.load(unit("coal", 100, 400, 10, ramp=30))
    site.forecast(400, 400)
    site.cycle(-0.08)
    site.forecast(140, 140)
    withdraw(site, 0, -0.05)
    assert [site.run(command).status for command in ("status", "export")] == [0, 0]
    assert (site.cycle(-0.04).status, site.setpoints()) == (0, {"coal": [140]})
