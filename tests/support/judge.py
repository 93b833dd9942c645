"""A schedule's cost and faults, by docs/fleet-file.md and docs/rules.md. It uses no product code.

Each member is followed through the horizon by itself, and the system's limits are checked on what
the members then give and hold. `oracle.breaches` also gives amounts, but knows only plain units.
"""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tests.support.oracle import loss_mw

TOLERANCE = 1e-6  # MW or MWh
_BORDER_MW = 1e-9  # setpoints are rounded, and may then miss the border of two fuels
_NUDGE_MW = 1e-3


class Fault(NamedTuple):
    kind: str
    interval: int | None = None
    name: str | None = None


@dataclass
class _Account:
    """Of one member."""

    name: str
    cost: float = 0.0
    faults: list = field(default_factory=list)
    reserve_mw: list = field(default_factory=list)
    online: list = field(default_factory=list)

    def check(self, t, **excess):
        self.faults += _exceeded(t, self.name, **excess)


def _exceeded(t, name=None, **excess):
    return [Fault(kind, t, name) for kind, amount in excess.items() if amount > TOLERANCE]


def _at(keys, key, t, otherwise):
    """A series is one number, or a list. `nan` is no value."""
    series = keys.get(key, otherwise)
    value = series[t] if isinstance(series, list) else series
    return otherwise if value != value else value


def _hours(case):
    return case.get("interval_minutes", 60) / 60


def _hourly_cost(case, unit, t, mw):
    prices = case.get("prices", {})

    def fuel_price(keys):
        return _at(prices, keys.get("fuel_price", unit.get("fuel_price")), t, 1)

    def on_curve(curve, from_mw):
        ripple = math.sin(curve.get("valve_frequency", 0) * (mw - from_mw))
        smooth = curve.get("linear", 0) * mw + curve.get("quadratic", 0) * mw**2
        fuel = curve.get("constant", 0) + smooth + abs(curve.get("valve_amplitude", 0) * ripple)
        return fuel * fuel_price(curve)

    if "cost_points" in unit:
        fuel_cost = fuel_price(unit) * np.interp(mw, *zip(*unit["cost_points"], strict=True))
    elif "fuels" in unit:
        edges_mw = [unit["min_mw"], *(fuel["up_to_mw"] for fuel in unit["fuels"])]
        within_mw = min(max(mw, edges_mw[0]), edges_mw[-1])
        fuel_cost = min(
            on_curve(fuel, low)
            for fuel, (low, high) in zip(unit["fuels"], itertools.pairwise(edges_mw), strict=True)
            if low - _BORDER_MW <= within_mw <= high + _BORDER_MW
        )
    else:
        fuel_cost = on_curve(unit["cost"], unit["min_mw"])
    co2_cost = unit.get("co2_t_per_mwh", 0) * _at(prices, "co2", t, 0)
    return fuel_cost + (unit.get("cost_per_mwh", 0) + co2_cost) * mw


def _is_out(unit, t):
    available_mw = _at(unit, "available_mw", t, math.inf)
    return available_mw == 0 or available_mw < unit["min_mw"]


def _was_on(unit, is_on_at_first):
    if unit.get("initially") == "out" or "initially_off_hours" in unit:
        return False
    if "initially_on_hours" in unit or not unit.get("switchable"):
        return True
    if unit.get("initially") == "unknown" or "initial_mw" not in unit:
        return is_on_at_first
    return unit["initial_mw"] > 0


