"""The figures in a column of a series, and the unit that they are in."""

import functools
import re
from collections.abc import Callable, Sequence

from scheduler.domain.errors import InputError
from scheduler.domain.measures import Measure
from scheduler.files.cells.headings import spaced
from scheduler.files.cells.numbers import decimal_mark, to_number
from scheduler.files.cells.quantities import (
    CENTS,
    CURRENCIES,
    Unit,
    as_written,
    bracketed_units,
    parse_unit,
)
from scheduler.files.cells.tables import Table
from scheduler.files.hints import Hints, RowError, Say
from scheduler.files.series.finding import UNIT_SUFFIX, bare_number

_SPELT_OUT = re.compile(r"(kilo|mega|giga)watts?(?:[- ]?(h)ours?)?")
# A multiplier in front is part of the match, so that it is understood with the unit or not at all.
_POWER = re.compile(
    r"(?<![a-z])(?:[^\x00-\x7f\s]|1?0+s? ?)?[kmgt]w(?:h(?:r|(?:/| per )h)?)?(?![a-z])"
)
_PER = r"[kmg]?whr?|m?mbtu|[gm]j|therm|dth|tonne|kg|lit(?:re|er)|gal(?:lon)?|m3"
_PRICE = re.compile(
    rf"(?<![a-z])(?:({CURRENCIES}|{CENTS}|[a-z]{{1,2}}[€$£]|[a-z]{{1,4}}(?=/))"
    r"\.?(?: ?/ ?| per | ))?"
    rf"((?:10+ ?)?(?:{_PER})|(?<=/)[tl]|(?<=per )[tl])"
    r"(?:co2e?)?(?![a-z])"
)
# Flows and amounts of water, and the weather: what comes in files beside power, or in its place.
_OF_WATER = (
    r"cubic (?:feet|foot|met(?:er|re)s?)(?: per \w+)?|k?cfs|cumecs?"
    r"|(?:[hm]?m|ft)\^?3(?: ?/? ?[shd])?"
    r"|m?l/(?:s|d|day)|lit(?:re|er)s per \w+|acre[- ]?f(?:ee|oo)?t|mgd"
)
_NOT_POWER = rf"{_OF_WATER}|w/m\^?2|m/s|km/h|mph|knots|°[cf]|[gmt]j|mmbtu|kv|amps?|mm|cm|ft"
_WATER = re.compile(rf"(?<![a-z0-9])(?:{_OF_WATER})(?![a-z0-9])")
_LAST_WORD = re.compile(  # W alone may be a zone
    rf" (wh|[km]var?|p\.?u\.?|%|{_NOT_POWER})$|(?:load|demand|power|inflow|in) (w)$"
)
_WATTS = re.compile(r"(?:\bin (?:(wh?)|watts)|[(\[]watts?)(?=$|[] .,;)])(?! ?(?:/|per))")
_UNIT_NOTE = re.compile(r"(?i)\b(values|figures|data|prices|amounts)\b.* in |^\W*units?\b")
_CENTS = re.compile(rf"(?<![a-z])(?![cp]\b)(?:{CENTS})(?![a-z])")


def read_numbers(table: Table, column: int, hints: Hints, say: Say) -> list[float]:
    """NaN stands for a missing value."""
    cells = table.texts(column)
    texts = [t if t[-1:].isdigit() and t[0].isdigit() else bare_number(t) for t in cells]
    mark = decimal_mark(table, texts, hints.decimal)
    values = []
    if mark == ",":
        say("Numbers: with a decimal comma.")
    for row, text in enumerate(texts):
        try:
            values.append(to_number(text, mark))
        except ValueError as error:
            raise RowError(row, str(error)) from None
    return values


def power_unit(table: Table, column: int, hints: Hints, say: Say) -> Unit:
    """A unit of power or of energy. It is MW unless the file or `--unit` says otherwise."""
    endings = (UNIT_SUFFIX.search(text) for text in table.texts(column) if text[-1:] in "WwHh")
    suffixes = {ending[1].lower() for ending in endings if ending}
    named = suffixes or _named_for(table, column, _powers_in, _is_foreign) or _foreign_beside(table)
    if hints.unit is not None and len(suffixes) < 2:
        given = parse_unit("万kW" if hints.unit.upper() == Measure.TEN_MW else hints.unit)
        if given is None or not _is_power(given):
            raise InputError(f"--unit: {hints.unit!r} is not one such as {', '.join(Measure)}")
        say(f"Unit: {hints.unit}.")
        return given
    unit = parse_unit(text := next(iter(named), "MW"))
    if len(named) > 1 or unit is None or not _is_power(unit):
        raise ValueError(
            f"the unit of {table.header[column]!r} is given as {_listed(named)}, "
            "not as one of power or energy; if it is one, say which with --unit"
        )
    say(
        f"Unit: {as_written(text)}{'' if named else ', as none is named; say --unit if it is not'}."
    )
    return unit


