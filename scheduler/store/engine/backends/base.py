"""What `Database` asks of each kind of database."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

VERSION_TABLE = "dispatchd_schema_version"  # our own, since the database may be shared


@dataclass(frozen=True)
class Access:
    key: str  # the setting that holds the URL, for messages
    read_only: bool
    is_foreign: bool  # its tables are not ours
    timeout_seconds: int  # for a connection, a lock, or a statement if `read_only`
    silence_seconds: float  # after which the client gives a server up


class Backend(ABC):
    def __init__(self, url: sa.URL, access: Access) -> None:
        self.url = url
        self.access = access

    @abstractmethod
    def connect(self, arguments: list[Any], options: dict[str, Any]) -> Any:
        """A connection of the driver's, from what SQLAlchemy made of the URL."""

    @abstractmethod
    def transaction(
        self, connection: sa.Connection, *, writes: bool, idle_seconds: int | None
    ) -> AbstractContextManager[None]:
        """A server ends it if the client is idle so long. Its settings end with it."""
