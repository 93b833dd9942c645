"""Reading outages, derates, minimums and caps from a list with a row for each."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from scheduler.domain.calendar.times import FOREVER, iso
from scheduler.domain.errors import InputError
from scheduler.domain.measures import MAX_MW, Measure, is_usable
from scheduler.domain.records.inputs import Availability
from scheduler.files.cells.headings import squashed
from scheduler.files.cells.matching import header_keys, read_records
from scheduler.files.cells.numbers import BLANKS, DASHES, is_missing, truth_of
from scheduler.files.cells.quantities import parse_unit
from scheduler.files.cells.records import Layout, Records
from scheduler.files.cells.sheets import Sheet
from scheduler.files.hints import Hints, Say
from scheduler.files.limits import outage_times
from scheduler.files.limits.assets import Asset, Assets, check_scale
from scheduler.files.scale import Scale
from scheduler.files.series.finding import is_number, series_headings
from scheduler.files.series.spelling import is_dated
from scheduler.files.text import say_list

_AMOUNTS = {
    "min_mw": "min, minimum, pmin, must run",
    "max_mw": "max, maximum, pmax, available, available capacity, remaining capacity",
    "unavailable_mw": "unavailable, unavailable capacity, curtailment, reduction, "
    "capacity reduction, lost capacity, capacity out",
}
_HOLDS = {
    **dict.fromkeys(("active", "approved", "confirmed", "accepted", "scheduled", "planned"), True),
    **dict.fromkeys(("forced", "unplanned", "ongoing", "inprogress", "implemented", "open"), True),
    **dict.fromkeys(
        ("completed", "complete", "finished", "ended", "outage", "out", "derate"), True
    ),
    **dict.fromkeys(("cancelled", "canceled", "withdrawn", "dismissed", "rejected"), False),
    **dict.fromkeys(("denied", "deleted", "void", "superseded", "retracted", "inactive"), False),
}
_SUSPECT = re.compile(r"min|max|avail|derat|start|end|date|time|zone|durat|cancel|version|revision")
_HARMLESS = re.compile("issue|creat|updat|publi")


def _matters(heading: str, texts: Sequence[str]) -> bool:
    if _HARMLESS.search(name := squashed(heading)):
        return False
    says_cancelled = any(_HOLDS.get(squashed(text)) is False for text in set(texts))
    return bool(_SUSPECT.search(name)) or says_cancelled or any(map(is_dated, texts))


_LAYOUT = Layout(
    names={
        "unit": "unit, unit name, generator, name, generation unit name, resource id, resource, "
        "resource name, power resource name, asset, store, storage, tie, plant",
        "line": "line, line name, branch",
        **outage_times.NAMES,
        **_AMOUNTS,
        "installed_mw": "installed capacity, resource pmax",
        "status": "status, outage status, event status, message status",
    },
    required=(),
    matters=_matters,
    units={
        **dict.fromkeys(_AMOUNTS, ("MW", "MWh", "%")),
        "installed_mw": ("MW",),
        "duration": ("h",),
    },
    naming=("unit", "line"),
)


class Listed(NamedTuple):
    asset: Asset
    row: Availability
    holds: bool  # False if it is cancelled


def is_list(sheets: Sequence[Sheet], known: Assets, hints: Hints) -> bool:
    """Otherwise it is a series: wide, or long by `interval_start`."""
    keys = header_keys(sheets, _LAYOUT, hints)
    if keys & {"unit", "line"} and keys & set(_AMOUNTS) and keys & set(outage_times.NAMES):
        return True
    headings = series_headings(sheets)
    if any(map(known.names.in_heading, headings)) and all(
        known.names.in_cell(text) for text in filter(is_number, headings)
    ):
        return False
    is_long = "intervalstart" in map(squashed, headings) and keys <= {"unit", "line", "max_mw"}
    is_one_series = hints.name is not None and not keys & {"unit", "line"}
    return bool(keys & {"unit", "line", *_AMOUNTS}) and not is_long and not is_one_series


def read_list(sheets: Sequence[Sheet], known: Assets, hints: Hints, say: Say) -> list[Listed]:
    if hints.name or hints.columns or hints.time_columns:
        raise InputError(
            "--name, --column and --time-column are for a series; for a list of limits, "
            "say what a column holds as in --map 'Capacity=max_mw (kW)'"
        )
    records = read_records(sheets, _LAYOUT, hints, say)
    if not set(_AMOUNTS) & set(records.columns):
        raise InputError(
            f"{records.table.name}: has no column for min_mw or max_mw; an outage has a max_mw of 0"
        )
    if hints.unit is not None:
        records = _in_unit(records, hints.unit)
    is_chosen = records.columns.get("status") in records.table.wanted(hints)
    listed = []
    for k, (start, end) in enumerate(outage_times.read_times(records, hints, say)):
        asset = _limited(records, k, known)
        row = _with_limits(records, k, asset, Availability(asset.name, start, end))
        listed.append(Listed(asset, row, _holds(records, k, is_chosen)))
    lines = [(f"line {n}", entry) for n, entry in zip(records.table.lines, listed, strict=True)]
    say_list("Left out, as cancelled", [line for line, entry in lines if not entry.holds], say)
    for line, (_, row, holds) in lines:
        if holds and row.min_mw is None and row.max_mw is None:
            say(f"{line.capitalize()} gives no limit, so it lifts both.")
    if "unavailable_mw" in records and "max_mw" not in records:
        _check_apart(records, listed)
    _check_ratings(records, [entry for entry in listed if entry.holds], hints, say)
    return listed


def _in_unit(records: Records, text: str) -> Records:
    """`--unit` is that of every amount, whatever the headings say."""
    unit = parse_unit(text)
    if unit is None or not any(map(unit.measures, _LAYOUT.units["max_mw"])):
        raise InputError(f"--unit: {text!r} is not one such as kW, MW, GW, MWh or %")
    keys = [*_AMOUNTS, "installed_mw"] if unit.measures("MW") else _AMOUNTS
    return replace(records, units={**records.units, **dict.fromkeys(keys, text)})


def _check_ratings(records: Records, listed: Sequence[Listed], hints: Hints, say: Say) -> None:
    most_mw: dict[Asset, float] = {}
    for asset, row, _ in listed:
        most_mw[asset] = max(most_mw.get(asset, 0.0), row.min_mw or 0.0, row.max_mw or 0.0)
    capped = dict.fromkeys(asset for asset, row, _ in listed if row.max_mw)
    check_scale(Scale(records.table.name, hints, say), most_mw, capped)
    above = dict.fromkeys(a.name for a, row, _ in listed if (row.min_mw or 0.0) > a.max_mw)
    say_list("warning: a minimum is above the capacity of", list(above), say)


def _limited(records: Records, k: int, known: Assets) -> Asset:
    if records.text(k, "unit") and records.text(k, "line"):
        raise records.table.fault(k, "names both a unit and a line")
    key = "line" if records.text(k, "line") or "unit" not in records else "unit"
    says_which = squashed(records.heading(key)) not in ("name", "asset", "resource")
    try:
        return known.named(records.text(k, key), key == "line" if says_which else None)
    except ValueError as error:
        raise records.fault(k, key, error) from None


def _holds(records: Records, k: int, is_chosen: bool) -> bool:
    text = records.text(k, "status")
    holds = _HOLDS.get(squashed(text), truth_of(text) or None)
    if holds is None and text and not is_chosen:
        heading = records.heading("status")
        raise records.fault(
            k,
            "status",
            f"{text!r} does not say whether the row holds; choose the rows with "
            f"--where '{heading}=VALUE', or take them all with --ignore '{heading}'",
        )
    return holds is not False


def _with_limits(records: Records, k: int, asset: Asset, row: Availability) -> Availability:
    if row.ends_at is not None and row.ends_at <= row.starts_at:
        raise records.table.fault(k, "it must end after it starts")
    whole_mw = records.number(k, "installed_mw") or asset.max_mw
    low, high = (_in_mw(records, k, key, asset, whole_mw, row) for key in ("min_mw", "max_mw"))
    lost_mw = _in_mw(records, k, "unavailable_mw", asset, whole_mw, row) if high is None else None
    if lost_mw is not None:
        if not is_usable(whole_mw) or lost_mw > 1.05 * whole_mw:
            cause = f"cannot be taken off the capacity of {asset.name}, which is {whole_mw:g} MW"
            raise records.fault(k, "unavailable_mw", f"{cause}; check --unit")
        high = max(round(whole_mw - lost_mw, 9), 0.0)
    if low and asset.kind != "unit":
        raise records.fault(k, "min_mw", f"{asset.name} is a {asset.kind}, so has no minimum")
    if low is not None and high is not None and low > high:
        raise records.table.fault(k, "min_mw is above max_mw")
    return replace(row, min_mw=low if asset.kind == "unit" else None, max_mw=high)


def _in_mw(
    records: Records, k: int, key: str, asset: Asset, whole_mw: float, row: Availability
) -> float | None:
    """Energy becomes the mean power over the row's time."""
    if (amount := records.number(k, key, whole_mw)) is None:
        text = records.text(k, key)
        # A dash beside another limit is a blank. Alone it would lift both, so it is in doubt.
        is_alone = all(is_missing(records.text(k, other)) for other in _AMOUNTS)
        if text.lower() not in BLANKS and (is_alone or text not in DASHES):
            raise records.fault(k, key, f"{text!r} is not a number; leave it empty for no limit")
        return None
    if key != "unavailable_mw" and asset.is_noise(amount):
        return 0.0
    if not is_usable(amount):
        raise records.fault(k, key, f"{amount:g} is not an amount from 0 to {MAX_MW:,} MW")
    if (unit := records.unit(key)) is None or not unit.measures("MWh"):
        return amount
    if row.ends_at is None:
        raise records.fault(k, key, "is energy, so the row needs an end; or give it in MW")
    return Measure.MWH.in_mw(amount, (row.ends_at - row.starts_at).total_seconds())


