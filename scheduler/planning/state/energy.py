"""The energy in a store, counted through its commitments in time order (dispatch rule 12).

A battery holds 8 MWh at 10:00 and is told 6 MW. It is out from 10:20, and so has 6 MWh left. Had
it read 3 MWh at 10:10, it would have 2.
"""

import bisect
import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import dropwhile, pairwise
from typing import NamedTuple

import numpy as np

from scheduler.domain.calendar.times import HOUR
from scheduler.domain.fleet.store_keys import StoreKeys
from scheduler.domain.records.inputs import Commitment, History, Level, Span
from scheduler.domain.records.series import USABLE_MW
from scheduler.planning.inputs.availability import Available
from scheduler.planning.inputs.series import Series
from solvers.problem.storage import Store

ON_TIME = timedelta(minutes=1)  # a commitment made this soon after its start counts from the start
_MOST_STEPS = 2000  # through a gap in the commitments, however long


class Step(NamedTuple):
    mwh: float
    refused_mwh: float  # what the setpoint asked for after the store was empty or full


def drawn_mw(store: Store, mw: float) -> float:
    """What a setpoint takes out of the store."""
    return mw / store.discharge_efficiency if mw > 0 else mw * store.charge_efficiency


def kept_share(store: Store, hours: float) -> float:
    return math.pow(1 - store.leak_per_h, hours)


def step(store: Store, mwh: float, mw: float, inflow_mw: float, hours: float) -> Step:
    """A store holds its setpoint until it is empty or full. Over h hours:

    kept  = mwh * (1 - leak_per_h) ^ h
    drawn = h * mw / discharge_efficiency, or h * mw * charge_efficiency while it charges
    after = kept - drawn + h * inflow_mw, less the inflow that would take it above max_mwh
    """
    kept_mwh = mwh * kept_share(store, hours)
    inflow_mwh = inflow_mw * hours
    asked_mwh = drawn_mw(store, mw) * hours
    room_mwh = max(store.max_mwh - kept_mwh, 0.0)
    drawn_mwh = min(max(asked_mwh, -room_mwh), max(kept_mwh + inflow_mwh - store.min_mwh, 0.0))
    left_mwh = kept_mwh - drawn_mwh
    return Step(
        min(left_mwh + inflow_mwh, max(store.max_mwh, left_mwh)), abs(asked_mwh - drawn_mwh)
    )


class _Order(NamedTuple):
    since: datetime
    mw: float
    store: Store  # as it was then


class Energy:
    """One store's way through its setpoints, outages and derates."""

    def __init__(self, keys: StoreKeys, history: History, available: Available) -> None:
        self.keys = keys
        self.store = keys.store()
        fleet_inflow_mw = float(np.mean(keys.inflow_mw or 0.0))
        self.inflow = Series(
            history.inflow.get(keys.name, {}), USABLE_MW, fleet_inflow_mw, history.zone
        )
        self._available = available
        self._history = history
        earlier = history.store_commitments
        later = (c for c in history.commitments if not earlier or c.start > earlier[-1].start)
        every = [*earlier, *later]
        self._commitments = list(dropwhile(lambda c: not c.orders(keys.name), every))
        self._orders: list[_Order] = []
        for commitment in self._commitments:
            for order in self._orders_of(commitment):
                while self._orders and self._orders[-1].since >= order.since:
                    self._orders.pop()
                self._orders.append(order)

    def _orders_of(self, commitment: Commitment) -> Iterator[_Order]:
        """Until a late commitment was made, the setpoint before held. Left out, a store rests."""
        fleet = self._history.fleets.get(commitment.fleet_version)
        then = fleet.stores_by_name.get(self.keys.name) if fleet else None
        made_at = commitment.made_at or commitment.start
        known = self._history.levels.get(self.keys.name)
        has_past = self._orders or (known and known.at > commitment.start)
        is_late = has_past and commitment.start + ON_TIME < made_at < commitment.end
        is_new = not self._orders and self.keys.name in commitment.setpoints_mw
        for since, mw in commitment.orders(self.keys.name, None if is_new else 0.0):
            yield _Order(max(since, made_at) if is_late else since, mw, then or self.store)

    def setpoint_mw(self, moment: datetime) -> float | None:
        """The setpoint in force just before a moment, if it ever had one."""
        return next((order.mw for order in reversed(self._orders) if order.since < moment), None)

    def last_known(self, start: datetime) -> Level | None:
        """Where to count from, for the interval that starts then."""
        if known := self._history.levels.get(self.keys.name):
            return known
        last = self._history.commitment_before(start)
        if last and self.keys.name in last.stored_mwh:
            return Level(last.end, last.stored_mwh[self.keys.name])
        return None

    def carried(self, known: Level, until: datetime) -> Step:
        mwh = known.mwh
        refused_mwh = 0.0
        for span, order in self._legs(Span(known.at, until)):
            hours = span.length / HOUR
            mwh, refused = step(order.store, mwh, order.mw, self.inflow.mean(span), hours)
            refused_mwh += refused
        return Step(mwh, refused_mwh)

    def _legs(self, whole: Span) -> Iterator[tuple[Span, _Order]]:
        """An interval is cut only where the power changes, so that it leaks as was planned."""
        if whole.end <= whole.start:
            return
        times = [order.since for order in self._orders]
        caps = self._available.caps(self.keys.name)
        cap_times = [since for since, _ in caps]

        def in_force(moment: datetime) -> _Order:
            ordered = bisect.bisect(times, moment)
            capped = bisect.bisect(cap_times, moment)
            order = self._orders[ordered - 1] if ordered else _Order(moment, 0.0, self.store)
            cap_mw = caps[capped - 1][1] if capped else math.inf
            return order._replace(mw=min(max(order.mw, -cap_mw), cap_mw))

        changes = [t for t in cap_times if in_force(t).mw != in_force(t - timedelta.resolution).mw]
        cuts = {*times, *changes, *(commitment.end for commitment in self._commitments)}
        inside = sorted(t for t in cuts if whole.start < t < whole.end)
        for start, end in pairwise([whole.start, *inside, whole.end]):
            count = min(math.ceil((end - start) / HOUR), _MOST_STEPS)
            order = in_force(start)
            for span in pairwise(start + (end - start) * k / count for k in range(count + 1)):
                yield Span(*span), order
