"""Which members share a band of the chart, so that any fleet takes no more than a dozen."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scheduler.domain.fleet.fleet import Fleet
from scheduler.planning.outcome.curtailment import burns_no_fuel
from solvers.problem.arrays import Floats

_COLOURS = 10  # `--band-N` in the style sheet
_SIZE_CLASSES = ("largest", "next", "middle", "smaller", "smallest")
_LEAST_NAMED_SHARE = 1 / 3  # of the energy; with less, "others" would be nearly all of the chart


@dataclass(frozen=True)
class Band:
    name: str
    columns: list[int]
    colour: str = "others"
    is_group: bool = False


def find_bands(fleet: Fleet, names: Sequence[str], setpoints_mw: Floats) -> list[Band]:
    """From the bottom of the stack: units, the steadiest first, and then stores and ties."""
    groups = {member.name: member.group for member in fleet.members if member.group}
    kinds = {store.name: "store" for store in fleet.storage}
    kinds |= {tie.name: "tie" for tie in fleet.ties}
    energy = np.abs(setpoints_mw).sum(axis=0)
    units = [k for k, name in enumerate(names) if name not in kinds]
    bands = _joined(units, names, groups, lambda _: None)
    if len(bands) > _COLOURS:
        bands = _joined(units, names, groups, _fuels(fleet).get)
    bands, rest = _largest(bands, energy) if len(bands) > _COLOURS else (bands, [])
    coloured = [replace(band, colour=f"band-{k}") for k, band in enumerate(bands)]
    coloured.sort(key=lambda band: _unsteadiness(setpoints_mw[:, band.columns].sum(axis=1)))
    for kind in "tie", "store":
        columns = [k for k, name in enumerate(names) if kinds.get(name) == kind]
        of_kind = _joined(columns, names, groups, lambda _: None)
        if len(of_kind) > 2:
            of_kind = [Band(f"{len(columns):,} {kind}s", columns)]
        rest += [replace(band, colour=f"{kind}-{k}") for k, band in enumerate(of_kind)]
    return coloured + rest


def _joined(
    columns: Sequence[int],
    names: Sequence[str],
    groups: Mapping[str, str],
    fuel_of: Callable[[str], str | None],
) -> list[Band]:
    """A band for each group; for a member without one, that of its fuel, or else its own."""
    shared = defaultdict(list)
    for k in columns:
        name = names[k]
        shared[groups.get(name) or fuel_of(name) or name, name in groups].append(k)
    return [Band(name, members, is_group=is_group) for (name, is_group), members in shared.items()]


def _fuels(fleet: Fleet) -> dict[str, str]:
    free = {unit.name: "no fuel" for unit in fleet.generators if burns_no_fuel(unit)}
    return free | {unit.name: unit.fuel_price for unit in fleet.units if unit.fuel_price}


def _largest(bands: list[Band], energy: Floats) -> tuple[list[Band], list[Band]]:
    """Those to keep, and the others: as one, or if none stands out, in classes by size."""
    sizes = np.array([energy[band.columns].sum() for band in bands])
    order = np.argsort(-sizes, kind="stable")
    kept = sorted(order[: _COLOURS - 1])
    others = order[_COLOURS - 1 :]
    if sizes[kept].sum() >= _LEAST_NAMED_SHARE * sizes.sum() or any(b.is_group for b in bands):
        columns = [column for k in others for column in bands[k].columns]
        return [bands[k] for k in kept], [Band(f"{len(columns):,} others", columns)]
    units = sorted((k for band in bands for k in band.columns), key=lambda k: -energy[k])
    sized = zip(_SIZE_CLASSES, np.array_split(units, len(_SIZE_CLASSES)), strict=True)
    return [], [
        Band(f"{size} {len(members):,} units", members.tolist(), f"size-{k}")
        for k, (size, members) in enumerate(sized)
    ]


def _unsteadiness(mw: Floats) -> float:
    """Rounded, so that bands do not change places with every run."""
    return round(float(mw.std() / mw.mean()), 1) if mw.mean() > 0 else np.inf
