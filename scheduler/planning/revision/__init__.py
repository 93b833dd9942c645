"""When a commitment must be revised (dispatch rule 2)."""
