"""Simulated annealing on statuses."""
