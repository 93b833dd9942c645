"""Comparing what a file gives with the fleet's ratings, to catch kW that would pass as MW."""

from collections.abc import Collection, Mapping
from statistics import fmean, median

from scheduler.domain.errors import InputError
from scheduler.domain.fleet.fleet import Fleet
from scheduler.files.hints import Hints, Say

_FAR_ABOVE = 10  # times a rating
_FAR_BELOW = 500  # a light load is a tenth of a rating, and GW read as MW is under a thousandth
_FLOOD = 30  # times a store's turbines
_DROUGHT = 1000
_PRICE_FAR_ABOVE = 50  # cents read as whole currency are 100 times the price
_PRICE_FAR_BELOW = 200
_PRICE_ODD = 10

Values = Collection[float]


class Scale:
    """Refuses what is orders of magnitude off. Once the user has given the unit, it only warns."""

    def __init__(self, source: object, hints: Hints, say: Say) -> None:
        self._source = source
        self._refuses = hints.unit is None and hints.refuses_odd_scale
        self._say = say

    def _object(self, finding: str, usual_unit: str = "MW") -> None:
        if self._refuses:
            raise InputError(
                f"{self._source}: {finding}; say what the values are in with --unit, "
                f"even if that is {usual_unit}"
            )
        self._say(f"warning: {finding}; check the unit.")

    def not_above(self, what: str, mw: float, rating_mw: float, times: float = _FAR_ABOVE) -> None:
        if mw > times * rating_mw > 0:
            self._object(
                f"{what} reaches {mw:,.10g} MW, which is {mw / rating_mw:,.0f} times "
                f"the rating of {rating_mw:,.10g} MW"
            )

    def not_below(self, what: str, mw: float, rating_mw: float, times: float = _FAR_BELOW) -> None:
        if 0 < mw * times < rating_mw:
            self._object(f"{what} is at most {mw:.4g} MW, against a rating of {rating_mw:,.10g} MW")

    def of_demand(self, demand_mw: Values, fleet: Fleet) -> None:
        self.not_above("the demand", max(demand_mw), _supply_mw(fleet))
        self.not_below("the demand", max(demand_mw), _plant_mw(fleet))

    def of_bus_demand(self, by_bus: Mapping[str, Values], fleet: Fleet) -> None:
        """One bus may be tiny, so only all of them together can be too small."""
        for name, demand_mw in by_bus.items():
            self.not_above(f"the demand at {name}", max(demand_mw), _supply_mw(fleet))
        buses = fleet.network.buses if fleet.network else []
        shares = sum(abs(bus.demand_share) for bus in buses)
        named = [bus for bus in buses if bus.name in by_bus]
        share = sum(abs(bus.demand_share) for bus in named) / (shares or 1)
        usual_mw = share * _plant_mw(fleet) + sum(_level(bus.demand_mw) for bus in named)
        self.not_below("the demand at these buses", sum(map(max, by_bus.values())), usual_mw)

    def of_inflow(self, by_store: Mapping[str, Values], fleet: Fleet) -> None:
        """A store that is filled by pumping may have next to no inflow."""
        for store in (store for store in fleet.storage if store.name in by_store):
            what = f"the inflow of {store.name}"
            most_mw = max(by_store[store.name])
            usual_mw = _level(store.inflow_mw)
            self.not_above(what, most_mw, max(store.max_discharge_mw, usual_mw), _FLOOD)
            turbines_mw = 0.0 if store.max_charge_mw else store.max_discharge_mw
            self.not_below(what, most_mw, usual_mw or turbines_mw, _DROUGHT)

    def of_prices(self, by_name: Mapping[str, Values], fleet: Fleet) -> None:
        """Spikes and hours at nearly 0 are real, so most of a series must be off."""
        for name, prices in by_name.items():
            usual = _level(fleet.prices[name])
            if not usual or not (sizes := [abs(price) for price in prices if price]):
                continue
            typical = median(sizes)
            finding = f"{name} is about {typical:,.6g} here, but {usual:,.6g} in the fleet file"
            if typical > _PRICE_FAR_ABOVE * usual or max(sizes) * _PRICE_FAR_BELOW < usual:
                self._object(finding, "the fleet file's, such as EUR/MWh")
            elif not 1 / _PRICE_ODD <= typical / usual <= _PRICE_ODD:
                self._say(f"warning: {finding}; check --unit.")


def _level(series: float | list[float] | None) -> float:
    return fmean(map(abs, series)) if isinstance(series, list) else abs(series or 0.0)


def _plant_mw(fleet: Fleet) -> float:
    """Without the ties, whose limits are often far above any use."""
    units_mw = sum(unit.max_mw for unit in fleet.units)
    return units_mw + sum(store.max_discharge_mw for store in fleet.storage)


def _supply_mw(fleet: Fleet) -> float:
    return _plant_mw(fleet) + sum(tie.max_import_mw for tie in fleet.ties)
