"""Which lines a commitment was planned without."""

import sqlalchemy as sa

from scheduler.domain.records.inputs import Commitment
from scheduler.store.schema import tables


def read_lines_out(connection: sa.Connection, commitment: Commitment) -> set[str]:
    query = sa.select(tables.line_flow.c.line).filter_by(
        run_id=commitment.run_id, interval_start=commitment.start, max_mw=0
    )
    return set(connection.scalars(query))
