"""Statuses without a search: keep the last plan, and start or stop units in merit order."""

from solvers.problem.features import Feature

# Groups are filled first. For the rest, the programme's prices tell which unit helps.
SUPPORTS = (
    Feature.SHORT_INTERVAL
    | Feature.STORES
    | Feature.FINAL_LEVELS
    | Feature.LINES
    | Feature.COVER
    | Feature.UNITS_ON
)
