"""Dispatch as a sequence of decisions, one a unit, learned once and then looked up."""

from solvers.problem.features import Feature

# In a restricted problem. No dispatch changes which units are on.
SUPPORTS = Feature.STORES | Feature.FINAL_LEVELS | Feature.LINES | Feature.COVER | Feature.UNITS_ON
