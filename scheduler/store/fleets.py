"""The versions of a fleet."""

import functools
from dataclasses import dataclass

import sqlalchemy as sa

from scheduler.domain.errors import InputError
from scheduler.domain.fleet import Fleet
from scheduler.store import tables

_versions = tables.fleet_version
_parse = functools.lru_cache(maxsize=4)(Fleet.model_validate_json)


@dataclass(frozen=True)
class FleetVersion:
    number: int
    fleet: Fleet


def latest_version(connection: sa.Connection, name: str) -> int | None:
    query = sa.select(sa.func.max(_versions.c.version)).where(_versions.c.fleet == name)
    number: int | None = connection.scalar(query)
    return number


def load_fleet(connection: sa.Connection, name: str, number: int | None = None) -> FleetVersion:
    """The given version, or the latest."""
    if (number := number or latest_version(connection, name)) is None:
        raise InputError(f"there is no fleet {name!r}; store one with `dispatchd fleet load FILE`")
    query = sa.select(_versions.c.definition).filter_by(fleet=name, version=number)
    return FleetVersion(number, _parse(connection.execute(query).scalar_one()))


def save_fleet(connection: sa.Connection, name: str, fleet: Fleet) -> tuple[int, bool]:
    """Store a new version unless it equals the latest. Return its number, and whether it is new."""
    if connection.scalar(sa.select(tables.fleet).filter_by(fleet=name).with_for_update()) is None:
        connection.execute(tables.fleet.insert().values(fleet=name))
    number, definition = latest_version(connection, name) or 0, fleet.to_json()
    if number and load_fleet(connection, name).fleet.to_json() == definition:
        return number, False
    connection.execute(
        _versions.insert().values(fleet=name, version=number + 1, definition=definition)
    )
    return number + 1, True
