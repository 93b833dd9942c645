"""Random histories of a battery: one that does as it is told never runs empty or overfills."""

import os
import random
from datetime import datetime, timedelta

import pytest

from tests.support.fleets import unit
from tests.support.live import errors_of, go_live, mistype
from tests.support.sampling import seeds
from tests.support.site import START
from tests.support.storage import GRID, battery, prices, read_level

HISTORIES, STEPS = int(os.environ.get("DISPATCHD_TEST_HISTORIES", "3")), 30
LEAST_MWH, MOST_MWH, GAIN, YIELD = 1, 8, 0.8, 0.9
SLACK_MWH = 1e-5


def at(minute):
    return START + timedelta(minutes=minute)


class History:
    """The battery itself, minute by minute. Times are minutes since the start."""

    def __init__(self, site, seed, monkeypatch):
        self.site, self.rng, self.now = site, random.Random(seed), 0
        self.length = self.rng.choice([15, 60])
        self.mwh, self.mw, self.outages, self.refusals = 4.0, 0.0, [], []
        site.configure(
            schedule={"interval_minutes": self.length, "horizon_hours": self.length / 10},
            day_ahead={"enabled": False},
        )
        go_live(site, monkeypatch, lambda: at(self.now))
        self.new_fleet_version()
        site.forecast(*[5] * 200, minutes=self.length)
        self.new_prices()
        self.cycle()

    def new_fleet_version(self):
        mw = self.rng.choice([3, 10]) * 60 / self.length
        store = battery(min_mwh=LEAST_MWH, initial_mwh=4, discharge_efficiency=YIELD)
        store |= {"max_charge_mw": mw, "max_discharge_mw": mw}
        self.site.load(unit("engine", 0, 3, 45), storage=[store], ties=[GRID], prices={"spot": 9})

    def leave_and_return(self):
        self.site.load(unit("engine", 0, 3, 45), ties=[GRID], prices={"spot": 9})
        for _ in range(self.rng.randint(1, 3)):
            self.rng.choice([self.next_cycle, self.next_cycle, self.redispatch])()
        self.new_fleet_version()

    def mistyped_time(self):
        mistype(self.site, self.rng, at(self.now), "battery")

    def new_prices(self):
        running = at(self.now - self.now % self.length)
        spot = [self.rng.choice([-20, 10, 40, 90]) + self.rng.random() for _ in range(9)]
        prices(self.site, *spot, start=running, minutes=self.length)

    def outage(self):
        name = self.rng.choice(["battery", "battery", "grid"])
        start = self.now + self.rng.choice([0, 1, self.length])
        self.outages.append((name, start, end := start + self.rng.randint(1, self.length)))
        self.site.limit(name, at(start), at(end), max_mw=0)
        self.cycle()

    def reading(self):
        read_level(self.site, at(self.now), self.mwh)

    def redispatch(self):
        self._ran(self.site.run("redispatch", "--now", at(self.now).isoformat()))

    def cycle(self):
        self._ran(self.site.cycle(at(self.now)))

    def next_cycle(self):
        self._wait(self.rng.randint(self.length // 3, self.length))
        self.cycle()

    def missed_cycles(self):
        self._wait(self.length * self.rng.randint(2, 4) + 2 * (self.now % self.length < 2))

    def _ran(self, ran):
        assert ran.status in (0, 3), ran.err

    def _wait(self, minutes):
        query = (  # a commitment that leaves the battery out lets it rest
            "SELECT interval_start, sum(setpoint_mw * (unit = 'battery')) "
            "FROM committed_setpoint GROUP BY interval_start"
        )
        told = {datetime.fromisoformat(f"{start}Z"): mw for start, mw in self.site.sql(query)}
        for minute in range(self.now, self.now + minutes):
            start = at(minute - minute % self.length)
            self.mw = told.get(start, self.mw)
            if not any(name == "battery" and a <= minute < b for name, a, b in self.outages):
                asked = self.mwh - (self.mw / YIELD if self.mw > 0 else self.mw * GAIN) / 60
                self.mwh = min(max(asked, LEAST_MWH), MOST_MWH)
                if start in told and abs(asked - self.mwh) > SLACK_MWH:
                    self.refusals.append(minute)
        self.now += minutes

    def counted_mwh(self):
        """The level that a plan made at the end of the commitments begins from."""
        self._wait(2 * self.length - self.now % self.length)
        self.cycle()
        query = "SELECT stored_mwh FROM dispatch_store_origin ORDER BY run_id DESC"
        return self.site.column(query)[0]


@pytest.mark.parametrize("seed", seeds(HISTORIES))
def test_the_energy_is_there_and_is_counted_right_whatever_happens(site, seed, monkeypatch):
    history = History(site, seed, monkeypatch)
    steps = {
        history.next_cycle: 9,
        history.new_prices: 4,
        history.redispatch: 4,
        history.outage: 3,
        history.reading: 1,
        history.missed_cycles: 1,
        history.new_fleet_version: 1,
        history.leave_and_return: 2,
        history.mistyped_time: 2,
    }
    for step in history.rng.choices(list(steps), list(steps.values()), k=STEPS):
        step()
    assert history.counted_mwh() == pytest.approx(history.mwh, abs=SLACK_MWH)
    assert history.refusals == []
    assert errors_of(site) == []
    assert max(map(abs, site.setpoints()["battery"])) > 1
