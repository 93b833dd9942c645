"""Which baseline a backtest is measured against. Light to import."""

from enum import StrEnum
from typing import TYPE_CHECKING

from scheduler.domain.errors import InputError

if TYPE_CHECKING:
    from scheduler.domain.fleet.fleet import Fleet

_MOST_ENGINES = 24  # the rule weighs every swap of one for another, in every interval


class Baseline(StrEnum):
    CONVEX = "convex"
    RULE = "rule"
    NONE = "none"


def baseline_for(fleet: "Fleet", asked: Baseline | None) -> Baseline:
    engines = sum(unit.switchable for unit in fleet.units)
    suits_rule = fleet.network is None and engines <= _MOST_ENGINES
    if asked == Baseline.RULE and not suits_rule:
        raise InputError(
            f"--baseline rule: is for a site with no network, and at most {_MOST_ENGINES} "
            "switchable units"
        )
    if asked:
        return asked
    if not (fleet.storage or fleet.ties or fleet.network):
        return Baseline.CONVEX
    if suits_rule:
        return Baseline.RULE
    ripples = any(curve.ripples for unit in fleet.generators for curve in unit.curves)
    return Baseline.CONVEX if ripples else Baseline.NONE  # it would be the same solve again