def _listed(units: set[str]) -> str:
    return " and ".join(map(as_written, sorted(units)))


def _is_power(unit: Unit) -> bool:
    return unit.measures("MW") or unit.measures("MWh")


def price_unit(table: Table, column: int, hints: Hints, say: Say) -> Unit | None:
    """Money for an amount of energy, heat or fuel. None if nothing names it."""
    named = {hints.unit} if hints.unit else _named_for(table, column, _prices_in, _is_rate)
    if not named:
        say(
            "Unit: none is named, so the prices are taken as they are; say --unit if that is wrong."
        )
        return None
    units = {parse_unit(text) for text in named}
    if len(units) > 1 or (unit := units.pop()) is None or dict(unit.powers).get("money") != 1:
        raise ValueError(
            f"the unit of {table.header[column]!r} is given as {_listed(named)}; "
            "say one such as EUR/MWh or ct/kWh with --unit"
        )
    if len(unit.powers) == 1:
        raise ValueError(
            f"{table.header[column]!r} is in {_listed(named)}, but for how much? "
            "Say so with --unit, as in ct/kWh"
        )
    say(f"Unit: {_listed(named)}.")
    return unit


def _named_for(
    table: Table, column: int, find: Callable[[str], set[str]], is_unit: Callable[[str], bool]
) -> set[str]:
    """The units in the column's heading or legend, or else in a column of units, or the titles."""
    units = _named_in(table.header[column], find, is_unit)
    return units or _named_in(table.legend(column), find, is_unit) or _named_beside(table, find)


def _named_in(
    heading: str, find: Callable[[str], set[str]], is_unit: Callable[[str], bool]
) -> set[str]:
    inside = {text for text in bracketed_units(heading) if is_unit(text)}
    if not (units := find(heading)) or any(not find(text) for text in inside):
        units |= inside
    if not units and (last := _LAST_WORD.search(spaced(heading))):
        units = {last[1] or last[2]}
    if rate := re.search(r"[kmgt]wh ?(/|per) ?(d|day|week)\b", spaced(heading)):
        units = {rate[0]}
    return units


@functools.lru_cache(maxsize=1)
def _foreign_beside(table: Table) -> set[str]:
    """Another unit than of power in a column of units, or one of water in a note."""
    headed = [c for c, name in enumerate(table.header) if re.fullmatch("(?i)units?|uom", name)]
    in_column = {spaced(text) for c in headed for text in set(table.texts(c))}
    units = {text for text in in_column if re.fullmatch(f"{_NOT_POWER}|wh?|%", text)}
    notes = " ; ".join((*table.titles, *table.footers, *table.rows[0]))
    return units or set(_WATER.findall(spaced(notes)))


@functools.lru_cache(maxsize=1)  # a wide table asks once for each column
def _named_beside(table: Table, find: Callable[[str], set[str]]) -> set[str]:
    columns = [c for c, text in enumerate(table.rows[0]) if len(text) < 12 and _is_all(text, find)]
    in_columns = find(" ; ".join({text for c in columns for text in table.texts(c)}))
    notes = filter(_UNIT_NOTE.search, table.footers)
    return in_columns or find(" ; ".join(table.titles)) or find(" ; ".join(notes))


def _is_all(text: str, find: Callable[[str], set[str]]) -> bool:
    return not text[:1].isdigit() and bool(parse_unit(text) and find(text))


def _powers_in(text: str) -> set[str]:
    text = _SPELT_OUT.sub(lambda m: f"{m[1][0]}w{m[2] or ''}", spaced(text))
    return set(_POWER.findall(text)) or {symbol or "w" for symbol in _WATTS.findall(text)}


def _is_foreign(text: str) -> bool:
    """Whether what is in brackets is meant as a unit, and not as a remark such as `(15 min)`."""
    if re.fullmatch(_NOT_POWER, text) or _WATER.search(text):
        return True
    if (unit := parse_unit(text)) is None:
        return bool(re.search(r"m3|/s\b|^\W*(x ?1,?)?000|^thousands?$", text))
    is_of_time = not unit.powers or unit.measures("h")
    return not is_of_time and (len(text) > 2 or text in ("w", "wh", "%", "pu"))


def _prices_in(text: str) -> set[str]:
    rates = {f"{money or '$'}/{per}" for money, per in _PRICE.findall(spaced(text))}
    cents: Sequence[str] = _CENTS.findall(spaced(text))
    if cents and not any(rate.startswith(cents[0]) for rate in rates):  # as in `cents for a kWh`
        return {f"{cents[0]}/{rate.partition('/')[2]}" for rate in rates} or {cents[0]}
    return rates


def _is_rate(text: str) -> bool:
    return "/" in text and bool(re.search(rf"(?<![a-z])({CURRENCIES}|{CENTS}) ?/", text))
