"""Which readings of a unit count."""

from scheduler.domain.fleet import Fleet
from scheduler.domain.records import History, Notice, Reading
from scheduler.domain.units import UnitKeys

_PLAUSIBLE = (-0.1, 1.5)  # of a unit's maximum; a reading beyond is a fault of the meter


def is_sound(unit: UnitKeys, reading: Reading) -> bool:
    mw = reading.output_mw
    return mw is not None and _PLAUSIBLE[0] * unit.max_mw <= mw <= _PLAUSIBLE[1] * unit.max_mw


def fresh_reading(unit: UnitKeys, history: History) -> Reading | None:
    return next((r for r in history.fresh_readings.get(unit.name, ()) if is_sound(unit, r)), None)


def readings_of(unit: UnitKeys, history: History) -> list[Reading]:
    """The fresh one and those that earlier runs had, in time order."""
    found = {*history.used_readings.get(unit.name, ()), fresh_reading(unit, history)}
    return sorted(filter(None, found), key=lambda reading: (reading.measured_at, reading.output_mw))


def telemetry_notices(fleet: Fleet, history: History) -> list[Notice]:
    units, notices = {unit.name: unit for unit in fleet.units}, []
    for name, (newest, *_) in sorted(history.fresh_readings.items()):
        if name not in units:
            message = f"ignored telemetry for {name!r}, which is not in the fleet"
            notices.append(Notice("unknown_unit", message, unit=name))
        elif not is_sound(units[name], newest):
            mw = "NULL" if newest.output_mw is None else newest.output_mw
            message = f"ignored the reading of {mw} for {name!r}"
            notices.append(Notice("bad_telemetry", message, unit=name))
    return notices
