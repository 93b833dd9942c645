"""The keys of a tie to a market."""

from collections.abc import Sequence
from typing import Self

from scheduler.domain.fleet.conditions import MemberConditions
from scheduler.domain.fleet.keys import Megawatts
from scheduler.domain.fleet.member_keys import MemberKeys
from scheduler.domain.validation import Name
from solvers.problem.trade import Tie, Trade


class TieKeys(MemberKeys):
    kind = "tie"
    listed_in = "ties"

    max_import_mw: Megawatts
    max_export_mw: Megawatts
    price: Name
    export_price: Name | None = None
    group: Name | None = None
    bus: Name | None = None

    @property
    def rated_mw(self) -> float:
        return max(self.max_import_mw, self.max_export_mw)

    @property
    def named_prices(self) -> list[tuple[str, str]]:
        return [("price", self.price), ("export_price", self.export_price or self.price)]

    def tie(self) -> Tie:
        selling = self.export_price or self.price
        return Tie(self.name, self.max_import_mw, self.max_export_mw, self.price, selling)

    @classmethod
    def conditions(cls, members: Sequence[Self], count: int, hours: float) -> MemberConditions:
        return {"trade": Trade.of([keys.tie() for keys in members], count)}
