"""The figures in a table of demand, and the unit that they are in."""

import re
from collections.abc import Callable, Sequence

from scheduler.domain.measures import Measure
from scheduler.files.demand_layout import UNIT_SUFFIX, DemandLayout
from scheduler.files.hints import Hints, RowError
from scheduler.files.tabular.numbers import decimal_mark, to_number
from scheduler.files.tabular.sheets import Sheet

_MEASURES = {measure.lower(): measure for measure in Measure} | {"万kw": Measure.TEN_MW}
_SPELT_OUT = re.compile(r"(kilo|mega|giga)watts?(?:[- ]?(h)ours?)?")
# A multiplier in front is part of the match, so that the unit is then not understood.
_MEASURE = re.compile(r"(?<![a-z])(?:[^\x00-\x7f\s\uff08]|1?0+s? ?)?[kmgt]wh?(?![a-z])")


def read_values(
    sheet: Sheet, layout: DemandLayout, texts: list[str], hints: Hints, say: Callable[[str], None]
) -> tuple[list[float], Measure]:
    """NaN stands for a missing value."""
    endings = (UNIT_SUFFIX.search(text) for text in texts if text[-1:] in "WwHh")
    if suffixes := {ending[1].lower() for ending in endings if ending}:
        texts = [UNIT_SUFFIX.sub("", text) for text in texts]
    named = suffixes or _named_for(sheet, layout)
    is_clear = len(named) <= 1 and named <= set(_MEASURES)
    if len(suffixes) > 1 or not (is_clear or hints.unit):
        listed = " and ".join(sorted(named))
        raise ValueError(f"the demand's unit is given as {listed}; say which with --unit")
    measure = hints.unit or _MEASURES[next(iter(named), "mw")]
    why = "" if hints.unit or named else ", as none is named; say --unit if it is not"
    say(f"Unit: {measure}{why}.")
    mark, values = decimal_mark(sheet, texts, hints.decimal), []
    if mark == ",":
        say("Numbers: with a decimal comma.")
    for row, text in enumerate(texts):
        try:
            values.append(to_number(text, mark))
        except ValueError as error:
            raise RowError(row, str(error)) from None
    return values, measure


def _named_for(sheet: Sheet, layout: DemandLayout) -> set[str]:
    """The units in the column's heading, or else in a column of units, or else in the titles."""
    body = sheet.rows[layout.first_row :]
    columns = [c for c, text in enumerate(body[0]) if UNIT_SUFFIX.fullmatch(text)]
    return (
        _measures_in([layout.header[layout.value]])
        or _measures_in(list({row[c] for c in columns for row in body if c < len(row)}))
        or _measures_in(
            [text for row in sheet.rows[: max(layout.first_row - 1, 0)] for text in row]
        )
    )


def _measures_in(texts: Sequence[str]) -> set[str]:
    spaced = re.sub(r"(?<=[A-Za-z]{2})(?=[kKMG]W[hH]?\b)", " ", " ; ".join(texts)).lower()
    return set(_MEASURE.findall(_SPELT_OUT.sub(lambda m: f"{m[1][0]}w{m[2] or ''}", spaced)))
