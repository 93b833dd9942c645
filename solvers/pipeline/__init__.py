"""Whole solves, from a problem to a verified schedule."""
