"""Dynamic programming over the statuses of a few units and the level of one store."""

from solvers.problem.features import Feature

# To take a whole fleet. It also assists the Lagrangian relaxation, with lines linearised.
SUPPORTS = Feature.STORES | Feature.FINAL_LEVELS | Feature.COVER | Feature.UNITS_ON
