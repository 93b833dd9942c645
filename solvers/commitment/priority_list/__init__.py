"""Statuses without a search: keep the last plan, and start or stop units in merit order."""
