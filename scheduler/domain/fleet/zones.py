"""Prohibited zones that reach past a unit's limits, as some published systems have them."""

from typing import Any


def with_zones_cut(keys: Any) -> tuple[Any, list[str]]:
    """A unit's keys, which are not yet checked, and a note of each cut.

    A zone's edges are allowed, so cutting one at a limit would allow that limit, which lies inside
    it. The limit moves to the zone's edge instead. The unit still holds no reserve.
    """
    if not _is_plain(keys):
        return keys, []
    least_mw, most_mw = keys["min_mw"], keys["max_mw"]
    kept = []
    notes = []
    for low, high in keys["prohibited_mw"]:
        zone = f"the prohibited zone [{low:g}, {high:g}]"
        if high <= keys["min_mw"] or low >= keys["max_mw"]:
            notes.append(f"{zone} is outside its limits, and is passed over")
        elif (low < keys["min_mw"]) == (high > keys["max_mw"]):
            kept.append([low, high])
        elif high > keys["max_mw"]:
            most_mw = min(most_mw, low)
            notes.append(f"{zone} is cut to its limits, so it gives at most {low:g} MW")
        else:
            notes.append(f"{zone} is cut to its limits, so it gives at least {high:g} MW")
            if _counts_from_minimum(keys):
                kept.append([low, high])  # `UnitKeys.unit` raises the minimum, but not the curve's
            else:
                least_mw = max(least_mw, high)
    if not notes:
        return keys, []
    cut = {"min_mw": least_mw, "max_mw": most_mw, "prohibited_mw": kept, "max_reserve_mw": 0.0}
    return keys | cut, notes


def _is_plain(keys: Any) -> bool:
    """Whether it has zones, and they and its limits are numbers in order."""
    if not isinstance(keys, dict) or not isinstance(zones := keys.get("prohibited_mw"), list):
        return False
    pairs: list[Any] = [[keys.get("min_mw"), keys.get("max_mw")], *zones]
    are_numbers = all(
        isinstance(pair, list)
        and len(pair) == 2
        and all(type(mw) in (int, float) and abs(mw) <= 1e12 for mw in pair)
        for pair in pairs
    )
    return are_numbers and pairs[0][0] <= pairs[0][1] and all(low < high for low, high in zones)


def _counts_from_minimum(keys: dict[str, Any]) -> bool:
    cost = keys.get("cost")
    return bool(keys.get("fuels") or (isinstance(cost, dict) and cost.get("valve_amplitude")))
