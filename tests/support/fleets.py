"""Fleets for tests, as the tables of a case file."""

import tomllib

import numpy as np

from scheduler.domain.fleet.fleet import Case
from scheduler.files.cases import bundled_case


def unit(name, min_mw, max_mw, price=10, ramp=None, **keys):
    if ramp is not None:
        keys = {"ramp_up_mw_per_h": ramp, "ramp_down_mw_per_h": ramp, **keys}
    if not {"cost", "fuels", "cost_points"} & set(keys):
        keys["cost"] = {"linear": price}
    return {"name": name, "min_mw": min_mw, "max_mw": max_mw, **keys}


def bundled(name):
    return tomllib.loads(bundled_case(name).read_text())


def problem_of(case):
    return Case.model_validate(case).problem()


def _curve(rng, ripples):
    curve = {
        "constant": rng.uniform(0, 300),
        "linear": rng.uniform(-2, 30),
        "quadratic": rng.choice([0, rng.uniform(0, 0.05), -0.005], p=[0.2, 0.7, 0.1]).item(),
    }
    if ripples:
        curve |= {"valve_amplitude": rng.uniform(5, 300), "valve_frequency": rng.uniform(0.03, 0.3)}
    return curve


def random_unit(rng, name, widest=200):
    low = float(rng.choice([0, rng.integers(5, 80)]))
    width = 0.0 if rng.random() < 0.05 else float(rng.integers(widest // 8, widest))
    keys = {"name": name, "min_mw": low, "max_mw": low + width}
    cuts = [*np.sort(rng.uniform(low, low + width, rng.integers(1, 4))).tolist(), low + width]
    kind = rng.integers(4) if width else 0
    if kind < 2:
        keys["cost"] = _curve(rng, ripples=kind == 1)
    elif kind == 2:
        keys["fuels"] = [{"up_to_mw": mw, **_curve(rng, rng.random() < 0.5)} for mw in cuts]
    else:
        keys["cost_points"] = [[mw, 15 * mw + rng.uniform(0, 400)] for mw in [low, *cuts]]
    for key in ("ramp_up_mw_per_h", "ramp_down_mw_per_h"):
        if rng.random() < 0.8:
            keys[key] = rng.uniform(0.1, 0.7) * max(width, 1)
    if width and rng.random() < 0.35:
        edges = np.sort(rng.uniform(low, low + width, 2 * rng.integers(1, 3)))
        keys["prohibited_mw"] = edges.reshape(-1, 2).tolist()
    if rng.random() < 0.5:
        keys["max_reserve_mw"] = rng.uniform(0, 40)
    return keys


def _walk(rng, keys, intervals, hours):
    """A path that keeps the unit's limits, and often touches them."""
    path = []
    while len(path) <= intervals:
        low, high = keys["min_mw"], keys["max_mw"]
        if path:
            low = max(low, path[-1] - keys.get("ramp_down_mw_per_h", np.inf) * hours)
            high = min(high, path[-1] + keys.get("ramp_up_mw_per_h", np.inf) * hours)
        mw = rng.choice([low, high, rng.uniform(low, high)], p=[0.15, 0.15, 0.7]).item()
        if not any(a < mw < b for a, b in keys.get("prohibited_mw", [])):
            path.append(mw)
    return path


def feasible_case(seed, most_units=7, most_intervals=8, widest=200):
    """A case with every kind of cost and limit, made around a schedule that meets it."""
    rng = np.random.default_rng(seed)
    count, intervals = rng.integers(1, most_units + 1), rng.integers(1, most_intervals + 1)
    units = [random_unit(rng, f"U{i}", widest) for i in range(count)]
    minutes = int(rng.choice([15, 30, 60, 60]))
    paths = np.array([_walk(rng, keys, intervals, minutes / 60) for keys in units]).T
    for keys, mw in zip(units, paths[0], strict=True):
        if rng.random() < 0.6:
            keys["initial_mw"] = mw.item()
    case = {"units": units, "interval_minutes": minutes}
    outputs, loss = paths[1:], 0.0
    if rng.random() < 0.4:
        root = rng.normal(0, 0.04, (count, count))
        b = root @ root.T if rng.random() < 0.7 else rng.uniform(-0.003, 0.006, (count, count))
        b0 = rng.uniform(-0.005, 0.005, count)
        case["losses"] = {"base_mva": 100, "b": b.tolist(), "b0": b0.tolist(), "b00": 0.0}
        loss = ((outputs @ b) * outputs).sum(axis=1) / 100 + outputs @ b0
    case["demand_mw"] = (outputs.sum(axis=1) - loss).tolist()
    if rng.random() < 0.4:
        caps = [0 if "prohibited_mw" in u else u.get("max_reserve_mw", np.inf) for u in units]
        held = np.minimum([u["max_mw"] for u in units] - outputs, caps).sum(axis=1)
        case["reserve_mw"] = (held * rng.uniform(0.6, 1, intervals)).tolist()
    return case, outputs


def many_units(count, intervals=6):
    """A large fleet with ramps, reserve and tables of costs, around a schedule that meets it."""
    rng = np.random.default_rng(count)
    units = []
    for i in range(count):
        points_mw = np.cumsum(rng.uniform(5, 60, 4))
        costs = np.cumsum(np.diff(points_mw, prepend=0) * np.sort(rng.uniform(10, 60, 4)))
        points = np.column_stack([points_mw, costs]).tolist()
        ramp = rng.uniform(10, 60)
        units.append(unit(f"U{i}", points[0][0], points[-1][0], ramp=ramp, cost_points=points))
    demand_mw = np.sum([_walk(rng, keys, intervals - 1, 1) for keys in units], axis=0)
    return {
        "units": units,
        "demand_mw": demand_mw.tolist(),
        "reserve_mw": 0.05 * demand_mw[0].item(),
    }


def strained_case(seed):
    """The same, with demand, reserve and initial outputs that may be beyond the fleet."""
    case, _ = feasible_case(seed)
    rng = np.random.default_rng([seed, 1])
    count = len(case["demand_mw"])
    case["demand_mw"] = (case["demand_mw"] * rng.uniform(0.5, 1.5, count)).tolist()
    case["reserve_mw"] = rng.uniform(0, 60, count).tolist()
    for keys in case["units"]:
        if rng.random() < 0.3:
            keys["initial_mw"] = rng.uniform(0, 1.3 * keys["max_mw"])
        elif "prohibited_mw" in keys and rng.random() < 0.5:
            keys["initial_mw"] = sum(keys["prohibited_mw"][0]) / 2
    return case
