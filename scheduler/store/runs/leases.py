"""The lease row that makes one process a fleet's only writer (dispatch rule 10)."""

from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from scheduler.domain.errors import DispatchError
from scheduler.store.engine.sqltime import DatabaseNow
from scheduler.store.schema import tables

_c = tables.fleet.c


class LeaseLostError(DispatchError):
    """This process is no longer the fleet's writer."""


@dataclass(frozen=True)
class LeaseRow:
    holder: str | None
    token: str | None
    expires_at: datetime | None
    now: datetime  # on the database's clock

    @property
    def is_live(self) -> bool:
        return self.expires_at is not None and self.expires_at > self.now


def read_lease(connection: sa.Connection, fleet: str, *, lock: bool = False) -> LeaseRow:
    query = sa.select(_c.lease_holder, _c.lease_token, _c.lease_expires_at).filter_by(fleet=fleet)
    row = connection.execute(query.with_for_update() if lock else query).first()
    if row is None and lock:
        connection.execute(tables.fleet.insert().values(fleet=fleet))
    # Asked after the lock is held, since waiting for it can take long.
    now = connection.execute(sa.select(DatabaseNow())).scalar_one()
    holder, token, expires_at = row or (None, None, None)
    return LeaseRow(holder, token, expires_at, now)


def write_lease(
    connection: sa.Connection, fleet: str, holder: str, token: str, expires_at: datetime
) -> None:
    values = {"lease_holder": holder, "lease_token": token, "lease_expires_at": expires_at}
    connection.execute(tables.fleet.update().filter_by(fleet=fleet).values(values))


def clear_lease(connection: sa.Connection, fleet: str, token: str) -> None:
    values = dict.fromkeys(("lease_holder", "lease_token", "lease_expires_at"))
    connection.execute(
        tables.fleet.update().filter_by(fleet=fleet, lease_token=token).values(values)
    )


def require_lease(connection: sa.Connection, fleet: str, token: str | None) -> None:
    """Lock the row for the rest of the transaction, so that nobody takes over before it ends."""
    row = read_lease(connection, fleet, lock=True)
    if token is None or row.token != token or not row.is_live:
        now_held = f"{row.holder} holds it" if row.is_live else "nobody holds it"
        raise LeaseLostError(
            f"the write was refused: the lease on fleet {fleet!r} is lost; {now_held}"
        )