def _switch(case, unit, account):
    """Minimum times, notice, and what starts and stops cost."""
    hours = _hours(case)
    was_on = _was_on(unit, account.online[0])
    lasted_hours = unit.get("initially_on_hours", unit.get("initially_off_hours", math.inf))
    steps = unit.get("start_cost", 0)
    steps = steps if isinstance(steps, list) else [[0, steps]]
    for t, is_on in enumerate(account.online):
        if is_on and not was_on:
            account.check(
                t,
                min_down=unit.get("min_down_hours", 0) - lasted_hours,
                notice=unit.get("start_notice_minutes", 0) - 60 * hours * t,
                may_not_start=t in unit.get("may_not_start", []),
            )
            passed = [cost for after, cost in steps if after <= lasted_hours + TOLERANCE]
            account.cost += passed[-1] if passed else steps[0][1]
        if was_on and not is_on and not _is_out(unit, t):
            account.check(t, min_up=unit.get("min_up_hours", 0) - lasted_hours)
            account.cost += unit.get("stop_cost", 0)
        account.check(
            t,
            must_be_on=t in unit.get("must_be_on", []) and not (is_on or _is_out(unit, t)),
            must_be_off=t in unit.get("must_be_off", []) and is_on,
        )
        lasted_hours = hours + (lasted_hours if is_on == was_on else 0)
        was_on = is_on


def _must_run_mw(unit, t, up_mw, down_mw):
    """A pin beats it, also on the way there and back."""
    least_mw = _at(unit, "must_run_mw", t, 0)
    for k in range(len(unit["pinned_mw"]) if isinstance(unit.get("pinned_mw"), list) else t + 1):
        way_mw = 0 if k == t else (t - k) * up_mw if k < t else (k - t) * down_mw
        least_mw = min(least_mw, _at(unit, "pinned_mw", k, math.inf) + way_mw)
    return least_mw


def _follow_unit(case, unit, setpoints_mw, online):
    account = _Account(unit["name"])
    count = len(setpoints_mw)
    up_mw = unit.get("ramp_up_mw_per_h", math.inf) * _hours(case)
    down_mw = unit.get("ramp_down_mw_per_h", math.inf) * _hours(case)
    start_mw = unit.get("start_mw", max(unit["min_mw"], up_mw))
    stop_mw = unit.get("stop_mw", max(unit["min_mw"], down_mw))
    zones = unit.get("prohibited_mw", [])
    if unit.get("switchable"):
        account.online = online[unit["name"]]
        _switch(case, unit, account)
    else:
        account.online = [not _is_out(unit, t) for t in range(count)]
    was_on = _was_on(unit, account.online[0])
    before_mw = unit.get("initial_mw", math.nan)  # nan passes any check
    for t, (mw, is_on) in enumerate(zip(setpoints_mw, account.online, strict=True)):
        must_run_mw = 0 if _is_out(unit, t) else _must_run_mw(unit, t, up_mw, down_mw)
        held_mw = 0
        if is_on:
            most_mw = min(unit["max_mw"], _at(unit, "available_mw", t, math.inf))
            rise_mw = up_mw if t else unit.get("first_rise_mw", up_mw)
            fall_mw = down_mw if t else unit.get("first_fall_mw", down_mw)
            reach_mw = before_mw + rise_mw if was_on else start_mw
            account.check(
                t,
                outage=_is_out(unit, t),
                above_max=mw - most_mw,
                below_min=max(unit["min_mw"], must_run_mw) - mw,
                zone=max((min(mw - low, high - mw) for low, high in zones), default=0),
                ramp_up=mw - reach_mw,
                ramp_down=before_mw - fall_mw - mw if was_on else 0,
            )
            account.cost += _hours(case) * _hourly_cost(case, unit, t, mw)
            if case.get("reserve_within_ramp"):
                stops_next = t + 1 < count and not (account.online[t + 1] or _is_out(unit, t + 1))
                most_mw = min(most_mw, reach_mw, stop_mw if stops_next else math.inf)
            held_mw = 0 if zones else min(most_mw - mw, unit.get("max_reserve_mw", math.inf))
        else:
            account.check(t, output_while_off=abs(mw), must_run=must_run_mw)
            if was_on and not _is_out(unit, t):
                account.check(t, stop_mw=before_mw - stop_mw)
        account.reserve_mw.append(held_mw)
        was_on = is_on
        before_mw = mw
    if was_on:
        change_mw = unit.get("final_mw", math.nan) - before_mw
        account.check(count - 1, final_mw=max(change_mw - up_mw, -change_mw - down_mw))
    return account


