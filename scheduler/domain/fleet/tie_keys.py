"""The keys of a tie to a market."""

from scheduler.domain.fleet.keys import Megawatts, Table
from scheduler.domain.validation import Name
from solvers.problem.trade import Tie


class TieKeys(Table):
    name: Name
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
        """Each key that names a price, and that name."""
        return [("price", self.price), ("export_price", self.export_price or self.price)]

    def tie(self) -> Tie:
        selling = self.export_price or self.price
        return Tie(self.name, self.max_import_mw, self.max_export_mw, self.price, selling)
