"""Reading prices, inflow and the demand at buses: a series for each of the fleet's names."""

import math
from collections.abc import Callable, Mapping
from datetime import timedelta
from pathlib import Path

from scheduler.domain.errors import InputError
from scheduler.domain.fleet.fleet import Fleet
from scheduler.files.cells.quantities import Unit, known_unit
from scheduler.files.cells.sheets import read_sheets
from scheduler.files.cells.tables import Table
from scheduler.files.demand import DEMAND
from scheduler.files.hints import Hints, Say, silent
from scheduler.files.scale import Scale, Values
from scheduler.files.series.holding import Steps
from scheduler.files.series.naming import Names, sources
from scheduler.files.series.reading import SeriesFile, faults_of
from scheduler.files.series.spans import Kind, Series, added_up
from scheduler.files.series.values import price_unit

PRICE = Kind(
    "price",
    likely=r"price|preis|prix|\b(rrp|lb?mp)\b",
    unlikely=r"^(?!.*(price|preis|prix|[$€£/]|eur|usd)).*(demand|load|volume|temp|\bmwh?\b)",
    is_price=True,
    is_signed=True,
    holds=True,
)
INFLOW = Kind("inflow", likely="inflow", unlikely=r"price|level|temp|[$€£%°]", holds=True)


def read_prices(
    path: Path, fleet: Fleet, interval: timedelta, hints: Hints, say: Say
) -> dict[str, Steps]:
    """Each price by dispatch interval, or by its own rows where they are over an hour apart."""

    def unit_of(file: SeriesFile, name: str, rows: Table, column: int) -> Unit | None:
        with faults_of(rows):
            unit = price_unit(rows, column, hints, file.say)
            return unit and _for_its_use(unit, name, fleet, file.say)

    by_name = _read(path, Names("price", fleet.prices), PRICE, interval, hints, say, unit_of)
    Scale(path, hints, say).of_prices(_values(by_name), fleet)
    return by_name


def _for_its_use(unit: Unit, name: str, fleet: Fleet, say: Say) -> Unit:
    """A tie pays by the MWh and CO2 by the tonne. Only a fuel's cost curve knows its amount."""
    is_traded = any(name == price for tie in fleet.ties for _, price in tie.named_prices)
    if wanted := "$/MWh" if is_traded else "$/t" if name == "co2" else None:
        if not unit.measures(wanted):
            raise ValueError(f"{name} must be a price for a {wanted[2:]}, or a part of one")
        return unit
    for amount in ("MWh", "MMBtu", "GJ", "therm", "l", "m3", "gal", "t", "kg"):
        per_amount = known_unit(f"$/{amount}")
        ratio = unit.size / per_amount.size
        if unit.powers == per_amount.powers and (amount == "MWh" or ratio * 100 in (1, 100)):
            say(f"{name} is stored for a {amount} of fuel, which its cost curves must be in.")
            return unit._replace(size=ratio)
    raise ValueError(f"{name} must be a price for an amount of fuel, such as a MMBtu or a litre")


def read_inflow(
    path: Path, fleet: Fleet, interval: timedelta, hints: Hints, say: Say
) -> dict[str, Steps]:
    """Each store's inflow in MW, spaced as `read_prices` spaces prices."""
    names = Names("store", [store.name for store in fleet.storage])
    by_store = _read(path, names, INFLOW, interval, hints, say)
    Scale(path, hints, say).of_inflow(_values(by_store), fleet)
    return by_store


def read_bus_demand(
    path: Path, fleet: Fleet, interval: timedelta, hints: Hints, say: Say
) -> dict[str, Steps]:
    """Each bus's MW by dispatch interval."""
    names = Names("bus", fleet.network.bus_numbers if fleet.network else [])
    by_bus = _read(path, names, DEMAND, interval, hints, say)
    Scale(path, hints, say).of_bus_demand(_values(by_bus), fleet)
    return by_bus


def _values(by_name: Mapping[str, Series]) -> dict[str, Values]:
    return {name: series.values() for name, series in by_name.items()}


def whole_demand(fleet: Fleet, by_bus: Mapping[str, Series]) -> Series:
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
    whole = added_up(list(by_bus.values()), silent)
    return {start: mw + fixed_mw for start, mw in whole.items() if mw + fixed_mw >= 0}


def _read(
    path: Path,
    names: Names,
    kind: Kind,
    interval: timedelta,
    hints: Hints,
    say: Say,
    unit_of: Callable[[SeriesFile, str, Table, int], Unit | None] | None = None,
) -> dict[str, Steps]:
    """Without `unit_of`, which is asked of each name and column, the values are power or energy."""
    if not names.known:
        raise InputError(f"the fleet has no {names.noun}, so {path} cannot be for it")
    sheets = read_sheets(path, hints, has_names=not all(map(str.isascii, names.known)))
    file = SeriesFile(sheets, hints, say, names.in_cell)
    by_name = {}
    for name, (rows, columns) in sources(file, names, kind).items():
        parts = []
        for column in columns:
            unit = unit_of(file, name, rows, column) if unit_of else file.power_unit(rows, column)
            parts.append(file.series(rows, column, unit, kind, interval))
        if series := added_up(parts, file.say):
            by_name[name] = Steps(series, parts[0].ends)
        else:
            file.say(f"{name} has no value for a whole dispatch interval.")
    if not by_name:
        raise InputError(f"{file.table.name}: has {kind.noun} for no whole dispatch interval")
    return by_name