def _follow_store(case, store, setpoints_mw, _online):
    account = _Account(store["name"])
    hours = _hours(case)
    least_mwh, most_mwh = store.get("min_mwh", 0), store["max_mwh"]
    discharge_efficiency = store.get("discharge_efficiency", 1)
    level_mwh = store["initial_mwh"]
    for t, mw in enumerate(setpoints_mw):
        available_mw = _at(store, "available_mw", t, math.inf)
        discharge_mw = min(store["max_discharge_mw"], available_mw)
        charge_mw = min(store["max_charge_mw"], _at(store, "available_charge_mw", t, available_mw))
        drawn_mw = mw / discharge_efficiency if mw > 0 else mw * store.get("charge_efficiency", 1)
        kept_mwh = level_mwh * (1 - store.get("leak_per_h", 0)) ** hours
        dry_mwh = kept_mwh - hours * drawn_mw  # only inflow may spill
        level_mwh = max(dry_mwh, min(dry_mwh + hours * _at(store, "inflow_mw", t, 0), most_mwh))
        if t == 0 and "first_mw" in store:
            account.check(t, first_mw=abs(mw - store["first_mw"]))
        else:  # one that is outside its limits is let back
            account.check(
                t,
                above_max=mw - discharge_mw,
                below_min=-mw - charge_mw,
                overfull=level_mwh - most_mwh if mw < discharge_mw - TOLERANCE else 0,
                empty=least_mwh - level_mwh if mw > TOLERANCE - charge_mw else 0,
            )
        lasting_mw = (level_mwh - least_mwh) * discharge_efficiency / store.get("reserve_hours", 1)
        account.reserve_mw.append(
            min(store.get("max_reserve_mw", math.inf), discharge_mw - mw, lasting_mw)
        )
        account.cost += hours * store.get("cost_per_mwh", 0) * max(mw, 0)
    final_mwh = store.get("final_mwh", min(max(store["initial_mwh"], least_mwh), most_mwh))
    account.check(len(setpoints_mw) - 1, final_level=final_mwh - level_mwh)
    return account


def _follow_tie(case, tie, setpoints_mw, _online):
    account = _Account(tie["name"], reserve_mw=[0] * len(setpoints_mw))
    for t, mw in enumerate(setpoints_mw):
        available_mw = _at(tie, "available_mw", t, math.inf)
        account.check(
            t,
            above_max=mw - min(tie["max_import_mw"], available_mw),
            below_min=-mw - min(tie["max_export_mw"], available_mw),
        )
        price_name = tie["price"] if mw > 0 else tie.get("export_price", tie["price"])
        account.cost += _hours(case) * mw * _at(case["prices"], price_name, t, None)
    return account


def _account_of(follow, case, member, result):
    """A pinned member holds no reserve, and misses its pin only where it can get no nearer."""
    setpoints_mw = result["setpoints_mw"][member["name"]]
    account = follow(case, member, setpoints_mw, result.get("online"))
    for t, mw in enumerate(setpoints_mw):
        if (pin_mw := _at(member, "pinned_mw", t, None)) is None:
            continue
        account.reserve_mw[t] = 0
        nearer_mw = list(setpoints_mw)
        nearer_mw[t] += math.copysign(_NUDGE_MW, pin_mw - mw)
        if not follow(case, member, nearer_mw, result.get("online")).faults:
            account.check(t, pin=abs(pin_mw - mw))
    return account


def _flows_mw(network, lines, injected_mw):
    """DC flows, the most that a bus is left out of balance, and a rank that falls with a split."""
    names = [bus["name"] for bus in network["buses"]]
    incidence = np.zeros((len(lines), len(names)))
    for row, line in zip(incidence, lines, strict=True):
        row[names.index(line["from_bus"])] = 1
        row[names.index(line["to_bus"])] = -1
    mw_per_radian = np.array([network.get("base_mva", 100) / line["reactance"] for line in lines])
    shifted_mw = mw_per_radian * np.radians([line.get("shift_degrees", 0) for line in lines])
    susceptance = incidence.T * mw_per_radian @ incidence
    angles, _, rank, _ = np.linalg.lstsq(susceptance, injected_mw + shifted_mw @ incidence, 1e-10)
    flows_mw = mw_per_radian * (incidence @ angles) - shifted_mw
    return flows_mw, np.abs(flows_mw @ incidence - injected_mw).max(), rank


