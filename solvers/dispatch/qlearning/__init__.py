"""Dispatch as a sequence of decisions, one a unit, learned once and then looked up."""
