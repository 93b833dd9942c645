"""What a limit can be for: a unit, a store, a tie or a line."""

import math
from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import NamedTuple

from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.measures import NOISE_RATIO
from scheduler.files.cells.quantities import Unit, known_unit
from scheduler.files.scale import Scale
from scheduler.files.series.naming import Names
from scheduler.files.text import listing


class Asset(NamedTuple):
    kind: str
    name: str
    max_mw: float

    @property
    def is_line(self) -> bool:
        return self.kind == "line"

    def is_noise(self, mw: float) -> bool:
        """Whether a negative limit is only what it draws at a standstill (dispatch rule 8)."""
        return math.isfinite(self.max_mw) and -NOISE_RATIO * self.max_mw <= mw < 0

    def share(self, unit: Unit) -> Unit:
        """A share of its capacity, as a unit of power."""
        if math.isinf(self.max_mw):
            raise ValueError(f"{self.name} has no max_mw, so give what is available in MW")
        return known_unit("MW")._replace(size=unit.size * Fraction(str(self.max_mw)))


def check_scale(scale: Scale, most_mw: Mapping[Asset, float], telling: Collection[Asset]) -> None:
    """Of the highest limit of each asset. One may be becalmed, so only all can be too small.

    `telling` are those with enough values to be judged so. A tie's rating is often a mere bound.
    """
    for asset, mw in most_mw.items():
        scale.not_above(f"the limit of {asset.name}", mw, asset.max_mw)
    rated = [a for a in telling if most_mw[a] and a.kind != "tie" and math.isfinite(a.max_mw)]
    what = f"the limit of {listing([asset.name for asset in rated], str)}"
    scale.not_below(what, sum(most_mw[a] for a in rated), sum(a.max_mw for a in rated))


class Assets:
    def __init__(self, fleet: Fleet) -> None:
        lines = fleet.network.lines if fleet.network else []
        every = [
            *(Asset("unit", unit.name, unit.max_mw) for unit in fleet.units),
            *(
                Asset("store", s.name, max(s.max_charge_mw, s.max_discharge_mw))
                for s in fleet.storage
            ),
            *(Asset("tie", t.name, max(t.max_import_mw, t.max_export_mw)) for t in fleet.ties),
            *(Asset("line", k.name, math.inf if k.max_mw is None else k.max_mw) for k in lines),
        ]
        *kinds, last = dict.fromkeys(asset.kind for asset in every)
        self.noun = f"{', '.join(kinds)} or {last}" if kinds else last
        self._by_name: dict[str, list[Asset]] = {}
        for asset in every:
            self._by_name.setdefault(asset.name, []).append(asset)
        self.names = Names(self.noun, self._by_name)

    def named(self, text: str, is_line: bool | None) -> Asset:
        """`is_line` settles only a name that both a member and a line have."""
        if (name := self.names.in_cell(text)) is None:
            raise ValueError(self.names.lacks(text))
        if len(matches := self._by_name[name]) > 1 and is_line is None:
            raise ValueError(
                f"{name} is both a {matches[0].kind} and a line; list it under unit, or under line"
            )
        return matches[-1] if is_line else matches[0]