def _network_faults(network, t, given_mw, drawn_mw):
    """`given_mw` is by bus, and `drawn_mw` is the demand with the losses."""
    buses = network["buses"]
    fixed_mw = np.array([_at(bus, "demand_mw", t, math.nan) for bus in buses], float)
    shares = np.array([bus.get("demand_share", 0) for bus in buses]) * np.isnan(fixed_mw)
    fixed_mw = np.nan_to_num(fixed_mw)
    shares = shares if shares.any() else fixed_mw
    demand_mw = fixed_mw + (drawn_mw - fixed_mw.sum()) * shares / shares.sum()
    injected_mw = np.array([given_mw[bus["name"]] for bus in buses]) - demand_mw
    lines = [line for line in network["lines"] if _at(line, "available_mw", t, math.inf) > 0]
    *_, unbalanced_mw, whole_rank = _flows_mw(network, lines, injected_mw)
    faults = _exceeded(t, bus_balance=unbalanced_mw)
    for lost in [None, *(lines if network.get("secure") else [])]:
        left = [line for line in lines if line is not lost]
        flows_mw, _, rank = _flows_mw(network, left, injected_mw)
        if rank < whole_rank:  # that loss splits the network
            continue
        for line, flow_mw in zip(left, flows_mw, strict=True):
            most_mw = line.get("max_mw", math.inf)
            most_mw = line.get("emergency_mw", most_mw) if lost else most_mw
            excess_mw = abs(flow_mw) - min(most_mw, _at(line, "available_mw", t, math.inf))
            faults += _exceeded(t, line["name"], **{"secure" if lost else "line": excess_mw})
    return faults


def _system_faults(case, t, members, accounts, setpoints_mw):
    outputs_mw = [setpoints_mw[member["name"]][t] for member in members]
    units = case.get("units", [])
    drawn_mw = case["demand_mw"][t] + loss_mw(case.get("losses"), outputs_mw[: len(units)])
    held_mw = [max(account.reserve_mw[t], 0) for account in accounts]
    faults = _exceeded(
        t,
        balance=abs(sum(outputs_mw) - drawn_mw),
        reserve=_at(case, "reserve_mw", t, 0) - sum(held_mw),
    )
    if case.get("reserve_covers_largest"):
        for member, mw, reserve_mw in zip(members, outputs_mw, held_mw, strict=True):
            faults += _exceeded(t, member["name"], cover=mw - (sum(held_mw) - reserve_mw))
    for group, fewest in case.get("min_online", {}).items():
        running = sum(
            account.online[t]
            for unit, account in zip(units, accounts, strict=False)
            if unit.get("group") == group
        )
        faults += _exceeded(t, group, min_online=fewest - running)
    if "network" in case:
        given_mw = defaultdict(float)
        for member, mw in zip(members, outputs_mw, strict=True):
            given_mw[member["bus"]] += mw
        faults += _network_faults(case["network"], t, given_mw, drawn_mw)
    return faults


def judge(case, result):
    """The cost and the faults, from a case file's keys and the keys of `solve --json`."""
    members = []
    accounts = []
    for key, follow in ("units", _follow_unit), ("storage", _follow_store), ("ties", _follow_tie):
        members += case.get(key, [])
        accounts += [_account_of(follow, case, member, result) for member in case.get(key, [])]
    faults = [fault for account in accounts for fault in account.faults]
    for t in range(len(case["demand_mw"])):
        faults += _system_faults(case, t, members, accounts, result["setpoints_mw"])
    if not all(math.isfinite(mw) for series in result["setpoints_mw"].values() for mw in series):
        faults.append(Fault("not_a_number"))
    cost = float(sum(account.cost for account in accounts))
    rounding = 1e-9 * abs(cost) + 1e-6
    if abs(result.get("cost", cost) - cost) > rounding:
        faults.append(Fault("stated_cost"))
    if result.get("lower_bound") is not None and result["lower_bound"] > cost + rounding:
        faults.append(Fault("lower_bound"))
    return cost, faults
