"""What `fleet show` prints."""

from collections.abc import Sequence

import numpy as np

from scheduler.cli.display.text import print_table
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.fleet.unit_keys import UnitKeys
from scheduler.reports.wording import amount

_Table = tuple[Sequence[str], Sequence[Sequence[str]]]  # its header and its rows


def print_fleet(fleet: Fleet) -> None:
    tables = [_units(fleet), _switchable(fleet), _stores(fleet), _ties(fleet), _prices(fleet)]
    tables = [(header, rows) for header, rows in tables if rows]
    for number, (header, rows) in enumerate(tables):
        print(end="\n" if number else "")
        print_table(header, rows)
    if rules := _rules(fleet):
        print("", *rules, sep="\n")


def _units(fleet: Fleet) -> _Table:
    header = ["unit", "min MW", "max MW", "up MW/h", "down MW/h", "initial MW", "cost", "zones MW"]
    return header, [
        [
            unit.name,
            *map(
                amount, (unit.min_mw, unit.max_mw, unit.ramp_up_mw_per_h, unit.ramp_down_mw_per_h)
            ),
            amount(unit.initial_mw),
            _kind_of_cost(unit) + (f" x {unit.fuel_price}" if unit.fuel_price else ""),
            ", ".join(f"{low:g}-{high:g}" for low, high in unit.prohibited_mw) or "-",
        ]
        for unit in fleet.units
    ]


def _kind_of_cost(unit: UnitKeys) -> str:
    if unit.cost is None:
        return f"{len(unit.fuels)} fuels" if unit.fuels else "table"
    if unit.cost.valve_amplitude and unit.cost.valve_frequency:
        return "valve-point"
    return "quadratic" if unit.cost.quadratic else "linear"


def _switchable(fleet: Fleet) -> _Table:
    return ["switchable", "min up h", "min down h", "notice h", "start cost", "stop cost"], [
        [
            unit.name,
            *map(amount, (rules.min_up_hours, rules.min_down_hours, rules.notice_hours)),
            " to ".join(amount(cost, 0) for _, cost in rules.start_costs) or "0",
            amount(rules.stop_cost, 0),
        ]
        for unit in fleet.units
        if (rules := unit.switching)
    ]


def _stores(fleet: Fleet) -> _Table:
    header = ["store", "charge MW", "discharge MW", "min MWh", "max MWh", "final MWh", "round trip"]
    return header, [
        [
            s.name,
            *map(amount, (s.max_charge_mw, s.max_discharge_mw, s.min_mwh, s.max_mwh, s.target_mwh)),
            f"{s.charge_efficiency * s.discharge_efficiency:.1%}",
        ]
        for s in fleet.storage
    ]


def _ties(fleet: Fleet) -> _Table:
    return ["tie", "import MW", "export MW", "buys at", "sells at"], [
        [t.name, amount(t.max_import_mw), amount(t.max_export_mw), t.price, t.export_price]
        for t in fleet.market_ties
    ]


def _prices(fleet: Fleet) -> _Table:
    rows = [[name, f"{np.mean(price):,g}"] for name, price in fleet.prices.items()]
    return ["price", "with no forecast"], rows


def _rules(fleet: Fleet) -> list[str]:
    lines = [f"At least {count} of {group} on." for group, count in fleet.min_online.items()]
    if fleet.reserve_covers_largest:
        lines.append("The others' reserve covers each unit, store and tie.")
    if network := fleet.network:
        secure = ", secure against the loss of any one" if network.secure else ""
        lines.append(f"{len(network.buses):,} buses and {len(network.lines):,} lines{secure}.")
    return lines
