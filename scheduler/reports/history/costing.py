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
    """Cost and tonnes of CO2 an hour, without starts and stops. Shapes are (T, M).

    At an output p, a unit costs fuel(p) + p * (cost_per_mwh + co2_t_per_mwh * CO2 price), a store
    max(p, 0) * cost_per_mwh, and a tie p times its import or export price.
    """
    used = [{row.name: row.price for row in interval.prices} for interval in settled]
    prices = {name: np.array([by_name[name] for by_name in used]) for name in fleet.prices}
    cost = np.zeros_like(mw)
    co2_t = np.zeros_like(mw)
    for i, unit in enumerate(fleet.generators):
        unit_mw = mw[:, i]
        fuel = solvers.fuel_cost(unit, prices, unit_mw) * (online[:, i] | (unit_mw > TOLERANCE_MW))
        co2_t[:, i] = unit_mw * unit.co2_t_per_mwh
        cost[:, i] = fuel + unit_mw * unit.cost_per_mwh + co2_t[:, i] * prices.get(CO2, 0.0)
    for i, store in enumerate(fleet.stores, len(fleet.units)):
        cost[:, i] = mw[:, i].clip(min=0.0) * store.cost_per_mwh
    for i, tie in enumerate(fleet.market_ties, len(fleet.units) + len(fleet.stores)):
        cost[:, i] = mw[:, i] * np.where(mw[:, i] > 0, prices[tie.price], prices[tie.export_price])
    return cost, co2_t


def switching_costs(
    connection: Connection, name: str, fleets: Mapping[int, Fleet], settled: Sequence[Settled]
) -> Iterator[tuple[Settled, dict[str, float]]]:
    """What each unit's start or stop cost, for the intervals that have any."""
    units = {number: {unit.name: unit for unit in fleet.units} for number, fleet in fleets.items()}
    hours_off = _hours_off(connection, name, units, settled)
    for interval in settled:
        if interval.events:
            yield interval, _of_events(interval, units[interval.fleet_version], hours_off)


def _hours_off(
    connection: Connection,
    name: str,
    units: Mapping[int, Mapping[str, UnitKeys]],
    settled: Sequence[Settled],
) -> dict[tuple[datetime, str], float]:
    """Before each start whose cost depends on that, by the commitment before or the fleet file."""
    starts = []
    for k, interval in enumerate(settled):
        for row in interval.events:
            unit = units[interval.fleet_version][row.unit]
            has_steps = isinstance(unit.start_cost, list) and len(unit.start_cost) > 1
            if row.event == Event.START and has_steps:
                starts.append((k, unit))
    if not starts:
        return {}
    before, _ = read_neighbours(connection, name, Span(settled[0].start, settled[-1].end))
    previous = [before.start if before else settled[0].start - _HOUR, *(i.start for i in settled)]
    since = read_off_since(
        connection, name, {previous[k] for k, _ in starts}, {unit.name for _, unit in starts}
    )
    hours = {}
    for k, unit in starts:
        start = settled[k].start
        if (previous[k], unit.name) not in since:
            hours[start, unit.name] = unit.initial_status[1]
        else:
            off_at = since[previous[k], unit.name]
            hours[start, unit.name] = (start - off_at) / _HOUR if off_at else math.inf
    return hours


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
    for event in interval.events:
        switching = units[event.unit].switching
        assert switching is not None
        if event.event == Event.START:
            hours = hours_off.get((interval.start, event.unit), math.inf)
            costs[event.unit] = solvers.start_cost_after(switching, hours)
        else:
            costs[event.unit] = 0.0 if states[event.unit] == State.OUT else switching.stop_cost
    if (total := interval.result.start_cost) is not None:  # None from before schema 0004
        stepped = [name for name in costs if (interval.start, name) in hours_off]
        rest = total - sum(costs.values())
        weight = sum(costs[name] for name in stepped)
        for name in stepped:
            costs[name] += rest * (costs[name] / weight if weight else 1 / len(stepped))
    return costs
