"""Fleets, records, times and errors: the words that all of the service shares."""
