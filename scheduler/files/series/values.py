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
    rf"(?<![a-z])(?:({CURRENCIES}|{CENTS}|[a-z]{{1,4}}(?=/))(?: ?/ ?| per | ))?"
    rf"({_PER}|(?<=/)[tl]|(?<=per )[tl])"
    r"(?:co2e?)?(?![a-z])"
)
_LAST_WORD = re.compile(  # W alone may be a zone
    r" (wh|[km]var?|p\.?u\.?|m3 ?/?s|cfs|%)$|(?:load|demand|power|inflow|in) (w)$"
)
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
    named = suffixes or _named_for(table, column, _powers_in, _is_foreign)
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
    """The units in the column's heading, or else in a column of units, or else in the titles."""
    heading = table.header[column]
    inside = {text for text in bracketed_units(heading) if is_unit(text)}
    if not (units := find(heading)) or any(not find(text) for text in inside):
        units |= inside
    if not units and (last := _LAST_WORD.search(spaced(heading))):
        units = {last[1] or last[2]}
    if per_day := re.search(r"[kmgt]wh ?(/|per) ?d(ay)?\b", spaced(heading)):
        units = {per_day[0]}
    return units or _named_beside(table, find)


@functools.lru_cache(maxsize=1)  # a wide table asks once for each column
def _named_beside(table: Table, find: Callable[[str], set[str]]) -> set[str]:
    columns = [c for c, text in enumerate(table.rows[0]) if len(text) < 12 and _is_all(text, find)]
    in_columns = find(" ; ".join({text for c in columns for text in table.texts(c)}))
    return in_columns or find(" ; ".join(table.titles))


def _is_all(text: str, find: Callable[[str], set[str]]) -> bool:
    return not text[:1].isdigit() and bool(parse_unit(text) and find(text))


def _powers_in(text: str) -> set[str]:
    return set(_POWER.findall(_SPELT_OUT.sub(lambda m: f"{m[1][0]}w{m[2] or ''}", spaced(text))))


def _is_foreign(text: str) -> bool:
    """Whether what is in brackets is meant as a unit, and not as a remark such as `(15 min)`."""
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
