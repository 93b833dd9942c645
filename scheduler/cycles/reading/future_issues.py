"""Notices for input rows that are issued in the future."""

from scheduler.domain.calendar.times import iso
from scheduler.domain.records.inputs import History, Notice, Span
from scheduler.store.engine.database import Connection
from scheduler.store.inputs.issues import FutureIssue, read_future_issues
from scheduler.store.schema import tables


def future_issue_notices(
    connection: Connection, fleet: str, span: Span, history: History
) -> list[Notice]:
    """One for each table that has such a row."""
    issues = read_future_issues(connection, fleet, span)
    for table, rows in (
        (tables.availability, history.availability),
        (tables.line_availability, history.line_availability),
    ):
        if times := [row.issued_at for row in rows if row.counted_at]:
            issues.append(FutureIssue(table.name, max(times)))
    return [
        Notice(
            "issued_in_future",
            f"{table} has rows issued in the future, up to {iso(issued_at)}; each gives way to "
            "rows written after it only until its time comes, so correct their issued_at and the "
            "clock or zone of their feed",
        )
        for table, issued_at in issues
    ]
