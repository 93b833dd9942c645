"""Simulated annealing on statuses."""

from solvers.problem.features import Feature

# It is shown the same linearised problem as the Lagrangian relaxation.
SUPPORTS = Feature.STORES | Feature.FINAL_LEVELS | Feature.LINES | Feature.COVER | Feature.UNITS_ON
