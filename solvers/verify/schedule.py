"""Verifying a schedule: its true cost, and every limit that it breaks."""

from collections.abc import Mapping, Sequence

import numpy as np

from solvers.problem.arrays import Bools, Floats
from solvers.problem.dispatch import CO2, Problem
from solvers.problem.verdict import TOLERANCE_MW, Kind, Part, Verdict, Violation
from solvers.verify.pins import judge_pins
from solvers.verify.storage import judge_storage
from solvers.verify.switching import judge_switching
from solvers.verify.trade import judge_trade
from solvers.verify.units import held_reserve_mw, hourly_fuel_cost, loss_mw, unit_excess_mw


def verify_schedule(
    problem: Problem,
    setpoints_mw: Floats,
    online: Bools | None = None,
    unserved_mw: Floats | None = None,
) -> Verdict:
    """The shapes are (T, M), (T, N) and (T, B). Without `online`, a unit is off at 0 MW."""
    names, count, hours = problem.member_names, len(problem.demand_mw), problem.interval_hours
    if setpoints_mw.shape != (count, len(names)) or not np.isfinite(setpoints_mw).all():
        raise ValueError("a schedule needs one finite setpoint for each unit and interval")
    if online is not None and online.shape != problem.max_mw.shape:
        raise ValueError("a schedule needs to say of each unit and interval whether it is on")
    units, held_mw = slice(len(problem.units)), np.zeros_like(setpoints_mw)
    mw, stored_mwh = setpoints_mw[:, units], setpoints_mw[:, :0]
    told = mw > TOLERANCE_MW if online is None else online.astype(np.bool_)
    start_cost, of_switching = judge_switching(problem, mw, told)
    online = (told | ~problem.switchable) & ~problem.out
    held_mw[:, units] = held_reserve_mw(problem, mw, online)
    of_pins = []
    if problem.pinned_mw is not None:
        missed_mw, problem = judge_pins(problem, setpoints_mw, online)
        of_pins = _listed({Kind.PIN: missed_mw}, names)
    of_units = _listed(unit_excess_mw(problem, mw, online), names[units])
    violations = of_pins + of_units + of_switching
    co2_t = hours * mw @ np.array([unit.co2_t_per_mwh for unit in problem.units])
    cost = {
        Part.FUEL: hours * hourly_fuel_cost(problem, mw, online),
        Part.STARTS: start_cost,
        Part.UPKEEP: hours * mw @ np.array([unit.cost_per_mwh for unit in problem.units]),
        Part.CO2: co2_t * problem.prices.get(CO2, 0.0),
        Part.TRADE: np.zeros(count),
    }
    if problem.storage:
        stores = problem.store_columns
        stored = judge_storage(problem.storage, setpoints_mw[:, stores], hours)
        stored_mwh, held_mw[:, stores] = stored.level_mwh, stored.held_mw
        cost[Part.UPKEEP] += stored.upkeep
        violations += _listed(stored.excess, names[stores])
    if problem.trade:
        ties = problem.tie_columns
        hourly, excess = judge_trade(problem.trade, problem.prices, setpoints_mw[:, ties])
        cost[Part.TRADE] = hours * hourly
        violations += _listed(excess, names[ties])
    if problem.pinned_mw is not None:
        held_mw[~np.isnan(problem.pinned_mw)] = 0.0  # a pinned member cannot be moved
    lost_mw = loss_mw(problem.losses, mw)
    flow_mw, of_balance = _balance(problem, setpoints_mw, lost_mw, unserved_mw)
    violations = _of_reserve(problem, setpoints_mw, held_mw, online) + of_balance + violations
    return Verdict(
        cost_parts=cost,
        co2_t=co2_t,
        loss_mw=lost_mw,
        shortfall_mw=_total_mw(of_balance, Kind.SHORTFALL, count),
        surplus_mw=_total_mw(of_balance, Kind.SURPLUS, count),
        held_reserve_mw=held_mw.sum(axis=1),
        stored_mwh=stored_mwh,
        flow_mw=flow_mw,
        violations=tuple(sorted(violations, key=lambda each: each.interval)),
    )


def _listed(excess: Mapping[Kind, Floats], names: Sequence[str | None]) -> list[Violation]:
    """Each excess has a row for each interval, and a column for each name."""
    return [
        Violation(int(t), names[i], kind, float(amount[t, i]))
        for kind, amount in excess.items()
        for t, i in np.argwhere(amount > TOLERANCE_MW)
    ]


def _total_mw(violations: list[Violation], kind: Kind, count: int) -> Floats:
    total_mw = np.zeros(count)
    for each in violations:
        total_mw[each.interval] += each.amount_mw * (each.kind == kind)
    return total_mw


def _of_reserve(problem: Problem, mw: Floats, held_mw: Floats, online: Bools) -> list[Violation]:
    total_mw = held_mw.sum(axis=1, keepdims=True)
    found = _listed({Kind.RESERVE: problem.reserve_mw[:, None] - total_mw}, [None])
    if problem.reserve_covers_largest:
        found += _listed({Kind.UNCOVERED: mw - (total_mw - held_mw)}, problem.member_names)
    for group, fewest in problem.min_online.items():
        running = online[:, [unit.group == group for unit in problem.units]].sum(axis=1)
        found += _listed({Kind.MIN_ONLINE: (fewest - running)[:, None]}, [group])
    return found


def _balance(
    problem: Problem, mw: Floats, lost_mw: Floats, unserved_mw: Floats | None
) -> tuple[Floats, list[Violation]]:
    """The flows; and each shortfall, surplus and overload."""
    if (grid := problem.grid) is None:
        excess_mw = (mw.sum(axis=1) - lost_mw - problem.demand_mw)[:, None]
        return mw[:, :0], _listed({Kind.SHORTFALL: -excess_mw, Kind.SURPLUS: excess_mw}, [None])
    from solvers.verify.network import Balance, judge_network  # SciPy is slow to load

    shed_mw = np.zeros_like(grid.own_demand_mw) if unserved_mw is None else unserved_mw
    if shed_mw.shape != grid.own_demand_mw.shape or not (shed_mw >= 0).all():
        raise ValueError("a schedule's unserved demand must be 0 or more at each bus")
    flows = judge_network(grid, Balance(mw, problem.demand_mw, lost_mw, shed_mw))
    of_parts_mw = flows.surplus_mw * flows.is_split[:, None]
    of_whole_mw = (flows.surplus_mw - of_parts_mw)[:, :1]
    of_buses = {Kind.SHORTFALL: shed_mw + (-of_parts_mw).clip(min=0.0), Kind.SURPLUS: of_parts_mw}
    return flows.flow_mw, (
        _listed({Kind.SHORTFALL: -of_whole_mw, Kind.SURPLUS: of_whole_mw}, [None])
        + _listed(of_buses, grid.network.buses)
        + _listed(flows.excess, grid.network.lines)
    )
