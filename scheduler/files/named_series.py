"""Reading prices, inflow and the demand at buses: a series for each of the fleet's names."""

import math
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from statistics import fmean

from scheduler.domain.errors import InputError
from scheduler.domain.fleet.fleet import Fleet
from scheduler.files.cells.quantities import Unit, known_unit
from scheduler.files.cells.sheets import read_sheets
from scheduler.files.cells.tables import Table
from scheduler.files.demand import DEMAND
from scheduler.files.hints import Hints
from scheduler.files.series.naming import Names, sources
from scheduler.files.series.reading import SeriesFile, faults_of
from scheduler.files.series.spans import Kind, Series, added_up, by_interval
from scheduler.files.series.values import power_unit, price_unit

Say = Callable[[str], None]
UnitOf = Callable[[str, Table, int, Say], Unit | None]
PRICE = Kind(
    "price",
    likely=r"price|preis|prix|\b(rrp|lb?mp)\b",
    unlikely=r"^(?!.*(price|preis|prix|[$€£/]|eur|usd)).*(demand|load|volume|temp|\bmwh?\b)",
    is_price=True,
    holds=True,
)
INFLOW = Kind("inflow", likely="inflow", unlikely=r"price|level|temp|[$€£%°]", holds=True)
_FAR_OFF = 10  # times the fleet file's price


def read_prices(
    path: Path, fleet: Fleet, interval: timedelta, hints: Hints, say: Say
) -> dict[str, Series]:
    """Each price by dispatch interval, or by its own rows where they are over an hour apart."""

    def unit_of(name: str, rows: Table, column: int, say: Say) -> Unit | None:
        unit = price_unit(rows, column, hints, say)
        return unit and _for_its_use(unit, name, fleet, say)

    found = _read(path, Names("price", fleet.prices), PRICE, unit_of, (interval, hints, say))
    for name, prices in found.items():
        own = fleet.prices[name]
        usual, mean = (
            abs(fmean(own) if isinstance(own, list) else own),
            fmean(map(abs, prices.values())),
        )
        if usual and mean and abs(math.log(mean / usual)) > math.log(_FAR_OFF):
            say(
                f"warning: {name} is about {mean:,.4g} here, but {usual:,.4g} in the fleet file; "
                "check --unit."
            )
    return found


def _for_its_use(unit: Unit, name: str, fleet: Fleet, say: Say) -> Unit:
    """A tie pays by the MWh and CO2 by the tonne. Only a fuel's cost curve knows its amount."""
    is_traded = any(name == own for tie in fleet.ties for _, own in tie.named_prices)
    if wanted := "$/MWh" if is_traded else "$/t" if name == "co2" else None:
        if not unit.measures(wanted):
            raise ValueError(f"{name} must be a price for a {wanted[2:]}, or a part of one")
        return unit
    for amount in ("MWh", "MMBtu", "GJ", "therm", "l", "m3", "gal", "t", "kg"):
        own = known_unit(f"$/{amount}")
        ratio = unit.size / own.size
        if unit.powers == own.powers and (amount == "MWh" or ratio * 100 in (1, 100)):
            say(f"{name} is stored for a {amount} of fuel, which its cost curves must be in.")
            return unit._replace(size=ratio)
    raise ValueError(f"{name} must be a price for an amount of fuel, such as a MMBtu or a litre")


def read_inflow(
    path: Path, fleet: Fleet, interval: timedelta, hints: Hints, say: Say
) -> dict[str, Series]:
    """Each store's inflow in MW, spaced as `read_prices` spaces prices."""
    names = Names("store", [store.name for store in fleet.storage])
    return _read(path, names, INFLOW, _power(hints), (interval, hints, say))


def read_bus_demand(
    path: Path, fleet: Fleet, interval: timedelta, hints: Hints, say: Say
) -> dict[str, Series]:
    """Each bus's MW by dispatch interval."""
    names = Names("bus", fleet.network.bus_numbers if fleet.network else [])
    return _read(path, names, DEMAND, _power(hints), (interval, hints, say))


def whole_demand(fleet: Fleet, by_bus: dict[str, Series]) -> Series:
    """The fleet's demand, in the intervals in which no bus is left to take a share of it."""
    buses = [
        bus for bus in (fleet.network.buses if fleet.network else []) if bus.name not in by_bus
    ]
    if any(
        isinstance(bus.demand_mw, list) or (bus.demand_mw is None and bus.demand_share)
        for bus in buses
    ):
        return {}
    fixed_mw = math.fsum(bus.demand_mw for bus in buses if isinstance(bus.demand_mw, float))
    whole = added_up(list(by_bus.values()), lambda _: None)
    return {start: mw + fixed_mw for start, mw in whole.items() if mw + fixed_mw >= 0}


def _power(hints: Hints) -> UnitOf:
    return lambda _, rows, column, say: power_unit(rows, column, hints, say)


def _read(
    path: Path, names: Names, kind: Kind, unit_of: UnitOf, told: tuple[timedelta, Hints, Say]
) -> dict[str, Series]:
    interval, hints, say = told
    if not names.known:
        raise InputError(f"the fleet has no {names.noun}, so {path} cannot be for it")
    sheets = read_sheets(path, hints, has_names=not all(map(str.isascii, names.known)))
    file, found = SeriesFile(sheets, hints, say, names.in_cell), {}
    for name, (rows, columns) in sources(file, names, kind).items():
        parts = []
        for column in columns:
            with faults_of(rows):
                unit = unit_of(name, rows, column, file.say)
            spans = file.spans(rows, column, unit, kind, int(interval.total_seconds()))
            parts.append(by_interval(spans, interval, file.say))
        if series := added_up(parts, file.say):
            found[name] = series
        else:
            file.say(f"{name} has no value for a whole dispatch interval.")
    if not found:
        raise InputError(f"{file.table.name}: has {kind.noun} for no whole dispatch interval")
    return found
