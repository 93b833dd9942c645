"""Each member's share of what the committed intervals cost, counted as the verifier counts it.

Coal at 20 a MWh runs at 100 MW for an hour, and gas at 30 starts for 500 and gives 50 MW. The
interval's stored cost of 4,000 is 2,000 for coal and 2,000 for gas.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta

import numpy as np

import solvers
from scheduler.domain.fleet.fleet import Fleet, UnitKeys
from scheduler.domain.records.events import Event
from scheduler.domain.records.inputs import Span
from scheduler.store.engine.database import Connection
from scheduler.store.reports.past import Settled, State, read_neighbours, read_off_since
from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import CO2
from solvers.problem.verdict import TOLERANCE_MW

_HOUR = timedelta(hours=1)


def hourly_costs(
    fleet: Fleet, settled: Sequence[Settled], mw: Floats, online: Bools
) -> tuple[Floats, Floats]:
    """Cost and tonnes of CO2 an hour, without starts and stops. Shapes are (T, M)."""
    used = [{own.name: own.price for own in interval.prices} for interval in settled]
    prices = {name: np.array([own[name] for own in used]) for name in fleet.prices}
    cost, co2_t = np.zeros_like(mw), np.zeros_like(mw)
    for i, unit in enumerate(fleet.generators):
        own = mw[:, i]
        fuel = solvers.fuel_cost(unit, prices, own) * (online[:, i] | (own > TOLERANCE_MW))
        co2_t[:, i] = own * unit.co2_t_per_mwh
        cost[:, i] = fuel + own * unit.cost_per_mwh + co2_t[:, i] * prices.get(CO2, 0.0)
    for i, store in enumerate(fleet.stores, len(fleet.units)):
        cost[:, i] = mw[:, i].clip(min=0.0) * store.cost_per_mwh
    for i, tie in enumerate(fleet.market_ties, len(fleet.units) + len(fleet.stores)):
        cost[:, i] = mw[:, i] * np.where(mw[:, i] > 0, prices[tie.price], prices[tie.export_price])
    return cost, co2_t


def switching_costs(
    connection: Connection, name: str, fleets: Mapping[int, Fleet], settled: Sequence[Settled]
) -> Iterator[tuple[Settled, dict[str, float]]]:
    """What each unit's start or stop cost, for the intervals that have any."""
    units = {number: {unit.name: unit for unit in own.units} for number, own in fleets.items()}
    hours_off = _hours_off(connection, name, units, settled)
    for interval in settled:
        if interval.events:
            yield interval, _of_events(interval, units[interval.fleet_version], hours_off)


def _has_steps(unit: UnitKeys) -> bool:
    return isinstance(unit.start_cost, list) and len(unit.start_cost) > 1


def _hours_off(
    connection: Connection,
    name: str,
    units: Mapping[int, Mapping[str, UnitKeys]],
    settled: Sequence[Settled],
) -> dict[tuple[datetime, str], float]:
    """Before each start whose cost depends on that, by the commitment before or the fleet file."""
    starts = [
        (k, unit)
        for k, interval in enumerate(settled)
        for own in interval.events
        if own.event == Event.START and _has_steps(unit := units[interval.fleet_version][own.unit])
    ]
    if not starts:
        return {}
    before, _ = read_neighbours(connection, name, Span(settled[0].start, settled[-1].end))
    previous = [before.start if before else settled[0].start - _HOUR, *(i.start for i in settled)]
    since = read_off_since(
        connection, name, {previous[k] for k, _ in starts}, {unit.name for _, unit in starts}
    )
    found = {}
    for k, unit in starts:
        start, key = settled[k].start, (previous[k], unit.name)
        if key not in since:
            found[start, unit.name] = unit.initial_status[1]
        else:
            found[start, unit.name] = (start - at) / _HOUR if (at := since[key]) else math.inf
    return found


def _of_events(
    interval: Settled,
    units: Mapping[str, UnitKeys],
    hours_off: Mapping[tuple[datetime, str], float],
) -> dict[str, float]:
    """A reading or a late outage can have changed a time off in a way that no commitment shows.

    The run's own total is then shared among the starts whose cost depends on their time off.
    """
    states = dict(zip(interval.orders.names, interval.orders.state, strict=True))
    costs: dict[str, float] = {}
    for own in interval.events:
        switching = units[own.unit].switching
        assert switching is not None
        if own.event == Event.START:
            hours = hours_off.get((interval.start, own.unit), math.inf)
            costs[own.unit] = solvers.start_cost_after(switching, hours)
        else:
            costs[own.unit] = 0.0 if states[own.unit] == State.OUT else switching.stop_cost
    if (total := interval.result.start_cost) is not None:  # None from before schema 0004
        stepped = [name for name in costs if (interval.start, name) in hours_off]
        rest, weight = total - sum(costs.values()), sum(costs[name] for name in stepped)
        for name in stepped:
            costs[name] += rest * (costs[name] / weight if weight else 1 / len(stepped))
    return costs
