"""Random small systems, and their least cost by a MILP that shares nothing with the product."""

import itertools
import math

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp


def random_system(seed, *, network=False):
    """Linear costs and a short horizon. Prices may be negative, and selling dearer than buying."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 7))

    def number(low, high):
        return round(float(rng.uniform(low, high)), 2)

    def series(low, high):
        return [number(low, high) for _ in range(count)]

    def sometimes(odds, **keys):
        return keys if rng.random() < odds else {}

    buy = series(-40, 90)
    prices = {"gas": series(0.6, 1.6), "buy": buy, "sell": [p - number(-3, 12) for p in buy]}
    case = {
        "interval_minutes": int(rng.choice([15, 60])),
        "demand_mw": series(6, 18),
        "prices": prices | sometimes(0.4, co2=series(0, 40)),
        "units": [
            {"name": f"G{i}", "min_mw": number(0, 3), "max_mw": number(6, 14), "group": "engines"}
            | {"cost": {"constant": number(0, 60), "linear": number(15, 60)}}
            | sometimes(
                0.5, fuel_price="gas", cost_per_mwh=number(0, 5), co2_t_per_mwh=number(0, 1)
            )
            | sometimes(0.6, switchable=True, start_cost=number(0, 60), initially_off_hours=9)
            for i in range(rng.integers(2, 4))
        ],
        "storage": [
            {"name": f"S{s}", "max_charge_mw": number(1, 6) * int(rng.random() < 0.8)}
            | {"max_discharge_mw": number(1, 6), "max_mwh": (most := number(2, 9))}
            | {"min_mwh": 0.1 * most, "initial_mwh": number(0.2, 1) * most}
            | {"charge_efficiency": number(0.7, 1), "discharge_efficiency": number(0.7, 1)}
            | sometimes(0.4, inflow_mw=series(0, 5))
            | sometimes(0.3, leak_per_h=0.01, final_mwh=0.15 * most)
            | sometimes(0.3, cost_per_mwh=number(0, 9), reserve_hours=0.5)
            for s in range(rng.integers(0 if network else 1, 3))
        ],
        "ties": [
            {"name": "tie", "max_import_mw": number(0, 8), "max_export_mw": number(0, 8)}
            | {"price": "buy", "export_price": "sell"}
        ][: int(rng.random() < 0.7)],
    }
    case["units"] += [{"name": "sun", "min_mw": 0, "max_mw": 12, "max_reserve_mw": 0, "cost": {}}]
    case["units"][-1]["available_mw"] = series(0.1, 12)
    case |= sometimes(0.4, reserve_mw=series(0, 6)) | sometimes(0.25, min_online={"engines": 1})
    case |= sometimes(0.25, reserve_covers_largest=True)
    return _on_a_ring(case, rng) if network else case


def _on_a_ring(case, rng):
    size = int(rng.integers(3, 6))
    ends = [*((k, (k + 1) % size) for k in range(size)), (0, 2), (1, size)]  # the last is a spur
    lines = [
        {
            "name": f"L{k}",
            "from_bus": f"B{a}",
            "to_bus": f"B{b}",
            "reactance": rng.uniform(0.05, 0.3),
        }
        | {"max_mw": (mw := rng.uniform(3, 11)), "emergency_mw": 1.4 * mw}
        | {"shift_degrees": rng.uniform(-0.3, 0.3) * (k == 0)}
        for k, (a, b) in enumerate(ends)
    ]
    buses = [{"name": f"B{k}", "demand_share": rng.uniform(0, 1)} for k in range(size + 1)]
    if rng.random() < 0.5:
        buses[1]["demand_mw"] = rng.uniform(0, 3, len(case["demand_mw"])).tolist()
    for member in members_of(case):
        member["bus"] = f"B{rng.integers(size + 1)}"
    return case | {"network": {"secure": bool(rng.random() < 0.4), "buses": buses, "lines": lines}}


def meshed_system(buses, intervals, *, switchable=False, secure=False):
    """A ring with chords and a spur. Every third bus has a unit, and they get dearer round it."""
    rng = np.random.default_rng(buses)
    ring = buses - 1
    ends = [(k, (k + 1) % ring) for k in range(ring)]
    ends += [(k, (k + 5) % ring) for k in range(0, ring, 3)]
    ends.append((1, ring))
    lines = [
        {"name": f"L{k}", "from_bus": f"B{a}", "to_bus": f"B{b}", "shift_degrees": 0}
        | {"reactance": rng.uniform(0.05, 0.3), "max_mw": 30, "emergency_mw": 40}
        for k, (a, b) in enumerate(ends)
    ]
    starts = {"switchable": True, "start_cost": 90, "initially_off_hours": 9} if switchable else {}
    units = [
        {"name": f"G{k}", "bus": f"B{k}", "min_mw": 5, "max_mw": 90, **starts}
        | {"cost": {"constant": rng.uniform(20, 60), "linear": 15 + 40 * k / ring}}
        for k in range(0, ring, 3)
    ]
    store = {"name": "S", "bus": "B2", "max_charge_mw": 6, "max_discharge_mw": 6}
    store |= {"min_mwh": 0, "max_mwh": 12, "initial_mwh": 6}
    store |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}
    shares = [{"name": f"B{k}", "demand_share": rng.uniform(0.5, 1)} for k in range(buses)]
    return {
        "interval_minutes": 60,
        "demand_mw": (buses * rng.uniform(7, 13, intervals)).tolist(),
        "prices": {},
        "units": units,
        "storage": [store],
        "ties": [],
        "network": {"secure": secure, "buses": shares, "lines": lines},
    }


def members_of(case):
    return [*case["units"], *case["storage"], *case["ties"]]


def levels_mwh(case, store, setpoints_mw):
    """What a store holds after each interval, and what it has spilled in each."""
    hours, level, found = case["interval_minutes"] / 60, store["initial_mwh"], []
    for mw, inflow in zip(setpoints_mw, store.get("inflow_mw", itertools.repeat(0)), strict=False):
        ratio = 1 / store["discharge_efficiency"] if mw > 0 else store["charge_efficiency"]
        level = level * (1 - store.get("leak_per_h", 0)) ** hours + hours * (inflow - mw * ratio)
        spilled = min(max(level - store["max_mwh"], 0), hours * inflow)
        found.append((level := level - spilled, spilled))
    return np.transpose(found)


class _Milp:
    """An expression is a vector, with the constant in place 0."""

    SIZE = 700

    def __init__(self):
        self.one = np.eye(1, self.SIZE)[0]
        self.columns, self.rows, self.cost = [(1, 1, 0)], [], 0 * self.one

    def new(self, low, high, whole=0):
        self.columns.append((low, high, whole))
        return np.eye(1, self.SIZE, len(self.columns) - 1)[0]

    def either(self, most, other_most):
        """Two amounts, of which one is 0."""
        one, other, is_one = self.new(0, most), self.new(0, other_most), self.new(0, 1, 1)
        self.at_most(one - most * is_one)
        self.at_most(other - other_most * (self.one - is_one))
        return one, other

    def at_most(self, expression, high=0, low=-math.inf):
        self.rows.append((expression, low, high))

    def zero(self, expression):
        self.at_most(expression, 0, 0)

    def least(self):
        low, high, whole = np.transpose(self.columns)
        matrix, least, most = map(np.array, zip(*self.rows, strict=True))
        rows = LinearConstraint(matrix[:, : len(low)], least, most)
        found = milp(
            self.cost[: len(low)],
            constraints=rows,
            integrality=whole,
            bounds=Bounds(low, high),
            options={"mip_rel_gap": 0},
        )
        return found.fun if found.success else math.inf


def least_cost_by_milp(case, pinned_mw=None):
    """Infinite if some limit must give way. `pinned_mw` has a column for each member."""
    m, count, hours = _Milp(), len(case["demand_mw"]), case["interval_minutes"] / 60
    before = {s["name"]: s["initial_mwh"] * m.one for s in case["storage"]}
    for t in range(count):
        price = {name: series[t] for name, series in case["prices"].items()}
        given, held, running = [], [], 0 * m.one
        for unit in case["units"]:
            on = m.new(0 if unit.get("switchable") else 1, 1, 1)
            most = unit["available_mw"][t] if "available_mw" in unit else unit["max_mw"]
            given.append(mw := m.new(0, most))
            held.append(m.new(0, unit.get("max_reserve_mw", math.inf)))
            m.at_most(unit["min_mw"] * on - mw)
            m.at_most(mw + held[-1] - most * on)
            m.at_most(on - before.get(unit["name"], 0) - (start := m.new(0, 1)))
            fuel = unit["cost"].get("constant", 0) * on + unit["cost"].get("linear", 0) * mw
            more = unit.get("cost_per_mwh", 0) + unit.get("co2_t_per_mwh", 0) * price.get("co2", 0)
            m.cost += hours * (fuel * price.get(unit.get("fuel_price"), 1) + more * mw)
            m.cost += unit.get("start_cost", 0) * start
            before[unit["name"]], running = on, running + on * ("group" in unit)
        for store in case["storage"]:
            charge, discharge = m.either(store["max_charge_mw"], store["max_discharge_mw"])
            inflow = hours * store.get("inflow_mw", [0] * count)[t]
            spill, room = m.either(inflow, store["max_mwh"] - store["min_mwh"])
            level = store["max_mwh"] * m.one - room
            kept = before[store["name"]] * (1 - store.get("leak_per_h", 0)) ** hours
            used = discharge / store["discharge_efficiency"] - charge * store["charge_efficiency"]
            m.zero(kept + inflow * m.one - spill - hours * used - level)
            if t == count - 1:
                m.at_most(-level, -store.get("final_mwh", store["initial_mwh"]))
            given.append(discharge - charge)
            held.append(m.new(0, math.inf))
            m.at_most(given[-1] + held[-1], store["max_discharge_mw"])
            lasts = store.get("reserve_hours", 1) / store["discharge_efficiency"]
            m.at_most(lasts * held[-1] - level, -store["min_mwh"])
            m.cost += hours * store.get("cost_per_mwh", 0) * discharge
            before[store["name"]] = level
        for tie in case["ties"]:
            bought, sold = m.either(tie["max_import_mw"], tie["max_export_mw"])
            m.cost += hours * (price["buy"] * bought - price["sell"] * sold)
            given, held = [*given, bought - sold], [*held, 0 * m.one]
        for k in [] if pinned_mw is None else np.flatnonzero(~np.isnan(pinned_mw[t])):
            m.zero(given[k] - pinned_mw[t, k] * m.one)
            m.zero(held[k])
            if members_of(case)[k].get("switchable"):
                m.zero(before[members_of(case)[k]["name"]] - (pinned_mw[t, k] > 0) * m.one)
        m.zero(sum(given) - case["demand_mw"][t] * m.one)
        m.at_most(-sum(held), -case.get("reserve_mw", [0] * count)[t])
        m.at_most(-running, -case.get("min_online", {}).get("engines", 0))
        for mw, own in zip(given, held, strict=True) if case.get("reserve_covers_largest") else ():
            m.at_most(mw + own - sum(held))
        if "network" in case:
            _hold_lines(m, case, t, given)
    return m.least()


def _hold_lines(m, case, t, given):
    """By bus angles, worked out afresh without each line."""
    buses, lines = case["network"]["buses"], case["network"]["lines"]
    names = [bus["name"] for bus in buses]
    own = np.array([bus["demand_mw"][t] if "demand_mw" in bus else 0 for bus in buses])
    share = np.array([bus["demand_share"] * ("demand_mw" not in bus) for bus in buses])
    injected = -np.outer(own + share / share.sum() * (case["demand_mw"][t] - own.sum()), m.one)
    for member, mw in zip(members_of(case), given, strict=True):
        injected[names.index(member["bus"])] += mw
    for lost in [None, *(lines[:-1] if case["network"]["secure"] else [])]:
        left = [line for line in lines if line is not lost]
        joins = np.array([[(n == k["from_bus"]) - (n == k["to_bus"]) for n in names] for k in left])
        stiffness = np.diag([100 / line["reactance"] for line in left])
        shifted = np.outer(stiffness @ np.radians([line["shift_degrees"] for line in left]), m.one)
        angles = np.linalg.pinv(joins.T @ stiffness @ joins) @ (injected + joins.T @ shifted)
        for line, flow in zip(left, stiffness @ joins @ angles - shifted, strict=True):
            most = line["emergency_mw" if lost else "max_mw"]
            m.at_most(flow, most, -most)


def roughened(case, seed):
    """The same system with ramps, losses, and costs that are not convex. It may be infeasible."""
    rng, engines = np.random.default_rng([seed, 1]), case["units"][:-1]
    for unit in engines:
        low, high, kind = unit["min_mw"], unit["max_mw"], rng.integers(5)
        unit["cost"] |= {"quadratic": rng.uniform(0, 1)} if kind != 4 else {}
        if kind == 0:
            unit["cost"] |= {"valve_amplitude": rng.uniform(5, 30), "valve_frequency": 1.1}
        elif kind == 1:
            unit["prohibited_mw"] = [[0.7 * low + 0.3 * high, 0.5 * low + 0.5 * high]]
        elif kind == 2:
            first = unit.pop("cost") | {"up_to_mw": (low + high) / 2}
            unit["fuels"] = [first, {"up_to_mw": high, "linear": 0.7, "fuel_price": "buy"}]
        if kind != 2 and rng.random() < 0.15:
            unit["fuel_price"] = "buy"  # which may be negative
        if rng.random() < 0.5:
            ramp = rng.uniform(2, 6) * 60 / case["interval_minutes"]
            unit |= {"ramp_up_mw_per_h": ramp, "ramp_down_mw_per_h": ramp}
        if unit.get("switchable"):
            unit |= {"min_up_hours": rng.uniform(0, 2), "min_down_hours": rng.uniform(0, 2)}
    if rng.random() < 0.3:
        case["losses"] = {"base_mva": 100, "b": (0.2 * np.eye(len(engines) + 1)).tolist()}
    return case | {"reserve_within_ramp": bool(rng.random() < 0.3)}
