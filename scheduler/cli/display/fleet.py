"""What `fleet show` prints."""

from collections.abc import Callable, Sequence

import numpy as np

from scheduler.cli.display.text import print_table
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.fleet.unit_keys import UnitKeys
from scheduler.reports.wording import amount

_Table = tuple[Sequence[str], Sequence[Sequence[str]]]  # its header and its rows


def print_fleet(fleet: Fleet) -> None:
    kinds: list[Callable[[Fleet], _Table]] = [_units, _switchable, _stores, _ties, _prices]
    tables = [(header, rows) for header, rows in (kind(fleet) for kind in kinds) if rows]
    for number, (header, rows) in enumerate(tables):
        print(end="\n" if number else "")
        print_table(header, rows)
    if rules := _rules(fleet):
        print("", *rules, sep="\n")


def _units(fleet: Fleet) -> _Table:
    header = ["unit", "min MW", "max MW", "up MW/h", "down MW/h", "initial MW", "cost", "zones MW"]
    return header, [
        [
            u.name,
            *map(amount, (u.min_mw, u.max_mw, u.ramp_up_mw_per_h, u.ramp_down_mw_per_h)),
            amount(u.initial_mw),
            _kind_of_cost(u) + (f" x {u.fuel_price}" if u.fuel_price else ""),
            ", ".join(f"{low:g}-{high:g}" for low, high in u.prohibited_mw) or "-",
        ]
        for u in fleet.units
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
            u.name,
            *map(amount, (own.min_up_hours, own.min_down_hours, own.notice_hours)),
            " to ".join(amount(cost, 0) for _, cost in own.start_costs) or "0",
            amount(own.stop_cost, 0),
        ]
        for u in fleet.units
        if (own := u.switching)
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
        [
            tie.name,
            amount(tie.max_import_mw),
            amount(tie.max_export_mw),
            tie.price,
            tie.export_price,
        ]
        for tie in fleet.market_ties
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
