"""The versions of a fleet."""

import contextlib
import threading
from dataclasses import dataclass

import sqlalchemy as sa
from pydantic import ValidationError

from scheduler.domain.errors import InputError
from scheduler.domain.fleet.fleet import Fleet
from scheduler.domain.validation import in_words
from scheduler.store.schema import tables

_versions = tables.fleet_version
_MOST_CACHED = 4
# A version never changes, and a large network takes long to fetch and to check.
_cached: dict[tuple[object, ...], Fleet] = {}
_caching = threading.Lock()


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
    query = sa.select(_versions.c.loaded_at).filter_by(fleet=name, version=number)
    loaded_at = connection.execute(query).scalar_one()
    key = connection.engine.url, name, number, loaded_at
    if (fleet := _cached.get(key)) is None:
        definition = connection.execute(
            query.with_only_columns(_versions.c.definition)
        ).scalar_one()
        try:
            fleet = Fleet.model_validate_json(definition)
        except ValidationError as error:
            raise InputError(
                f"{name!r} cannot be read from {_versions.name}, version {number}: "
                f"{in_words(error.errors()[0], Fleet)}"
            ) from None
    with _caching:
        _cached.pop(key, None)
        _cached[key] = fleet  # the last to be used is the last to go
        for old in list(_cached)[:-_MOST_CACHED]:
            del _cached[old]
    return FleetVersion(number, fleet)


def latest_fleet(connection: sa.Connection, name: str) -> Fleet | None:
    number = latest_version(connection, name)
    return load_fleet(connection, name, number).fleet if number else None


def save_fleet(connection: sa.Connection, name: str, fleet: Fleet) -> tuple[int, bool]:
    """Store a new version unless it equals the latest. Return its number, and whether it is new."""
    if connection.scalar(sa.select(tables.fleet).filter_by(fleet=name).with_for_update()) is None:
        connection.execute(tables.fleet.insert().values(fleet=name))
    number = latest_version(connection, name) or 0
    definition = fleet.to_json()
    with contextlib.suppress(InputError):  # there is none yet, or it is damaged
        if load_fleet(connection, name).fleet.to_json() == definition:
            return number, False
    connection.execute(
        _versions.insert().values(fleet=name, version=number + 1, definition=definition)
    )
    return number + 1, True
