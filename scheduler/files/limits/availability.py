"""Reading the limits of members and lines, as a list of outages or as a series of caps."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import pairwise
from pathlib import Path

from scheduler.domain.calendar.times import iso
from scheduler.domain.errors import InputError
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.measures import Stamp
from scheduler.domain.records.inputs import Availability
from scheduler.files.cells.headings import spaced
from scheduler.files.cells.numbers import BLANKS
from scheduler.files.cells.quantities import Unit, names_and_units, parse_unit
from scheduler.files.cells.sheets import Sheet, read_sheets
from scheduler.files.cells.tables import Table
from scheduler.files.hints import Hints, Say
from scheduler.files.limits import outage_lists
from scheduler.files.limits.assets import Asset, Assets, check_scale
from scheduler.files.scale import Scale
from scheduler.files.series.columns import Columns
from scheduler.files.series.naming import sources
from scheduler.files.series.reading import SeriesFile, faults_of
from scheduler.files.series.resampling import end_to_end, moment_at
from scheduler.files.series.spans import Kind
from scheduler.files.series.spelling import DAY, is_dated
from scheduler.files.series.stamps import stamp_named_in
from scheduler.files.series.values import power_unit, read_numbers
from scheduler.files.text import say_list

_MIN = (
    r"(?<!\d)(?<!\d[- ])(?<!five[- ])(?<!ten[- ])(?<!teen[- ])(?<!thirty[- ])\bp?min\b"  # not 5-min
)
_CAPS = Kind("limit", likely="max|avail", unlikely=f"price|cost|temp|minim|{_MIN}", is_signed=True)
_NEVER_A_CAP = re.compile(
    rf"(un|non[- ]?|not )availab|curtail|reduction|must[- ]run|minimum|{_MIN}\W*mw"
    "|nicht ?(verf|beanspr)|indisponib"
)
_OF_OUTAGES = re.compile(
    r"outage|ausfall|out of service|(^|capacity |mw )(out|loss)\b"
    r"|\b(off ?line|lost|derates?|derating|maintenance|shortfall)\b"
)
_AVAILABLE = re.compile(r"\b(availab|remaining|max)")


@dataclass(frozen=True, eq=False)
class ImportedLimits:
    members: list[Availability] = field(default_factory=list)  # of units, stores and ties
    lines: list[Availability] = field(default_factory=list)

    def add(self, asset: Asset, row: Availability) -> None:
        (self.lines if asset.is_line else self.members).append(row)


def read_limits(
    path: Path, fleet: Fleet, interval: timedelta, hints: Hints, say: Say
) -> tuple[ImportedLimits, ImportedLimits]:
    """The rows that hold, and those that the file says are cancelled."""
    known = Assets(fleet)
    holding = ImportedLimits()
    cancelled = ImportedLimits()
    sheets = read_sheets(path, hints)
    if outage_lists.is_list(sheets, known, hints):
        for asset, row, holds in outage_lists.read_list(sheets, known, hints, say):
            (holding if holds else cancelled).add(asset, row)
    else:
        for asset, row in _caps(sheets, known, int(interval.total_seconds()), hints, say):
            holding.add(asset, row)
    return holding, cancelled


def _caps(
    sheets: Sequence[Sheet], known: Assets, seconds: int, hints: Hints, say: Say
) -> list[tuple[Asset, Availability]]:
    """Each value caps its own time, and is not averaged: a mean would hide a short outage."""
    names = known.names
    file = SeriesFile(sheets, hints, say, names.in_cell)
    scale = Scale(file.table.name, hints, file.say)
    rows = []
    most_mw = {}
    telling = []
    _check_no_ends(file)
    for name, (table, columns) in sources(file, names, _CAPS).items():
        if len(columns) > 1:
            raise InputError("--column: limits are not added up; choose one column for --name")
        with faults_of(table):
            asset = known.named(name, None)
            unit = _unit(table, columns[0], asset, hints, file.say)
        _check_meaning(table, columns[0], name, hints)
        _check_given(table, columns[0])
        spans = file.spans(table, columns[0], unit, _CAPS, seconds).by_start
        caps_mw = [mw for _, mw in spans.values()]
        most_mw[asset] = max([0.0, *caps_mw])
        if min(caps_mw, default=0.0) < 0:
            check_scale(scale, {asset: most_mw[asset]}, ())  # the likelier cause
            _check_only_noise(table, columns[0], unit, asset, file)
            spans = {start: (length, max(mw, 0.0)) for start, (length, mw) in spans.items()}
        # A few values that include 0 may be dawn.
        if len(spans) > 1 and (min(caps_mw) > 0 or max(spans) - min(spans) >= DAY / 2):
            telling.append(asset)
        edges = [(moment_at(start), moment_at(end), mw) for start, end, mw in end_to_end(spans)]
        rows += [(asset, Availability(name, start, end, max_mw=mw)) for start, end, mw in edges]
        holes = [iso(end) for (_, end, _), (start, _, _) in pairwise(edges) if end < start]
        say_list("warning: holes, in which this file gives no limit, begin at", holes, file.say)
        if not spans:
            file.say(f"warning: {name} has no value, so this file gives it no limit.")
        if 0 < most_mw[asset] <= 1 and asset.max_mw >= 10 and hints.unit is None and unit.size == 1:
            file.say("warning: no value is above 1; if they are shares of capacity, say --unit pu.")
    if not rows:
        raise InputError(f"{file.table.name}: gives no limit")
    check_scale(scale, most_mw, telling)
    return rows


def _unit(table: Table, column: int, asset: Asset, hints: Hints, say: Say) -> Unit:
    """A share is of the capacity."""
    text = hints.unit or [*names_and_units(table.header[column])][-1][1]
    if not text and "p_max_pu" in table.name:  # as PyPSA names such a file
        text = "pu"
    if (unit := parse_unit(text)) is None or not unit.measures("pu"):
        return power_unit(table, column, hints, say)
    say(f"Unit: {text} of the capacity.")
    return asset.share(unit)


def _check_meaning(table: Table, column: int, name: str, hints: Hints) -> None:
    """Titles count only where the column does not say that it is what is available."""
    texts = [table.header[column], table.legend(column), *(value for _, value in hints.where)]
    if not any(_AVAILABLE.search(spaced(text)) for text in texts):
        texts += table.titles
    says_available = any(_AVAILABLE.search(spaced(text)) for text in texts)
    for text in texts:
        words = spaced(text.replace(name, ""))
        if _NEVER_A_CAP.search(words) or (_OF_OUTAGES.search(words) and not says_available):
            raise InputError(
                f"{table.name}: a series gives what is available, which {text!r} seems not to be; "
                "give other limits as a list, with unit, starts_at and ends_at"
            )


def _check_given(table: Table, column: int) -> None:
    """A cell that gives no cap would leave the whole capacity, so it must be empty to mean that."""
    for k, text in enumerate(table.texts(column)):
        if text[:1] == "#" or (text[:1].isalpha() and text.lower() not in BLANKS):
            raise _no_amount(table, k, column)


def _check_only_noise(
    table: Table, column: int, unit: Unit, asset: Asset, file: SeriesFile
) -> None:
    for k, value in enumerate(read_numbers(table, column, file.hints, file.say)):
        if value < 0 and not asset.is_noise(unit.applied_to(value)):
            raise _no_amount(table, k, column)
    file.say(f"{asset.name} has limits just below 0, which are taken as 0.")


def _no_amount(table: Table, k: int, column: int) -> InputError:
    cause = f"{table.rows[k][column]!r} is not an amount of 0 or more; leave it empty for no limit"
    return table.fault(k, f"{table.header[column]}: {cause}")


def _check_no_ends(file: SeriesFile) -> None:
    """A series' rows last one step each, whatever a column of ends says."""
    table = file.table
    columns = Columns(table)
    start = file.times.date[0]
    for c in columns.where(is_dated, columns.others(file.other_columns())):
        if stamp_named_in(table.header[c]) == Stamp.END:
            starts, ends = set(table.texts(start)), set(table.texts(c))
            if len(starts) < 2 or len(ends - starts) > 1 + len(ends) // 10:
                raise InputError(
                    f"{table.name}: its rows do not follow on from {table.header[start]!r} to "
                    f"{table.header[c]!r}; give outages as a list, with unit, starts_at, ends_at "
                    "and max_mw"
                )