def _check_apart(records: Records, listed: Sequence[Listed]) -> None:
    """Two losses of capacity at once may add up, or be the same one told twice."""
    partial = {entry: k for k, entry in enumerate(listed) if entry.holds and entry.row.max_mw}
    for a, b in pairwise(sorted(partial, key=lambda entry: (entry.asset, entry.row.starts_at))):
        if a.asset == b.asset and b.row.starts_at < (a.row.ends_at or FOREVER):
            cause = f"overlaps line {records.table.lines[partial[a]]}, and may or may not add to it"
            raise records.fault(partial[b], "unavailable_mw", f"{cause}; give what is available")


def lifting(
    cancelled: Sequence[Availability],
    holding: Sequence[Availability],
    stored: Sequence[Availability],
    say: Say,
) -> list[Availability]:
    """Rows that lift the cancelled ones which are stored, where that lifts nothing else."""

    def bare(row: Availability) -> Availability:
        return Availability(row.unit, row.starts_at, row.ends_at, row.min_mw, row.max_mw)

    known = set(map(bare, stored))
    others = [
        row for row in known - {*cancelled, *holding} if (row.min_mw, row.max_mw) != (None, None)
    ]
    lifts = []
    for row in filter((known - set(holding)).__contains__, dict.fromkeys(cancelled)):
        if any(
            other.unit == row.unit
            and other.starts_at < (row.ends_at or FOREVER)
            and row.starts_at < (other.ends_at or FOREVER)
            for other in others
        ):
            say(
                f"warning: the cancelled limit of {row.unit} from {iso(row.starts_at)} is stored, "
                "and is not lifted, since others overlap it; import the limit that holds then."
            )
        else:
            lifts.append(Availability(row.unit, row.starts_at, row.ends_at))
    return lifts
