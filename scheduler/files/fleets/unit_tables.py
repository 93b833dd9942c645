"""Reading a fleet from a table with one unit a row."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate

from scheduler.files.cells.headings import plain_name, spaced, squashed
from scheduler.files.cells.matching import read_records
from scheduler.files.cells.numbers import is_missing, marks_that_fit, truth_of
from scheduler.files.cells.quantities import names_and_units, parse_unit
from scheduler.files.cells.records import Layout, Records
from scheduler.files.cells.sheets import Sheet
from scheduler.files.fleets import cost_columns, heat_rates, switching_columns
from scheduler.files.fleets.parts import Keys, Parts
from scheduler.files.hints import Hints, Say
from scheduler.files.text import listing, say_list
from solvers.problem.dispatch import MAX_UNITS

_UP = "ramp_up_mw_per_h"
_DOWN = "ramp_down_mw_per_h"
_BOTH = "ramp_mw_per_h"
_NAMES = {
    "name": "gen uid, name, unit, unit name, generator, gen, generator name, unit id, unit no, "
    "unit number, generator id, gen id, resource, plant, plant name, station, source, id, no",
    "min_mw": "min, pmin, minimum, min output, minimum output, min power, min capacity, pg min, "
    "min generation, min stable level, min stable generation, min load, minimum load, ecomin, "
    "min p, pi min",
    "max_mw": "max, pmax, maximum, max output, maximum output, max power, capacity, max capacity, "
    "pg max, max generation, ecomax, installed capacity, nameplate capacity, net capacity, "
    "max p, pi max",
    _UP: "ramp up, ramp up rate, ramp up limit, up ramp, up ramp limit, max ramp up, ur, ru",
    _DOWN: "ramp down, ramp down rate, ramp down limit, down ramp, down ramp limit, max ramp down, "
    "ramp dn, dr, rd",
    _BOTH: "ramp, ramp rate, ramp limit",
    "initial_mw": "initial, initial output, initial power, pi ini, p0, pi0",
    "max_reserve_mw": "max reserve",
    "prohibited_mw": "prohibited, prohibited zones, zones, poz, prohibited operating zones",
    "group": "group",
    "bus": "bus, bus id, bus no, bus number, node",
    "in_service": "in service, status, active, operating status, operational status, unit status",
    "type": "unit type, type, technology",
    "pump_mw": "pump load",
    "roundtrip_efficiency": "storage roundtrip efficiency, roundtrip efficiency",
}
_UNITS: dict[str, Sequence[str]] = {
    "max_mw": ("MW",),
    **dict.fromkeys(("min_mw", "initial_mw", "max_reserve_mw", "pump_mw"), ("MW", "%")),
    **dict.fromkeys((_UP, _DOWN, _BOTH), ("MW/h", "MW", "per h", "%/h")),
    "prohibited_mw": ("MW",),
    "roundtrip_efficiency": ("pu",),
}
_IN_SERVICE = {
    **dict.fromkeys(("operating", "operational", "op", "active", "inservice", "online"), True),
    **dict.fromkeys(("existing", "available", "inoperation", "commissioned"), True),
    **dict.fromkeys(("retired", "re", "decommissioned", "mothballed", "inactive", "closed"), False),
    **dict.fromkeys(("outofservice", "os", "unavailable", "proposed", "planned"), False),
    **dict.fromkeys(("cancelled", "canceled", "underconstruction", "shutdown"), False),
}
_SUSPECT = re.compile(
    r"ramp|cost|valve|prohib|min|max|reserve|status|online|service|heat|price|efficien|derat|avail"
    r"|capacity|output|coef|loss|fuelcons|^(retired|mustrun|enabled|count|units|numberofunits)$"
    r"|^(hr|ihr|[a-f]i?|[abcp][0-2]|alpha|beta|gamma|v?om\w*)$"
)
_HARMLESS = re.compile(
    r"^q(min|max)|mvar$|reactive|^v(min|max)|emission|sulfur|capital|capex|invest|^fixedom|^fom|admin"
    r"|^mwinj$|termina|^fullload\w*cost"
)
_OF_STARTS = re.compile(r"^(start|shut|stop)|(up|down|on|off)time|^min(up|down)|cold|hot|warm")
_PARTLY_OF_STARTS = re.compile(
    r"start|shut|stop|up|down|initial|notice|commit|must|^(su|sd|[ud]t)$"
)
_STORES = re.compile(r"(?i)storage|battery|bess|csp|pumped.*")


def _matters(heading: str, texts: Sequence[str], *, starts: bool) -> bool:
    names, units = zip(*names_and_units(heading[:200]), strict=True)
    if any(_HARMLESS.search(name) for name in (squashed(heading), *names)):
        return False
    if _OF_STARTS.search(names[0]):
        return starts
    if any(_IN_SERVICE.get(squashed(text)) is False for text in texts if len(text) > 2):
        return True
    measured = {name for text in units if (unit := parse_unit(text)) for name, _ in unit.powers}
    has_figures = any(map(marks_that_fit, texts))
    is_amount = bool(measured & {"money", "MW"}) and has_figures and "inertia" not in names
    is_symbol = has_figures and re.match(r"[cprtu]\W", spaced(heading))  # such as c_fix
    is_of_starts = starts and _PARTLY_OF_STARTS.search(names[0].replace("group", ""))
    return is_amount or bool(is_symbol or is_of_starts) or any(map(_SUSPECT.search, names))


_LAYOUT = Layout(
    names=_NAMES | cost_columns.NAMES | switching_columns.NAMES,
    required=("min_mw", "max_mw"),
    matters=partial(_matters, starts=False),
    units=_UNITS | cost_columns.UNITS | switching_columns.UNITS,
    by_unit=cost_columns.BY_UNIT,
    advice=cost_columns.advice,
    unread=switching_columns.NAMES,
)


def read_unit_records(sheets: Sequence[Sheet], hints: Hints, parts: Parts, say: Say) -> Records:
    """The rows of the units that are in service."""
    layout = _LAYOUT
    if parts.starts:  # a column about starts that is not understood can then not be passed over
        layout = replace(layout, matters=partial(_matters, starts=True), unread=())
    records = read_records(sheets, layout, hints, say)
    if not parts.starts:
        records = records.only_under("--starts", switching_columns.NAMES, say)
    if not parts.network:
        records = records.only_under("--network", ["bus"], say)
    records = heat_rates.settled(records, say)
    if parts.readings:
        records.say_readings(say)
    names = records.texts("name")
    out = _out_of_service(records, hints)
    say_list("Left out, as they are not in service", [names[k] for k in out], say)
    records = records.less(out)
    records.check_count(MAX_UNITS)
    totals = _subtotals(records)
    say_list("Passed over, as totals", [records.text(k, "name") for k in totals], say)
    return records.less(totals)


def _out_of_service(records: Records, hints: Hints) -> list[int]:
    """The rows that `--where` chose by their status are in service, whatever it is called."""
    texts = records.texts("in_service")
    if not any(texts) or records.columns["in_service"] in records.table.wanted(hints):
        return []
    heading = records.heading("in_service")
    in_service = {
        text: _IN_SERVICE.get(squashed(text), truth_of(text)) for text in dict.fromkeys(texts)
    }
    for text in (text for text, is_in in in_service.items() if is_in is None):
        raise records.fault(
            texts.index(text),
            "in_service",
            f"{text!r} does not say whether the unit is in service; choose the rows with --where "
            f"'{heading}=VALUE', or say --ignore '{heading}' or --map '{heading}=initial_status'",
        )
    return [k for k, text in enumerate(texts) if not in_service[text]]


def _subtotals(records: Records) -> list[int]:
    """The rows such as `Total coal`, which say so and have the sum of the rows above."""
    totals = []
    above_mw: list[float] = []
    for k, name in enumerate(records.texts("name")):
        mw = records.number(k, "max_mw") or 0.0
        if re.search(r"\b(sub)?total\b", spaced(name)) and any(
            math.isclose(mw, sum_mw) for sum_mw in accumulate(reversed(above_mw))
        ):
            totals.append(k)
        else:
            above_mw.append(mw)
    return totals


def store_rows(records: Records) -> list[int]:
    """The rows that have no cost of running because they give only what they have stored."""
    return [
        k
        for k in range(len(records))
        if records.number(k, "pump_mw", 1.0)
        or (_STORES.fullmatch(records.text(k, "type")) and heat_rates.has_curves(records))
    ]


def fleet_of(records: Records, parts: Parts, say: Say) -> Keys:
    """The keys of a fleet file. Stores need more than such a table has, so are left out."""
    names = records.texts("name")
    stores = store_rows(records)
    title = "warning: left out, as they are stores, whose energy is not in this table"
    say_list(title, [names[k] for k in stores], say)
    kinds = enumerate(records.texts("type"))
    alike = [names[k] for k, kind in kinds if k not in stores and _STORES.fullmatch(kind)]
    say_list("warning: read as units that never run out, though they are stores", alike, say)
    idle = [k for k, _ in enumerate(names) if records.number(k, "max_mw") == 0]
    idle = idle if heat_rates.has_curves(records) else []
    say_list("Left out, as they produce nothing", [names[k] for k in idle], say)
    records = records.less([*stores, *idle])
    _note_unknowns(records, say)
    units = [_unit(records, k) for k in range(len(records))]
    _warn_of_shares(units, records, say)
    prices = cost_columns.add_costs(units, records, say)
    if parts.starts:
        switching_columns.add_switching(units, records, say)
    return {"units": units, "prices": prices}


def _unit(records: Records, k: int) -> Keys:
    max_mw = records.number(k, "max_mw")
    keys: Keys = {"name": plain_name(records.text(k, "name")), "max_mw": max_mw}
    for key in ("min_mw", "initial_mw", "max_reserve_mw", _UP, _DOWN):
        keys[key] = records.number(k, key, max_mw)
        if key in (_UP, _DOWN) and keys[key] is None:
            keys[key] = records.number(k, _BOTH, max_mw)
    if zones := records.pairs(k, "prohibited_mw"):
        keys["prohibited_mw"] = [
            [records.converted(k, "prohibited_mw", mw) for mw in z] for z in zones
        ]
    if not is_missing(group := records.text(k, "group")):
        keys["group"] = plain_name(group)
    keys["bus"] = records.bus(k, "bus") or None
    return {key: value for key, value in keys.items() if value is not None}


def _warn_of_shares(units: Sequence[Keys], records: Records, say: Say) -> None:
    """Some programs give minimums and ramps as shares of the capacity, and do not say so."""
    for key in ("min_mw", _UP, _DOWN, _BOTH):
        if key in records and not records.units[key]:
            unit_key = _UP if key == _BOTH else key
            given = [
                (unit[unit_key], unit.get("max_mw", 0.0)) for unit in units if unit.get(unit_key)
            ]
            if given and all(mw <= 1 and max_mw >= 10 for mw, max_mw in given):
                heading = records.heading(key)
                unit = "pu" if key == "min_mw" else "pu/h"
                say(
                    f"warning: {heading!r} is read in MW, but none is above 1. If they are shares "
                    f"of the capacity, say --map '{heading}={key} ({unit})'."
                )


def _note_unknowns(records: Records, say: Say) -> None:
    """A cell such as `n/a` reads as an empty one, which for a limit means that there is none."""
    for key in records.layout.units:
        pairs = zip(records.texts("name"), records.texts(key), strict=True)
        names = [name for name, text in pairs if is_missing(text) and text[-1:].isalpha()]
        if names and not key[-1].isdigit():  # a curve may have fewer points than there are columns
            say(f"{records.heading(key)!r} is taken as not given for {listing(names, str)}.")
