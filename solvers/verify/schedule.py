"""Verifying a schedule: its true cost, and every limit that it breaks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from solvers.problem.arrays import Bools, Floats
from solvers.problem.constraints import Quantity
from solvers.problem.dispatch import CO2, Problem
from solvers.problem.priority import Kind
from solvers.problem.storage import Storage
from solvers.problem.trade import Trade
from solvers.problem.verdict import TOLERANCE_MW, Part, Verdict, Violation
from solvers.verify.constraints import judge_constraint
from solvers.verify.members import Judged
from solvers.verify.pins import judge_pins
from solvers.verify.storage import judge_storage
from solvers.verify.switching import judge_switching
from solvers.verify.trade import judge_trade
from solvers.verify.units import held_reserve_mw, hourly_fuel_cost, loss_mw, unit_excess_mw

_JUDGES: dict[type, Callable[[Any, Problem, Floats], Judged]] = {
    Storage: judge_storage,
    Trade: judge_trade,
}


def verify_schedule(
    problem: Problem,
    setpoints_mw: Floats,
    online: Bools | None = None,
    unserved_mw: Floats | None = None,
) -> Verdict:
    """The shapes are (T, M), (T, N) and (T, B). Without `online`, a unit is off at 0 MW."""
    names = problem.member_names
    count = len(problem.demand_mw)
    if setpoints_mw.shape != (count, len(names)) or not np.isfinite(setpoints_mw).all():
        raise ValueError("a schedule needs one finite setpoint for each unit and interval")
    if online is not None and online.shape != problem.max_mw.shape:
        raise ValueError("a schedule needs to say of each unit and interval whether it is on")
    units = slice(len(problem.units))
    mw = setpoints_mw[:, units]
    claimed_on = mw > TOLERANCE_MW if online is None else online.astype(np.bool_)
    start_cost, of_switching = judge_switching(problem, mw, claimed_on)
    online = (claimed_on | ~problem.switchable) & ~problem.out
    of_pins = []
    if problem.pinned_mw is not None:
        missed_mw, problem = judge_pins(problem, setpoints_mw, online)
        of_pins = _listed({Kind.PIN: missed_mw}, names)

    paid_hours = problem.interval_hours * problem.paid_share
    cost = {part: np.zeros(count) for part in Part} | {Part.STARTS: start_cost}
    quantities = {quantity: np.zeros(setpoints_mw.shape) for quantity in Quantity}
    quantities[Quantity.SETPOINT] = setpoints_mw
    quantities[Quantity.ONLINE][:] = 1.0  # as every member is, but for a unit
    of_members = []
    for judged, columns in _judge_members(problem, setpoints_mw, online):
        of_members += _listed(judged.excess, names[columns])
        for part, hourly_cost in judged.hourly_cost.items():
            cost[part] += paid_hours * hourly_cost
        for quantity, values in judged.quantities.items():
            quantities[quantity][:, columns] = values
    if problem.pinned_mw is not None:
        quantities[Quantity.RESERVE][~np.isnan(problem.pinned_mw)] = 0.0  # it cannot be moved

    held_mw = quantities[Quantity.RESERVE].sum(axis=1)
    violations = _listed({Kind.RESERVE: (problem.reserve_mw - held_mw)[:, None]}, [None])
    penalties = np.zeros(count)
    for constraint in problem.constraints:
        paid, broken = judge_constraint(constraint, quantities, names)
        penalties += paid
        violations += broken
    lost_mw = loss_mw(problem.losses, mw)
    flow_mw, of_balance = _balance(problem, setpoints_mw, lost_mw, unserved_mw)
    violations += of_balance + of_pins + of_members + of_switching
    return Verdict(
        cost_parts=cost,
        penalties=penalties,
        co2_t=paid_hours * _hourly_co2_t(problem, mw),
        loss_mw=lost_mw,
        shortfall_mw=_total_mw(of_balance, Kind.SHORTFALL, count),
        surplus_mw=_total_mw(of_balance, Kind.SURPLUS, count),
        held_reserve_mw=held_mw,
        stored_mwh=quantities[Quantity.STORED][:, problem.store_columns],
        flow_mw=flow_mw,
        violations=tuple(sorted(violations, key=lambda violation: violation.interval)),
    )


def _judge_members(problem: Problem, mw: Floats, online: Bools) -> Iterator[tuple[Judged, slice]]:
    """Each kind, with its columns."""
    units = slice(len(problem.units))
    yield _judge_units(problem, mw[:, units], online), units
    for members, columns in problem.two_way:
        yield _JUDGES[type(members)](members, problem, mw[:, columns]), columns


def _judge_units(problem: Problem, mw: Floats, online: Bools) -> Judged:
    return Judged(
        hourly_cost={
            Part.FUEL: hourly_fuel_cost(problem, mw, online),
            Part.UPKEEP: mw @ np.array([unit.cost_per_mwh for unit in problem.units]),
            Part.CO2: _hourly_co2_t(problem, mw) * problem.prices.get(CO2, 0.0),
        },
        excess=unit_excess_mw(problem, mw, online),
        quantities={
            Quantity.RESERVE: held_reserve_mw(problem, mw, online),
            Quantity.ONLINE: online.astype(float),
            Quantity.START: problem.starts(online).astype(float),
        },
    )


def _hourly_co2_t(problem: Problem, mw: Floats) -> Floats:
    emitted_t: Floats = mw @ np.array([unit.co2_t_per_mwh for unit in problem.units])
    return emitted_t


def _listed(excess: Mapping[Kind, Floats], names: Sequence[str | None]) -> list[Violation]:
    """Each excess has a row for each interval, and a column for each name."""
    return [
        Violation(int(t), names[i], kind, float(amount[t, i]))
        for kind, amount in excess.items()
        for t, i in np.argwhere(amount > TOLERANCE_MW)
    ]


def _total_mw(violations: list[Violation], kind: Kind, count: int) -> Floats:
    total_mw = np.zeros(count)
    for violation in violations:
        if violation.kind == kind:
            total_mw[violation.interval] += violation.amount_mw
    return total_mw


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
