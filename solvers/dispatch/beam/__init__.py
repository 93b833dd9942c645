"""Refinement: a beam search over a few units at a time, guided by prices."""

from solvers.problem.features import Feature

# In a restricted problem. No dispatch changes which units are on.
SUPPORTS = Feature.STORES | Feature.FINAL_LEVELS | Feature.LINES | Feature.COVER | Feature.UNITS_ON
