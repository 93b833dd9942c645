"""Random histories of a fleet that switches: what was committed in the end keeps rules 12 to 14."""

import os
import random
from datetime import datetime, timedelta

import pytest

from tests.support.fleets import unit
from tests.support.live import errors_of, go_live, mistype
from tests.support.sampling import seeds
from tests.support.site import ANY_FAIR_SCHEDULE, START

HISTORIES, STEPS = int(os.environ.get("DISPATCHD_TEST_HISTORIES", "3")), 40
SLACK_MW = 1e-5
BASE = unit("base", 0, 200, 10)


def at(minute):
    return START + timedelta(minutes=minute)


def minute_of(text):
    return (datetime.fromisoformat(f"{text}Z") - START) / timedelta(minutes=1)


class History:
    """Times are minutes since the start."""

    def __init__(self, site, seed, monkeypatch):
        self.site, self.rng, self.now = site, random.Random(seed), 0
        self.length = self.rng.choice([15, 60])
        self.units = {name: self._unit(name) for name in "AB"}
        self.outages, self.announced, self.firm = [], {}, set()
        self.pins = []
        site.configure(
            schedule={"interval_minutes": self.length, "horizon_hours": self.length / 10},
            day_ahead={"enabled": False},
        )
        go_live(site, monkeypatch, lambda: at(self.now))
        site.load(BASE, *self.units.values())
        self.forecast(80)
        self.cycle()

    def _unit(self, name):
        rng, hours = self.rng, self.length / 60
        return unit(
            name,
            30,
            100,
            rng.uniform(20, 60),
            ramp=rng.choice([25, 100]) / hours,
            switchable=True,
            start_cost=rng.choice([0, 300]),
            min_up_hours=rng.choice([0, 2, 3.5]) * hours,
            min_down_hours=rng.choice([0, 2, 7]) * hours,
            start_notice_minutes=rng.choice([0, 0, 1.5, 3]) * self.length,
            **{rng.choice(["initially_on_hours", "initially_off_hours"]): 99},
        )

    def forecast(self, count=8):
        demand_mw = [self.rng.choice([120, 150, 240, 330]) for _ in range(count)]
        running = at(self.now - self.now % self.length)
        self.site.forecast(*demand_mw, start=running, minutes=self.length)

    def outage(self):
        name, start = self.rng.choice("AB"), self.now + self.rng.choice([0, 1, 2 * self.length])
        self.outages.append((name, start, end := start + self.rng.randint(1, 2 * self.length)))
        self.site.limit(name, at(start), at(end), max_mw=0)
        self.cycle()

    def leave_and_return(self):
        """To be left out takes a unit's firm starts away, and nothing else."""
        name = self.rng.choice("AB")
        self.site.load(BASE, *(keys for keys in self.units.values() if keys["name"] != name))
        for _ in range(self.rng.randint(2, 5)):
            self.next_cycle()
        last = max(self.committed()[name])
        self.firm -= {(name, minute) for _, minute in self.firm if minute > last}
        self.site.load(BASE, *self.units.values())

    def mistyped_time(self):
        mistype(self.site, self.rng, at(self.now), self.rng.choice("AB"))

    def trip(self):
        """Of a unit that has run for two intervals, so that its grace is over."""
        name, self.now = self.rng.choice("AB"), self.now + 1
        running, told = self.now - self.now % self.length, self.committed()[name]
        is_running = all(told.get(running - k * self.length, (0,))[0] for k in range(3))
        if is_running and running < self.now:
            self.site.measure(name, at(self.now), 0)
            self.outages.append((name, self.now, self.now + 0.01))
        self.cycle()

    def pin(self):
        name, mw = self.rng.choice("AB"), self.rng.choice([0, 0, 30, 80])
        start = self.now + self.rng.choice([0, 0, 2 * self.length])
        end = start + self.rng.randint(1, 6 * self.length)
        self._act(
            "pin", name, str(mw), "--from", at(start).isoformat(), "--to", at(end).isoformat()
        )
        self.pins.append((name, mw, start, end))
        if mw == 0:  # which takes away each firm start whose least run it overlaps
            first = start - 60 * self.units[name]["min_up_hours"] - self.length
            self.firm -= {(name, minute) for minute in range(int(first), end)}
        self.cycle()

    def release(self):
        if held := [name for name, _, _, end in self.pins if end > self.now]:
            self._act("release", name := self.rng.choice(held))
            self.pins = [(*p[:3], min(p[3], self.now)) if p[0] == name else p for p in self.pins]
            self.cycle()

    def _act(self, *arguments):
        ran = self.site.run(*arguments, "--now", at(self.now).isoformat())
        assert ran.status == 0, ran.err

    def redispatch(self):
        self._ran(self.site.run("redispatch", "--now", at(self.now).isoformat()))

    def cycle(self):
        self._ran(self.site.cycle(at(self.now)))

    def next_cycle(self):
        self.now += self.rng.randint(self.length // 2, self.length)
        self.cycle()

    def missed_cycles(self):
        self.now += self.length * self.rng.randint(2, 3)

    def _ran(self, ran):
        assert ran.status in (0, 3), ran.err
        starts = "SELECT unit, interval_start, firm FROM unit_event WHERE event = 'start'"
        for name, start, is_firm in self.site.sql(starts):
            self.announced.setdefault((name, minute_of(start)), self.now)
            self.firm |= {(name, minute_of(start))} if is_firm else set()

    def committed(self):
        found = {name: {} for name in self.units}
        query = "SELECT unit, interval_start, online, setpoint_mw FROM committed_setpoint"
        for name, start, online, mw in self.site.sql(f"{query} WHERE unit <> 'base'"):
            found[name][minute_of(start)] = online, mw
        return found

    def out_from(self, name, start, end):
        own = (a for unit, a, b in self.outages if unit == name and a < end and b > start)
        return min(own, default=None)

    def is_owed(self, name, due, start):
        """Whether a firm start must be made in that interval, which may be after missed ones."""
        keys = self.units[name]
        end = start + self.length
        was_out = self.out_from(name, due - 60 * keys["min_down_hours"] - self.length, end)
        run_end = end + 60 * keys["min_up_hours"]
        is_pinned_off = due < start and any(
            pin[:2] == (name, 0) and pin[2] < run_end and pin[3] > due for pin in self.pins
        )
        return (name, due) in self.firm and was_out is None and not is_pinned_off

    def faults(self, name, told):
        keys = self.units[name]
        step = keys["ramp_up_mw_per_h"] * self.length / 60
        was_on, since, before = "initially_on_hours" in keys, -99 * 60, None
        for start in range(0, int(max(told)) + 1, self.length):
            out = self.out_from(name, start, start + self.length)
            online, mw = told.get(start, (was_on and out is None, before))
            last = max((minute for minute in told if minute < start), default=-self.length)
            dues = range(int(last) + self.length, start + 1, self.length)
            if out is not None and online:
                yield start, "is on during an outage"
            elif online and not was_on:
                if start - since < 60 * keys["min_down_hours"]:
                    yield start, "starts too soon after its stop"
                announced = min(self.announced.get((name, due), start) for due in dues)
                if start - announced < keys["start_notice_minutes"] > 0:
                    yield start, "starts without notice"
                if mw > max(30, step) + SLACK_MW:
                    yield start, "starts too high"
            elif was_on and not online and out is None:
                if start - since < 60 * keys["min_up_hours"]:
                    yield start, "stops too soon after its start"
                if (before or 0) > max(30, step) + SLACK_MW:
                    yield start, "stops from too high"
            elif online and before is not None and abs(mw - before) > step + SLACK_MW:
                yield start, "ramps too fast"
            if start in told and not online and any(self.is_owed(name, due, start) for due in dues):
                yield start, "has lost a firm start"
            if online != was_on:
                since = start if out is None else max(out, start)
            was_on, before = online, mw


@pytest.mark.parametrize("seed", seeds(HISTORIES))
def test_minimum_times_notice_and_firm_starts_hold_whatever_happens(site, seed, monkeypatch):
    site.configure(solver=ANY_FAIR_SCHEDULE)
    history = History(site, seed, monkeypatch)
    steps = {
        history.next_cycle: 9,
        history.forecast: 3,
        history.redispatch: 3,
        history.outage: 2,
        history.trip: 2,
        history.pin: 3,
        history.release: 1,
        history.missed_cycles: 2,
        history.leave_and_return: 1,
        history.mistyped_time: 2,
    }
    for step in history.rng.choices(list(steps), list(steps.values()), k=STEPS):
        step()
    assert errors_of(site) == []
    assert site.sql("SELECT * FROM dispatch_violation WHERE kind = 'pin'") == []
    for name, told in history.committed().items():
        assert (name, list(history.faults(name, told))) == (name, [])
    assert history.announced
