"""Charts of a schedule, as files."""
