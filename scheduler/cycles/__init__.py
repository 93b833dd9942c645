"""Rolling cycles, the day-ahead plan and re-dispatch: read, plan, solve, verify, publish."""
