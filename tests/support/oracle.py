"""Every limit that a schedule breaks, worked out one number at a time from the case's keys."""

import math


def breaches(case, setpoints, tolerance=1e-6):
    """Return {(interval, unit or None, kind): MW}."""
    hours, units, found = case.get("interval_minutes", 60) / 60, case["units"], {}
    for t, demand in enumerate(case["demand_mw"]):
        outputs = [setpoints[u["name"]][t] for u in units]
        excess, held = sum(outputs) - demand - loss_mw(case.get("losses"), outputs), 0
        for u, mw in zip(units, outputs, strict=True):
            name, zones = u["name"], u.get("prohibited_mw", [])
            before = setpoints[name][t - 1] if t else u.get("initial_mw", mw)
            found[t, name, "above_max"] = mw - u["max_mw"]
            found[t, name, "below_min"] = u["min_mw"] - mw
            found[t, name, "zone"] = max([min(mw - a, b - mw) for a, b in zones], default=0)
            found[t, name, "ramp_up"] = mw - before - u.get("ramp_up_mw_per_h", math.inf) * hours
            found[t, name, "ramp_down"] = (
                before - mw - u.get("ramp_down_mw_per_h", math.inf) * hours
            )
            if not zones:
                held += max(min(u["max_mw"] - mw, u.get("max_reserve_mw", math.inf)), 0)
        found[t, None, "surplus"], found[t, None, "shortfall"] = excess, -excess
        if "reserve_mw" in case:
            found[t, None, "reserve"] = case["reserve_mw"][t] - held
    return {key: mw for key, mw in found.items() if mw > tolerance}


def loss_mw(keys, outputs):
    if not keys:
        return 0
    base = keys["base_mva"]
    square = sum(
        outputs[i] * b * outputs[j] for i, row in enumerate(keys["b"]) for j, b in enumerate(row)
    )
    linear = sum(b * outputs[i] for i, b in enumerate(keys.get("b0", [])))
    return square / base + linear + keys.get("b00", 0) * base
