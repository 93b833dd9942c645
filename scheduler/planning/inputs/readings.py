"""Which readings of a unit, store or tie count."""

from collections.abc import Sequence

from scheduler.domain.fleet.fleet import Fleet, Member
from scheduler.domain.fleet.store_keys import StoreKeys
from scheduler.domain.fleet.unit_keys import UnitKeys
from scheduler.domain.records.inputs import History, Level, Notice, Reading

_PLAUSIBLE = (-0.1, 1.5)  # of a maximum; a reading beyond is a fault of the meter


def sound_range_mw(member: Member) -> tuple[float, float]:
    if isinstance(member, UnitKeys):
        return _PLAUSIBLE[0] * member.max_mw, _PLAUSIBLE[1] * member.max_mw
    return -_PLAUSIBLE[1] * member.rated_mw, _PLAUSIBLE[1] * member.rated_mw


def is_sound(member: Member, reading: Reading) -> bool:
    least_mw, most_mw = sound_range_mw(member)
    return reading.output_mw is not None and least_mw <= reading.output_mw <= most_mw


def fresh_reading(unit: UnitKeys, history: History) -> Reading | None:
    return next((r for r in history.fresh_readings.get(unit.name, ()) if is_sound(unit, r)), None)


def readings_of(unit: UnitKeys, history: History) -> list[Reading]:
    """The fresh one and those that earlier runs had, in time order."""
    readings = {*history.used_readings.get(unit.name, ()), fresh_reading(unit, history)}
    return sorted(
        filter(None, readings), key=lambda reading: (reading.measured_at, reading.output_mw)
    )


def has_sound_level(store: StoreKeys, reading: Reading) -> bool:
    mwh = reading.stored_mwh
    return mwh is not None and _PLAUSIBLE[0] * store.max_mwh <= mwh <= _PLAUSIBLE[1] * store.max_mwh


def fresh_level(store: StoreKeys, history: History) -> Level | None:
    sound = (r for r in history.fresh_readings.get(store.name, ()) if has_sound_level(store, r))
    return next((Level(r.measured_at, r.stored_mwh or 0.0) for r in sound), None)


def is_enough(member: Member | None, reading: Reading) -> bool:
    """Whether it tells what dispatch needs of a member, so that older readings do not matter."""
    if isinstance(member, StoreKeys):
        return has_sound_level(member, reading)
    return not isinstance(member, UnitKeys) or is_sound(member, reading)


def _unsound_value(member: Member, newest_first: Sequence[Reading]) -> str | None:
    """A store's output and energy may come in rows of their own."""
    newest = newest_first[0]
    mw = "NULL" if newest.output_mw is None else str(newest.output_mw)
    if isinstance(member, UnitKeys):
        return None if is_sound(member, newest) else mw
    level = next((r for r in newest_first if r.stored_mwh is not None), None)
    if isinstance(member, StoreKeys) and level and not has_sound_level(member, level):
        return f"{level.stored_mwh} MWh"
    if newest.output_mw is None:
        return None if isinstance(member, StoreKeys) and level is newest else mw
    return None if is_sound(member, newest) else mw


def telemetry_notices(fleet: Fleet, history: History) -> list[Notice]:
    members = {member.name: member for member in fleet.members}
    notices = []
    for name, readings in sorted(history.fresh_readings.items()):
        if name not in members:
            message = f"ignored telemetry for {name!r}, which is not in the fleet"
            notices.append(Notice("unknown_unit", message, unit=name))
        elif value := _unsound_value(members[name], readings):
            message = f"ignored the reading of {value} for {name!r}"
            notices.append(Notice("bad_telemetry", message, unit=name))
    return notices
