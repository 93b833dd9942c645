"""The daemon's cycle on a scratch database, against a simulated plant."""

from dataclasses import replace
from datetime import timedelta

import pytest
import sqlalchemy as sa

from scheduler.backtest.past import Past, in_batches
from scheduler.backtest.plant import ObedientPlant
from scheduler.backtest.running import run_trials
from scheduler.backtest.simulator import Checkpoint, Trial, look_ahead, scratch_settings, simulate
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.records.inputs import Availability
from scheduler.settings import Settings, SolverSettings
from scheduler.store.schema import tables
from scheduler.store.scratch import ScratchDatabase
from tests.support.fleets import unit
from tests.support.site import hour
from tests.support.small_systems import BATTERY, TIE

HOUR = timedelta(hours=1)
MINUTE = timedelta(minutes=1)


def trial_of(fleet, **schedule):
    settings = scratch_settings(Settings(schedule=schedule), SolverSettings(max_rounds=1))
    return Trial(Fleet.model_validate(fleet), settings)


def hourly(*values):
    return {hour(k): value for k, value in enumerate(values)}


def outputs_mw(operations):
    return [operation.output_mw.round(6).tolist() for operation in operations]


class TrippingPlant(ObedientPlant):
    """The cheap unit reads 0 MW at half past one."""

    def run(self, commitment, span):
        readings = dict(super().run(commitment, span))
        if span.end == hour(1.5):
            readings["cheap"] = replace(readings["cheap"], output_mw=0.0)
        return readings


def test_a_reading_that_shows_a_trip_revises_the_running_interval():
    cheap = unit("cheap", 10, 90, 10, switchable=True, initially_on_hours=9, min_down_hours=1)
    trial = trial_of({"units": [cheap, unit("dear", 0, 90, 50)]}, horizon_hours=2)
    past = Past(hourly(60, 60, 60, 60))
    (record,) = run_trials([trial], past, lambda: TrippingPlant(trial.fleet, 5 * MINUTE))
    assert outputs_mw(record.operations) == [[60, 0], [0, 60], [0, 60], [60, 0]]


def test_a_store_that_is_read_in_every_interval_ends_as_it_was_planned_to():
    battery = BATTERY | {"leak_per_h": 0.1, "max_mwh": 2}
    fleet = {"prices": {"spot": 10}, "storage": [battery], "ties": [TIE]}
    trial = trial_of(fleet, interval_minutes=15, horizon_hours=1)
    past = Past({hour(k / 4): 0.0 for k in range(3)}, prices={"spot": {hour(0.5): 90.0}})
    (record,) = run_trials([trial], past, lambda: ObedientPlant(trial.fleet, 15 * MINUTE))
    battery_mw = [operation.output_mw[0] for operation in record.operations]
    assert battery_mw == pytest.approx([0, -10, 8 * 0.9**0.25], abs=1e-8)


def count_rows(image):
    with ScratchDatabase(image) as database, database.reading() as connection:
        counts = (sa.select(sa.func.count()).select_from(t) for t in tables.metadata.sorted_tables)
        return sum(map(connection.scalar, counts))


def test_the_database_stops_growing_but_keeps_an_old_row_that_still_holds():
    units = [unit("A", 0, 90, 1, fuel_price="oil"), unit("B", 0, 90, 20), unit("sun", 0, 9, 0)]
    trial = trial_of({"prices": {"oil": 50, "gas": 1}, "units": units}, horizon_hours=1)
    count = 48
    sun = [Availability("sun", hour(k), hour(k + 1), max_mw=5.0) for k in range(count)]
    past = Past(
        hourly(*[60.0] * count),
        availability=[Availability("A", hour(0), max_mw=40.0), *sun],
        prices={"oil": {hour(0): 10.0, hour(count - 1): 30.0}, "gas": hourly(*range(count))},
    )
    checkpoint = Checkpoint(trial, ObedientPlant(trial.fleet, HOUR), hour(0) - 5 * MINUTE)
    operations = []
    rows = []
    for batch in in_batches(past, HOUR, 6, look_ahead(trial.settings)):
        checkpoint, _, finished = simulate(checkpoint, batch)
        operations += finished
        rows.append(count_rows(checkpoint.database_image))
    assert outputs_mw(operations) == [[40, 15, 5]] * (count - 1) + [[0, 55, 5]]
    assert rows[0] < rows[-3] == rows[-2] == max(rows)


def test_a_batch_has_the_row_after_a_gap_so_that_the_last_day_does_not_repeat():
    past = Past(hourly(*[1.0] * 12), prices={"oil": {hour(0): 1, hour(9): 2, hour(11): 3}})
    prices = [batch.inputs.prices for batch in in_batches(past, HOUR, 4, 2)]
    assert prices == [{"oil": {hour(0): 1, hour(9): 2}}, {"oil": {hour(11): 3}}, {}]
