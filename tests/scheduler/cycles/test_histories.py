"""Random histories, held to an independent model of what each unit can have done."""

import os
import random
from datetime import datetime, timedelta

import pytest

from tests.support.fleets import unit
from tests.support.live import go_live, mistype
from tests.support.plant import Plant
from tests.support.sampling import seeds
from tests.support.site import START

HISTORIES, STEPS = int(os.environ.get("DISPATCHD_TEST_HISTORIES", "4")), 45
DIRTY = [-999, 1e30]
A_CENTURY = timedelta(days=36_500)


def at(minute):
    return None if minute is None else START + timedelta(minutes=minute)


class History:
    def __init__(self, site, seed, monkeypatch):
        self.site, self.rng = site, random.Random(seed)
        self.minutes = self.rng.choice([5, 15, 60])
        self.plant, self.now, self.issue, self.checked_run = Plant(self.minutes), 0, 0, 0
        site.configure(
            schedule={"interval_minutes": self.minutes, "horizon_hours": self.minutes / 10},
            day_ahead={"enabled": False},
        )
        go_live(site, monkeypatch, lambda: at(self.now))
        self.names = ["A", "B", "C"]
        self.lows = {name: self.rng.choice([0, 40, 100]) for name in self.names}
        self.new_fleet()
        self.forecast(count=60, dirty=0)
        self.cycle()

    def new_fleet(self):
        rng, units = self.rng, []
        for name in self.names:
            up, down = (rng.choice([10, 25, 60]) * 60 / self.minutes for _ in range(2))
            keys = {"ramp_up_mw_per_h": up, "ramp_down_mw_per_h": down}
            if name != "C":
                keys["initial_mw"] = 150
            low, high = self.lows[name], rng.choice([250, 300])
            units.append(unit(name, low, high, rng.uniform(10, 40), **keys))
        self.site.load(*units)
        self.plant.versions.append({keys["name"]: keys for keys in units})

    def forecast(self, count=8, dirty=0.15):
        values = [
            self.rng.choice([None, *DIRTY])
            if self.rng.random() < dirty
            else self.rng.uniform(150, 800)
            for _ in range(count)
        ]
        self.site.forecast(
            *values, start=at(self.now - self.now % self.minutes), minutes=self.minutes
        )

    def limits(self):
        """One issue of outages, derates, lifts and dirty caps, some of them entered late.

        Some are stamped in the future, and still count in the order in which they were written.
        """
        rng, name, rows = self.rng, self.rng.choice(self.names), []
        # A late row that a reading has already contradicted leaves no one right answer.
        read = max((r[1] for r in self.plant.readings if r[0] == name), default=0)
        self.issue += 1
        for _ in range(rng.choice([1, 1, 3])):
            cap = rng.choice([0, 0, 30, 150, None, None, rng.choice(DIRTY)])
            late = self.minutes * 3 if cap == 0 else 0
            start = max(self.now + rng.randint(-late, self.minutes * 2), read + 1)
            end = rng.choice([None, *[start + rng.randint(1, self.minutes * 3)] * 3])
            self.plant.rows.append((self.issue, name, start, end, cap))
            rows.append({"unit": name, "starts_at": at(start), "ends_at": at(end), "max_mw": cap})
        issued_at = at(self.issue) + (A_CENTURY if rng.random() < 0.25 else timedelta())
        self.site.insert("unit_availability", *(row | {"issued_at": issued_at} for row in rows))

    def reading(self):
        """A reading counts once a commitment was made on it, so a revision follows."""
        rng, name, self.now = self.rng, self.rng.choice(self.names), self.now + 1
        k, keys = (self.now - 1) // self.minutes, self.plant.versions[-1][name]
        is_revised = self.now // self.minutes in self.plant.told or k + 1 > max(self.plant.told)
        if is_revised and self.plant.cap(keys, k) > 0 and not self.plant.may_be_out(name):
            told = self.plant.told.get(k, (0, {}))[1].get(name)
            mw = told if told and rng.random() < 0.4 else rng.uniform(keys["min_mw"] + 2, 250)
            self.plant.readings.append((name, self.now, mw))
            self.site.measure(name, at(self.now), mw)
        if rng.random() < 0.3:
            self.site.measure(name, at(self.now), rng.choice([None, *DIRTY]))
        self.redispatch()

    def mistyped_time(self):
        mistype(self.site, self.rng, at(self.now), self.rng.choice(self.names))
        (self.checked_run,) = self.site.column("SELECT max(id) FROM dispatch_run")

    def redispatch(self):
        self._ran(self.site.run("redispatch", "--now", at(self.now).isoformat()))

    def cycle(self):
        self._ran(self.site.cycle(at(self.now)))

    def next_cycle(self):
        self.now += self.rng.randint(1, self.minutes)
        self.cycle()

    def missed_cycles(self):
        self.now += self.minutes * self.rng.randint(1, 4)

    def _ran(self, ran):
        assert ran.status in (0, 3), ran.err
        new = "SELECT id, fleet_version, error FROM dispatch_run WHERE id > :id ORDER BY id"
        for run_id, version, error in self.site.sql(new, id=self.checked_run):
            self.checked_run = run_id
            assert error is None or "no forecast" in error
            self._check_run(version - 1)
        for k, (version, setpoints) in self.plant.told.items():
            for name, mw in setpoints.items() if (k + 1) * self.minutes > self.now else ():
                is_out = self.plant.cap(self.plant.versions[version][name], k) == 0
                assert mw == 0 or not is_out, f"{name} is out, but interval {k} was not revised"

    def _check_run(self, version):
        def of_run(table, columns):
            query = (
                f"SELECT interval_start, {columns} FROM {table} WHERE run_id = {self.checked_run}"
            )
            for start, *values in self.site.sql(query):
                since = datetime.fromisoformat(f"{start}Z") - START
                yield since // timedelta(minutes=self.minutes), *values

        committed, excused = {}, list(of_run("dispatch_violation", "unit"))
        for k, name, mw in of_run("dispatch_commitment", "unit, setpoint_mw"):
            committed.setdefault(k, {})[name] = mw
        for k, setpoints in sorted(committed.items()):
            self.plant.told[k] = version, setpoints
            names = {name for t, name in excused if t == k}
            faults = list(self.plant.faults(k, version, setpoints, names))
            assert not faults, faults[0]


@pytest.mark.parametrize("seed", seeds(HISTORIES))
def test_no_published_setpoint_is_out_of_reach_or_outside_a_known_limit(site, seed, monkeypatch):
    history = History(site, seed, monkeypatch)
    steps = {
        history.next_cycle: 8,
        history.limits: 4,
        history.reading: 4,
        history.forecast: 3,
        history.redispatch: 2,
        history.missed_cycles: 1,
        history.new_fleet: 1,
        history.mistyped_time: 2,
    }
    for step in history.rng.choices(list(steps), list(steps.values()), k=STEPS):
        step()
    assert len(history.plant.told) > 3
