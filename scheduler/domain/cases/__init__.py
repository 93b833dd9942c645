"""A run's problem as a case file."""
