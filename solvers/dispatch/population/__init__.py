"""Population searches, and the strategies that carry them through a horizon."""

from solvers.problem.features import Feature

# In a restricted problem. No dispatch changes which units are on.
SUPPORTS = Feature.STORES | Feature.FINAL_LEVELS | Feature.LINES | Feature.COVER | Feature.UNITS_ON
