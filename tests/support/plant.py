"""What each unit can physically have done: ranges of output, with no code of the product's.

Times are minutes since the start. It knows outages, caps, readings and what was committed.
"""

import math
from dataclasses import dataclass, field

METER_MW = 1.0  # the default telemetry tolerance
SLACK_MW = 1e-5


@dataclass
class Plant:
    minutes: int
    versions: list = field(default_factory=list)  # the units' keys by name, for each version
    rows: list = field(default_factory=list)  # issue, unit, start, end or None, cap or None
    readings: list = field(default_factory=list)  # unit, minute, MW
    told: dict = field(default_factory=dict)  # interval: fleet version, and setpoints

    def cap_at(self, name, minute):
        """By the usable rows alone: others may tighten it, but never widen it."""
        own = [r for r in self.rows if r[1] == name and (r[4] is None or 0 <= r[4] < 1e6)]
        covering = [r for r in own if r[2] <= minute and (r[3] is None or minute < r[3])]
        newest = [r for r in covering if r[0] == max(r[0] for r in covering)]
        latest_open = max((r[2] for r in newest if r[3] is None), default=None)
        held = [r for r in newest if r[3] is not None or r[2] == latest_open]
        return min((math.inf if r[4] is None else r[4] for r in held), default=math.inf)

    def cap(self, keys, k):
        minutes = range(k * self.minutes, (k + 1) * self.minutes)
        mw = min(self.cap_at(keys["name"], minute) for minute in minutes)
        return 0 if mw < keys["min_mw"] else mw

    def _moves(self, keys, minutes):
        return keys["ramp_down_mw_per_h"] * minutes / 60, keys["ramp_up_mw_per_h"] * minutes / 60

    def _since_reading(self, keys, k):
        """Where the unit can be at the end of interval k, by its last reading in it."""
        end = (k + 1) * self.minutes
        own = [
            r for r in self.readings if r[0] == keys["name"] and end - self.minutes < r[1] <= end
        ]
        if not own:
            return None
        _, minute, mw = max(own, key=lambda r: r[1])
        down, up = self._moves(keys, end - minute)
        return mw - down - METER_MW, mw + up + METER_MW

    def _step(self, keys, mw, aim):
        """Where a unit at `mw` gets to. None is a unit that is out."""
        down, up = self._moves(keys, self.minutes)
        if aim is None:
            return None
        if mw is None:
            return min(aim, max(keys["min_mw"], up))
        return min(max(aim, mw - down), mw + up)

    def reach(self, name, k, version):
        """The least and most that the unit can give at the end of interval k."""
        own, first = self.versions[version][name], min(self.told)
        ends, aim = [self.versions[0][name].get("initial_mw")], None
        if ends == [None]:
            ends = [self.told[first][1][name]] if k > first else [own["min_mw"], own["max_mw"]]
        for t in range(first, k):
            keys = self.versions[self.told[t][0]][name] if t in self.told else own
            if t in self.told:
                aim = self.told[t][1][name]
                aim = None if aim == 0 < keys["min_mw"] else aim
            moved = [self._step(keys, mw, aim) for mw in ends]
            if self.cap(own, t) == 0:
                ends = [None]
            elif seen := self._since_reading(keys, t):
                ends = [*seen, *([None] if aim is None or None in ends else [])]
            else:
                ends = list(set(moved if t in self.told else ends + moved))
        if seen := self._since_reading(own, k):
            return seen
        return (
            min(self._step(own, mw, -math.inf) for mw in ends),
            max(self._step(own, mw, math.inf) for mw in ends),
        )

    def faults(self, k, version, setpoints, excused):
        """`excused` names the units for which the run recorded that a limit gave way."""
        for name, mw in setpoints.items():
            keys = self.versions[version][name]
            cap, (low, high) = self.cap(keys, k), self.reach(name, k, version)
            is_limited = keys["min_mw"] - SLACK_MW <= mw <= min(cap, keys["max_mw"]) + SLACK_MW
            if mw == 0 and (cap == 0 or self.may_be_out(name)):
                continue
            if cap == 0:
                yield f"{name} is out in interval {k}, but has {mw} MW"
            elif not low - SLACK_MW <= mw <= high + SLACK_MW:
                yield f"{name} can reach {low} to {high} in interval {k}, but has {mw} MW"
            elif not (is_limited or name in excused):
                yield f"{name} has {mw} MW in interval {k}, outside its limits, and nothing says so"

    def may_be_out(self, name):
        """An unusable cap beside an outage is one too."""
        return any(r[1] == name and r[4] is not None and not 0 <= r[4] < 1e6 for r in self.rows)
