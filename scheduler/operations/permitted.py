"""Whether a member can take the cap or pin that an operator asks for."""

import math

from scheduler.domain.errors import InputError
from scheduler.domain.fleet.fleet import Fleet, Member
from scheduler.domain.fleet.store_keys import StoreKeys
from scheduler.domain.fleet.tie_keys import TieKeys
from scheduler.domain.fleet.unit_keys import UnitKeys
from scheduler.domain.measures import is_usable
from scheduler.domain.records.actions import Action


def _range_mw(member: Member) -> tuple[float, float]:
    match member:
        case StoreKeys():
            return -member.max_charge_mw, member.max_discharge_mw
        case TieKeys():
            return -member.max_export_mw, member.max_import_mw
    return member.min_mw, member.max_mw


def check_cap(fleet: Fleet, action: Action, mw: float) -> None:
    if not is_usable(mw):
        raise InputError("--max-mw: must be a number of MW, 0 or more")
    if action.line is not None and fleet.network:
        line = next(line for line in fleet.network.lines if line.name == action.line)
        least, most = 0.0, max(line.max_mw or math.inf, line.emergency_mw or 0.0)
    else:
        least, most = _range_mw(fleet.members[fleet.member_names.index(action.subject)])
    if mw > max(most, -least):
        raise InputError(
            f"--max-mw: {mw:g} is above the {max(most, -least):g} MW that {action.subject!r} has"
        )


def check_pin(member: Member, mw: float) -> None:
    least, most = _range_mw(member)
    unit = member if isinstance(member, UnitKeys) else None
    if unit and mw == 0 < least:
        if unit.switchable:
            return
        raise InputError(
            f"{unit.name!r} is not switchable, and runs from {least:g} to {most:g} MW; "
            "to take it off, use `dispatchd outage`"
        )
    if not least <= mw <= most:
        raise InputError(
            f"{member.name!r} runs from {least:zg} to {most:g} MW, and cannot be pinned at {mw:g}"
        )
    for low, high in unit.prohibited_mw if unit else ():
        if low < mw < high:
            raise InputError(
                f"{member.name!r} cannot be pinned at {mw:g} MW, inside its prohibited zone "
                f"from {low:g} to {high:g}"
            )
